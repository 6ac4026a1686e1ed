/* The walk over a condition. It moves each `not` down to the comparisons, which may be unknown. */
import {
  type FieldNode,
  type Filter,
  isScalar,
  type ParentRowNode,
  toFilter,
  toNumeric,
} from "../policy/mod.ts";
import { invalid, show } from "../support/mod.ts";
import type { Column, Comparison, Dialect, Ids, Matching, Position, Scalar } from "./dialect.ts";
import {
  every,
  FALSE,
  type Fragment,
  fragment,
  negation,
  some,
  TRUE,
  verbatim,
} from "../sql/mod.ts";
import type { Naming } from "./naming.ts";
import { idsAt, ParentTables } from "./parents.ts";

const SIGNS = { lt: "<", lte: "<=", gt: ">", gte: ">=" };

interface Place {
  readonly column: Naming["column"];
  readonly position: Position;
  readonly negated: boolean;
  /**
   * Whether a match that is missed could list a row, as it could anywhere beneath a `not`. An index
   * misses a UUID in mixed case, so there it is not trusted alone.
   */
  readonly anyCase: boolean;
}

/** A check fails where the order as text is not the order as numbers, so neither answer holds. */
function byNumeral(
  dialect: Dialect,
  column: Column,
  op: keyof typeof SIGNS,
  numeral: string,
): Comparison {
  const { matches, known = TRUE } = dialect.orders(column, op, numeral);
  const asNumbers = fragment`(${dialect.numberIn(column)} ${
    verbatim(`${SIGNS[op]} ${toNumeric(numeral)}`)
  })`;
  return {
    matches: every([matches, fragment`${asNumbers} is not false`]),
    known: every([known, fragment`(${asNumbers} = (${matches})) is not false`]),
  };
}

function compared(dialect: Dialect, node: FieldNode, column: Column, at: Position): Comparison {
  const { op } = node;
  const values = (op === "in" ? node.value : [node.value]) as readonly (Scalar | null)[];
  if (!Array.isArray(values) || !values.every((value) => value === null || isScalar(value))) {
    throw invalid(`Cannot compare field ${show(node.field)} with ${show(node.value)}`);
  }
  const value: Scalar | null = values[0] ?? null;
  switch (op) {
    case "eq":
    case "ne":
    case "in": {
      const present = values.filter((value) => value !== null);
      const isNull = present.length < values.length ? dialect.isNull(column, at) : FALSE;
      if (present.length === 0) return { matches: isNull };
      const position = isNull !== FALSE && at === "required" ? "alternative" : at;
      const { matches, known } = dialect.equals(column, present, position);
      return { matches: some([matches, isNull]), known };
    }
    case "contains":
      return dialect.contains(column, value);
    case "lt":
    case "lte":
    case "gt":
    case "gte":
      if (value === null) return { matches: FALSE };
      return node.numeral
        ? byNumeral(dialect, column, op, `${value}`)
        : dialect.orders(column, op, value);
    default:
      throw invalid(`Unknown operator ${show(op)}`);
  }
}

/** The fields by which a filter keeps rows to what the user reaches; none if it does not. */
function anchorsOf(node: Filter): string[] {
  if (node.kind === "not" || node.kind === "field") return [];
  if ("of" in node) {
    const parts = node.of.map(anchorsOf);
    return node.kind === "anyOf" && parts.some(({ length }) => length === 0) ? [] : parts.flat();
  }
  return node.kind === "parentRow" && anchorsOf(toFilter(node.test)).length === 0
    ? []
    : [node.field];
}

/** A condition as a test for a WHERE clause: `TRUE`, `FALSE`, or something in parentheses. */
export function translate(condition: unknown, dialect: Dialect, naming: Naming): Fragment {
  const tables = new ParentTables(dialect, naming);

  function parentRow(node: ParentRowNode, link: Column, place: Place): Fragment {
    const { position, anyCase } = place;
    const { from, column } = tables.open(node.resource);
    const filter = toFilter(node.test);
    const key = column(node.key);
    if (dialect.namesRows && !anyCase && anchorsOf(filter).length > 0) {
      const test = walk(filter, { column, position: "required", negated: false, anyCase });
      const matching = { position, isLink: true, schema: node.schema };
      return dialect.namesRows(link, { from, key, test }, matching);
    }
    const test = walk(filter, { column, position: "filter", negated: false, anyCase });
    const alias = tables.alias();
    // The inner query shows the key alone, so that no column of the parent can capture the link.
    const shown = { ...key, sql: fragment`${alias}."postern key"` };
    const keys = anyCase ? { from, column: key } : undefined;
    return fragment`exists (select 1 from (
      select ${key.sql} as "postern key" from ${from} where ${test}
    ) ${alias} where ${dialect.refersTo(link, shown, keys)})`;
  }

  function leaf(node: Extract<Filter, { field: string }>, place: Place): Comparison {
    const column = place.column(node.field);
    const { position } = place;
    const names = (ids: readonly Ids[], matching: Matching) => ({
      matches: ids.length > 0 ? dialect.names(column, ids, matching) : FALSE,
    });
    const asKey = { position, isLink: false };
    switch (node.kind) {
      case "field":
        return compared(dialect, node, column, position);
      case "ids":
        return names(node.ids.length > 0 ? [{ kind: "listed", ids: node.ids }] : [], asKey);
      case "storedGrants":
        return names([{ kind: "stored", query: dialect.storedIds(node) }], asKey);
      case "beneath": {
        const ids = idsAt(tables, node.levels, node.resource, place.anyCase);
        return names(ids, { position, isLink: true, schema: node.schema });
      }
      case "parentRow":
        return { matches: parentRow(node, column, place) };
      case "related":
        throw invalid(
          'Cannot make SQL of closed objects, roles from rows or a parent\'s "when" without the ' +
            'types of the tables: give createAuthz "rows", and pass the condition as it came',
        );
      default:
        throw invalid(`Cannot make SQL of a ${(node as Filter).kind} part`);
    }
  }

  function walk(node: Filter, place: Place): Fragment {
    if (node.kind === "not") return walk(node.of, { ...place, negated: !place.negated });
    if ("of" in node) {
      const all = (node.kind === "allOf") !== place.negated;
      const branches = !all && node.of.length > 1 && place.position === "required";
      const inner: Place = branches ? { ...place, position: "alternative" } : place;
      // Two sets of ids that drive one index would be searched in every combination.
      const driven = new Set<string>();
      return (all ? every : some)(node.of.map((part) => {
        const fields = all && !place.negated ? anchorsOf(part) : [];
        const repeats = fields.some((field) => driven.has(field));
        for (const field of fields) driven.add(field);
        return walk(part, repeats ? { ...inner, position: "filter" } : inner);
      }));
    }
    if (place.negated === (node.kind === "field" && node.op === "ne")) {
      return leaf(node, place).matches;
    }
    const { matches, known = TRUE } = leaf(node, { ...place, position: "filter", anyCase: true });
    return every([negation(matches), known]);
  }

  const whole = walk(toFilter(condition), {
    column: (field) => naming.column(field),
    position: "required",
    negated: false,
    anyCase: false,
  });
  return whole === TRUE || whole === FALSE ? whole : fragment`(${whole})`;
}
