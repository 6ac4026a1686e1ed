/* Writes tests out as the SQL that a person would write for these tables and this user. */
import { EACH_ID, type Filter, toFilter } from "../policy/mod.ts";
import { closure, type Found, type Move } from "./closure.ts";
import { among, compared, idsHeldAs } from "./comparisons.ts";
import type { Dialect, Reach, Values } from "./dialect.ts";
import {
  every,
  FALSE,
  type Fragment,
  fragment,
  negation,
  select,
  some,
  TRUE,
  unwrapped,
  verbatim,
} from "./fragment.ts";
import { lower } from "./lower.ts";
import { exact, holds, Scope, valueFor } from "./scope.ts";
import type { Ref, TableOf, TypedTable } from "./tables.ts";
import {
  type ChainTest,
  hasLeaf,
  type IdTest,
  looksInTables,
  type Part,
  type RowTest,
  type Test,
} from "./tests.ts";

/**
 * Where a test stands, which decides what makes it fast and never what it means: every row must
 * pass it; it is one side of an OR; or it only filters rows that were found some other way.
 */
type Position = "required" | "alternative" | "filter";

/** From about this many ids on, walking a table in order beats gathering all that they reach. */
const MANY = 200;
const REACHES: readonly Reach[] = ["few", "unknown", "many", "all"];
const ONE = verbatim("1");

const rankOf = (test: Test) => REACHES.indexOf(reachOf(test));

function reachOf(test: Test): Reach {
  if (typeof test === "boolean") return test ? "all" : "few";
  switch (test.kind) {
    case "all":
      return REACHES[Math.min(...test.of.map(rankOf))]!;
    case "any":
      return REACHES[Math.max(...test.of.map(rankOf))]!;
    case "listed":
      return test.ids.length < MANY ? "few" : "many";
    case "stored":
      // Roles are left to the query only when there were too many to read.
      return test.grants.roles ? "many" : "few";
    case "row":
      // One user may have any number of rows that give roles.
      return test.isChild && reachOf(test.test) === "few" ? "unknown" : reachOf(test.test);
    case "item":
      return reachOf(test.test);
    case "chain":
      return REACHES[Math.max(...test.members.map(({ start }) => rankOf(start)))]!;
    case "field": {
      const isFlag = (value: unknown) => value === null || typeof value === "boolean";
      return test.wants && test.op === "in" && !test.values.some(isFlag) ? "unknown" : "all";
    }
    default:
      return "all";
  }
}

/** Whether it goes up a chain for each row. */
function climbs(test: Test): boolean {
  return hasLeaf(test, (leaf) => leaf.kind === "chain" && reachOf(leaf) === "all");
}

function fieldsOf(part: Part): string[] {
  return "of" in part ? [part.of].flat().flatMap(fieldsOf) : [part.field];
}

/** Filters that look in other tables, and that most rows never come to. */
function seldom(scope: Scope, tests: readonly Test[]): Fragment {
  const written = every(tests.map((test) => write(scope, test, "filter")));
  if (written === TRUE || written === FALSE) return written;
  return scope.dialect.seldom?.(written, tests.some(climbs)) ?? written;
}

function exists(scope: Scope, query: Fragment): Fragment {
  return fragment`exists (${scope.dialect.nested(query, scope.depth, true)})`;
}

/** `id` is among some values, which are found once. Undefined where `exists` is better. */
function within(
  scope: Scope,
  id: Ref,
  reach: Reach,
  position: Position,
): ((values: Values, head?: Fragment) => Fragment) | undefined {
  const { dialect } = scope;
  const form = dialect.within(exact(scope, id), reach, position === "required");
  return form && (({ value, from, where }, head) => {
    const query = select(valueFor(scope, value, id), from, where);
    return form(dialect.nested(head ? fragment`${head} ${query}` : query, scope.depth));
  });
}

/** The same, for values that cannot be looked up one by one. */
function withinAll(scope: Scope, id: Ref, reach: Reach, position: Position) {
  return within(scope, id, reach, position) ?? within(scope, id, "unknown", "required")!;
}

function namesRow(scope: Scope, id: Ref, test: RowTest, position: Position): Fragment {
  const inner = scope.open(test.resource);
  const keys = inner.rowsWith(test.key);
  const reach = reachOf(test);
  // No index finds a key in any case, so the table is gone through once and not for each row.
  const form = scope.anyCase && keys.value.kind === "text"
    ? withinAll(scope, id, "unknown", "required")
    : position !== "filter" && reach !== "all" && within(scope, id, reach, position);
  const where = every([keys.where, write(inner, test.test, form ? "required" : "filter")]);
  if (form) return form({ ...keys, where });
  return exists(scope, select(ONE, keys.from, every([holds(scope, keys.value, id), where])));
}

/** Goes down from the rows that count or, if an index cannot find those, up from the id. */
function namesInChain(scope: Scope, id: Ref, test: ChainTest, position: Position): Fragment {
  const members = test.members.map((member) => {
    const inner = scope.open(member.resource);
    return { ...member, inner, id: inner.idsIn(member.key).value };
  });
  const keys = members.map(({ id }) => id);
  const links = members.flatMap(({ inner, id, links }, child) =>
    links.map(({ field, to, only }) => {
      const { value, from, where } = inner.rowsWith(field);
      const each = inner.atId(value);
      const passes = looksInTables(only) ? seldom(each, [only]) : write(each, only, "filter");
      return { value, from, where: every([where, passes]), id, child, parent: to };
    })
  );
  const counting = members.flatMap((member, of) => member.start ? { ...member, of } : []);
  const reach = reachOf(test);
  if (reach !== "all") {
    const seeds = counting.map(({ inner, id, start, of }): Found => (
      { of, value: id, from: inner.from, where: write(inner, start, "required") }
    ));
    const down = links.map((link): Move => (
      { ...link, after: link.parent, column: link.value, of: link.child, value: link.id }
    ));
    const { head, alias, ids } = closure(scope, keys, seeds, down);
    return withinAll(scope, id, reach, position)(
      { value: ids[0]!, from: alias, where: TRUE },
      head,
    );
  }
  const up = links.map((link): Move => (
    { ...link, after: link.child, column: link.id, of: link.parent }
  ));
  const { head, alias, ids } = closure(scope, keys, [{ of: 0, value: id, where: TRUE }], up);
  const found = counting.map(({ inner, id, start, of }) => {
    const where = every([holds(scope, id, ids[of]!), write(inner, start, "filter")]);
    return select(ONE, fragment`${alias} cross join ${inner.from}`, where);
  });
  return exists(scope, fragment`${head} ${scope.dialect.unionAll(found)}`);
}

function names(scope: Scope, id: Ref, test: IdTest, position: Position): Fragment {
  switch (test.kind) {
    case "listed":
      return among(scope, id, idsHeldAs(id, test.ids)).matches;
    case "named":
      return id.kind === "text" ? fragment`${id.sql} <> ''` : fragment`${id.sql} is not null`;
    case "roles":
      return test.separator === undefined
        ? among(scope, id, idsHeldAs(id, test.names)).matches
        : scope.dialect.listsAny(id, test.separator, test.names);
    case "item":
      return write(scope.atId(id), test.test, position);
    case "stored":
      return withinAll(scope, id, reachOf(test), position)(scope.dialect.stored(test.grants));
    case "row":
      return namesRow(scope, id, test, position);
    case "chain":
      return namesInChain(scope, id, test, position);
  }
}

function namesAny(scope: Scope, test: IdTest, position: Position): Fragment {
  const { value, from, where } = scope.idsIn(test.field);
  if (!from) return names(scope, value, test, position);
  const overlap = test.kind === "listed" && !scope.anyCase &&
    scope.dialect.overlaps?.(scope.column(test.field), idsHeldAs(value, test.ids));
  if (overlap) return overlap;
  const passes = names(scope, value, test, "filter");
  return passes === FALSE ? FALSE : exists(scope, select(ONE, from, every([where, passes])));
}

function writeDriver(
  scope: Scope,
  driver: Part,
  isNarrowed: boolean,
  position: Position,
): Fragment {
  const written = write(scope, driver, position);
  if (!isNarrowed || driver.kind !== "any" || !written.inner) return written;
  const field = fieldsOf(driver).find((field) => field !== EACH_ID);
  return field && scope.dialect.innerOr?.(written, scope.column(field)) || written;
}

/** The part that starts from the fewest rows finds them, and the others filter. */
function writeAll(scope: Scope, parts: readonly Part[], position: Position): Fragment {
  const ranks = parts.map(rankOf);
  const driver = parts[ranks.indexOf(Math.min(...ranks))]!;
  const isNarrowed = position === "alternative" && reachOf(driver) !== "all";
  const costly = position === "filter"
    ? []
    : parts.filter((part) => part !== driver && (isNarrowed ? looksInTables : climbs)(part));
  const written = (part: Part) =>
    part === driver ? writeDriver(scope, part, isNarrowed, position) : write(scope, part, "filter");
  return every([
    ...parts.filter((part) => !costly.includes(part)).map(written),
    seldom(scope, costly),
  ]);
}

/** The id names a row that passes one of these tests, which may each be of another table. */
function namesRowOfAny(scope: Scope, tests: readonly RowTest[]): Fragment {
  const { dialect } = scope;
  const id = scope.idsIn(tests[0]!.field).value;
  const queries = tests.map(({ resource, key, test }) => {
    const inner = scope.open(resource);
    const { value, from, where } = inner.rowsWith(key);
    const found = dialect.declared(valueFor(scope, value, id), id);
    return select(found, from, every([where, write(inner, test, "required")]));
  });
  const form = dialect.within(exact(scope, id), "unknown", false)!;
  return form(dialect.nested(dialect.unionAll(queries), scope.depth));
}

/** What is sought in one field is gathered once. Postgres expects ten ids of each gathering. */
function writeAny(scope: Scope, parts: readonly Part[], position: Position): Fragment {
  if (position === "filter") return some(parts.map((part) => write(scope, part, position)));
  const gathered = parts.filter((part): part is RowTest =>
    part.kind === "row" && !part.isList && !scope.anyCase && rankOf(part) < REACHES.indexOf("many")
  );
  return some(parts.map((part) => {
    const alike = gathered.filter(({ field }) => "field" in part && field === part.field);
    if (alike.length < 2 || !alike.includes(part as RowTest)) {
      return write(scope, part, "alternative");
    }
    return part === alike[0] ? namesRowOfAny(scope, alike) : FALSE;
  }));
}

function write(scope: Scope, test: Test, position: Position): Fragment {
  if (typeof test === "boolean") return test ? TRUE : FALSE;
  if (position !== "filter" && test.kind !== "any" && reachOf(test) === "all" && climbs(test)) {
    return seldom(scope, [test]);
  }
  switch (test.kind) {
    case "all":
      return writeAll(scope, test.of, position);
    case "any":
      return writeAny(scope, test.of, position);
    case "not":
      return negation(write(scope.inAnyCase(scope.anyCase || !test.asSpelt), test.of, "filter"));
    case "field": {
      const { matches, fails } = compared(scope.inAnyCase(scope.anyCase || !test.wants), test);
      return test.wants ? matches : fails;
    }
    default:
      return namesAny(scope, test, position);
  }
}

function hasRelations(node: Filter): boolean {
  if (node.kind === "parentRow") return hasRelations(toFilter(node.test));
  return node.kind === "related" || ("of" in node && [node.of].flat().some(hasRelations));
}

/** A condition as a test of the rows of a scope. */
export function testIn(scope: Scope, condition: unknown, tableOf: TableOf): Fragment {
  return write(scope, lower(condition, scope.table, tableOf), "required");
}

/** A condition as a test for a WHERE clause: `TRUE`, `FALSE`, or something in parentheses. */
export function translate(
  condition: unknown,
  dialect: Dialect,
  table: TypedTable,
  tableOf: TableOf,
): Fragment {
  const scope = new Scope({ dialect, tableOf, table, depth: 0, anyCase: false });
  const test = testIn(scope, condition, tableOf);
  if (test === TRUE || test === FALSE) return test;
  // Other conditions stay as long as their databases let them be.
  if (hasRelations(toFilter(condition))) dialect.checkSize?.(test, table);
  const looksElsewhere = test.strings.some((text) => text.includes("select "));
  return fragment`(${unwrapped(every([test, looksElsewhere ? dialect.fresh : TRUE]))})`;
}
