/* From a condition to tests, for tables whose columns are known. */
import {
  type BeneathNode,
  columnOf,
  EACH_ID,
  type FieldNode,
  type Filter,
  type IdRelation,
  type IdsRelation,
  isScalar,
  type Relation,
  toFilter,
} from "../policy/mod.ts";
import { invalid, show } from "../support/mod.ts";
import type { TableOf, TypedTable } from "./tables.ts";
import { all, any, type FieldTest, opposite, row, type Scalar, type Test } from "./tests.ts";

type Levels = BeneathNode["levels"];

const OPERATORS = ["eq", "ne", "in", "lt", "lte", "gt", "gte", "contains"];

function fieldTest({ field, op, value, numeral }: FieldNode, negated: boolean): FieldTest {
  const values = (op === "in" ? value : [value]) as readonly (Scalar | null)[];
  if (!OPERATORS.includes(op)) throw invalid(`Unknown operator ${show(op)}`);
  if (!Array.isArray(values) || !values.every((one) => one === null || isScalar(one))) {
    throw invalid(`Cannot compare field ${show(field)} with ${show(value)}`);
  }
  return {
    kind: "field",
    field,
    op: op === "eq" || op === "ne" ? "in" : op,
    values,
    isNumeral: numeral === true,
    wants: negated === (op === "ne"),
  };
}

function idsIn(table: TypedTable, field: string): { field: string; isList: boolean } {
  const { isList, kind } = columnOf(table, field);
  return { field, isList: isList || kind === "json" };
}

function above(levels: Levels, resource: string): Set<string> {
  const found = new Set(Object.keys(levels[resource]!.parents));
  for (const name of found) for (const up of Object.keys(levels[name]!.parents)) found.add(up);
  return found;
}

class Lowering {
  readonly #tableOf: TableOf;
  /** The same relation stands in many places, such as at each link to its resource. */
  readonly #known = new Map<Relation, { table: TypedTable; each: string; test: Test }[]>();

  constructor(tableOf: TableOf) {
    this.#tableOf = tableOf;
  }

  /** `negated` asks that a check's answer be "no", which is more than that it not be "yes". */
  test(node: Filter, table: TypedTable, negated = false): Test {
    if (node.kind === "not") return this.test(node.of, table, !negated);
    if ("of" in node) {
      const parts = node.of.map((part) => this.test(part, table, negated));
      return (node.kind === "allOf") !== negated ? all(parts) : any(parts);
    }
    if (node.kind === "field") return fieldTest(node, negated);
    const test = node.kind === "related"
      ? this.#relation(node.test as Relation, table)
      : this.#ofIds(node, table);
    return negated ? opposite(test) : test;
  }

  #ofIds(
    node: Exclude<Filter, FieldNode | { of: unknown } | { kind: "related" }>,
    table: TypedTable,
  ): Test {
    const ids = idsIn(table, node.field);
    switch (node.kind) {
      case "ids":
        return node.ids.length > 0 && { kind: "listed", ...ids, ids: node.ids };
      case "storedGrants": {
        const { kind: _kind, field: _field, ...grants } = node;
        return { kind: "stored", ...ids, grants };
      }
      case "beneath":
        return this.#beneath(node.levels, node.resource, table, node.field);
      case "parentRow": {
        const { resource, key } = node;
        const test = this.test(toFilter(node.test), this.#tableOf(resource));
        return row({ ...ids, resource, key }, test);
      }
      default:
        throw invalid(`Cannot make SQL of a ${(node as Filter).kind} part`);
    }
  }

  /** `each` is the field that stands for `EACH_ID`, if that holds just one id. */
  #relation(node: Relation, table: TypedTable, each: string = EACH_ID): Test {
    if (typeof node === "boolean") return node;
    const known = this.#known.get(node) ?? this.#known.set(node, []).get(node)!;
    const found = known.find((one) => one.table === table && one.each === each);
    if (found) return found.test;
    const test = this.#lowered(node, table, each);
    known.push({ table, each, test });
    return test;
  }

  #lowered(node: Exclude<Relation, boolean>, table: TypedTable, each: string): Test {
    switch (node.kind) {
      case "all":
      case "any":
        return (node.kind === "all" ? all : any)(
          node.of.map((part) => this.#relation(part, table, each)),
        );
      case "not":
        return opposite(this.#relation(node.of, table, each), true);
      case "compares":
        return fieldTest(node.of, !node.wants);
      case "some": {
        const [ids, test] = [idsIn(table, node.field), this.#eachId(node, table)];
        return ids.isList ? test && { kind: "item", ...ids, test } : test;
      }
      default: {
        const field = node.field === EACH_ID ? each : node.field;
        const ids = field === EACH_ID ? { field, isList: false } : idsIn(table, field);
        if (node.kind !== "child" || node.also === undefined) return this.#relatedIds(node, ids);
        // Asked of the child's own link, it is asked only of the few rows that are the user's.
        const { also, ...child } = node;
        return idsIn(this.#tableOf(node.resource), node.key).isList
          ? all([this.#relatedIds(child, ids), this.#relation(also, table, each)])
          : this.#relatedIds(node, ids);
      }
    }
  }

  #eachId({ field, test, ifSeveral }: IdRelation, table: TypedTable): Test {
    if (!idsIn(table, field).isList) return this.#relation(test, table, field);
    return all([this.#relation(test, table), this.#relation(ifSeveral, table)]);
  }

  #relatedIds(node: IdsRelation, ids: { field: string; isList: boolean }): Test {
    if (node.kind === "chain") {
      const members = node.members.map(({ resource, key, start, links }) => {
        const own = this.#tableOf(resource);
        return {
          resource,
          key,
          start: this.#relation(start, own),
          links: links.map((link) => ({
            field: link.field,
            to: link.to,
            only: this.#eachId(link, own),
          })),
        };
      });
      return members.some(({ start }) => start) && { kind: "chain", ...ids, members };
    }
    if (!("resource" in node)) return { ...node, ...ids };
    const { resource, key } = node;
    const own = this.#tableOf(resource);
    const isChild = node.kind === "child";
    // Two links that are both empty name no object, though they are equal.
    const mayBeEmpty = isChild && columnOf(own, key).kind === "text" && !columnOf(own, key).isList;
    const test = all([
      this.#relation(node.test, own),
      !mayBeEmpty || { kind: "named", field: key, isList: false },
      this.#relation(node.also ?? true, own, key),
    ]);
    return row({ ...ids, resource, key, isChild }, test);
  }

  /** The field names an object that counts whether or not it has a row. */
  #held(levels: Levels, resource: string, table: TypedTable, field: string): Test {
    const { ids, stored } = levels[resource]!;
    return any([
      ids.length > 0 && { kind: "listed", ...idsIn(table, field), ids },
      !!stored && { kind: "stored", ...idsIn(table, field), grants: stored },
    ]);
  }

  #beneath(levels: Levels, resource: string, table: TypedTable, field: string): Test {
    const held = this.#held(levels, resource, table, field);
    if (Object.keys(levels[resource]!.parents).length === 0) return held;
    const cycle = [...above(levels, resource)].filter((name) => above(levels, name).has(resource));
    const names = [...new Set([resource, ...cycle])];
    const members = names.map((name) => {
      const { key, parents } = levels[name]!;
      const own = this.#tableOf(name);
      const links = Object.entries(parents);
      const start = any(
        links.map(([up, field]) =>
          cycle.includes(up)
            ? this.#held(levels, up, own, field)
            : this.#beneath(levels, up, own, field)
        ),
      );
      const inside = links.filter(([up]) => cycle.includes(up))
        .map(([up, field]) => ({ field, to: names.indexOf(up), only: true }));
      return { resource: name, key, start, links: inside };
    });
    const ids = idsIn(table, field);
    const { key, start } = members[0]!;
    if (cycle.length === 0) return any([held, row({ ...ids, resource, key }, start)]);
    return any([held, members.some(({ start }) => start) && { kind: "chain", ...ids, members }]);
  }
}

export function lower(condition: unknown, table: TypedTable, tableOf: TableOf): Test {
  return new Lowering(tableOf).test(toFilter(condition), table);
}
