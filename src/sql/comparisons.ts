/* Compares a column with values as a check compares its field. Values are fitted here, not in SQL. */
import { allows, holdsNumbers, mismatch, suits, toNumeric } from "../policy/mod.ts";
import { foldId, invalid, isStorable, isUuid, show, spellingsOf } from "../support/mod.ts";
import type { Comparison, Dialect, Plain, Sign } from "./dialect.ts";
import { every, FALSE, type Fragment, fragment, negation, some, TRUE } from "./fragment.ts";
import type { Scope } from "./scope.ts";
import type { Ref } from "./tables.ts";
import type { FieldTest, Scalar } from "./tests.ts";

const SIGNS = { lt: "<", lte: "<=", gt: ">", gte: ">=" } as const;
const INTEGER_BITS: Readonly<Record<string, number>> = { int2: 16, int4: 32 };
const NO_MATCH: Comparison = { matches: FALSE, fails: TRUE };

function wholeIn({ type }: Ref, value: number | bigint | undefined): Plain[] {
  if (value === undefined) return [];
  // SQLite's "integer" keeps a fraction that it is given.
  if (typeof value === "number" && !Number.isInteger(value)) {
    return type === "integer" ? [value] : [];
  }
  const whole = BigInt(value);
  return BigInt.asIntN(INTEGER_BITS[type] ?? 64, whole) === whole ? [whole] : [];
}

/** The ways in which the column may hold a value: none, if the value does not fit it. */
function heldAs(column: Ref, value: Plain): Plain[] {
  const text = `${value}`;
  switch (column.kind) {
    case "uuid":
      return isUuid(text) ? [foldId(text)] : [];
    case "integer":
      return wholeIn(column, toNumeric(value));
    case "decimal":
      return toNumeric(value) === undefined ? [] : [value];
    case "float":
      return toNumeric(value) === undefined ? [] : [Number(value)];
    default:
      return isStorable(text) && (column.length ?? [...text].length) === [...text].length
        ? spellingsOf(text)
        : [];
  }
}

/** As an id, "7.0" is not 7. */
export function idsHeldAs(column: Ref, ids: readonly string[]): Plain[] {
  const isWhole = (id: string) => /^(0|-?[1-9]\d*)$/.test(id);
  return (column.kind === "integer" ? ids.filter(isWhole) : ids).flatMap((id) =>
    heldAs(column, id)
  );
}

function either(parts: readonly Comparison[]): Comparison {
  return {
    matches: some(parts.map(({ matches }) => matches)),
    fails: every(parts.map(({ fails }) => fails)),
  };
}

/** `held` are values that fit the column. An index finds a UUID in text only as it is spelt. */
export function among(
  { dialect, anyCase }: Scope,
  column: Ref,
  held: readonly Plain[],
): Comparison {
  const folds = anyCase && column.kind === "text" && held.some((value) => isUuid(`${value}`));
  const values = [...new Set(folds ? held.map((value) => foldId(`${value}`)) : held)];
  if (values.length === 0) return NO_MATCH;
  return dialect.among(
    folds ? { ...column, sql: dialect.folded(column), labels: undefined } : column,
    values,
  );
}

/** The answer is "no" wherever it is not "yes", unless the column holds what cannot be compared. */
function unlessUnknown(
  matches: Fragment,
  isKnown: Fragment,
  fails = negation(matches),
): Comparison {
  return {
    matches,
    fails: every([fails, isKnown === TRUE ? TRUE : fragment`(${isKnown}) is not false`]),
  };
}

/** A column that a check sees as text, although it holds numbers. */
function asText(column: Ref): Ref {
  const sql = fragment`cast(${column.bare} as text)`;
  return { ...column, kind: "text", type: "text", sql };
}

function equalsPlain(scope: Scope, given: Ref, values: readonly Plain[]): Comparison {
  const { dialect } = scope;
  const texts = values.filter((value) => typeof value === "string");
  if (given.readAsText && given.kind !== "integer" && texts.length > 0) {
    const numbers = values.filter((value) => typeof value !== "string");
    return either([
      equalsPlain(scope, { ...asText(given), readAsText: false }, texts),
      numbers.length > 0 ? equalsPlain(scope, given, numbers) : NO_MATCH,
    ]);
  }
  const held = values.flatMap((value) =>
    given.readAsText && typeof value === "string" ? idsHeldAs(given, [value]) : heldAs(given, value)
  );
  const { matches, fails } = among(scope, given, held);
  const plain = unlessUnknown(matches, dialect.isComparable(given, false), fails);
  // To a check the text "7.50" is the number 7.5. No index serves that, so it is not always sought.
  const numbers = values.filter((value) =>
    typeof value !== "string" && (scope.anyCase || !/^-?\d+$/.test(`${value}`))
  );
  if (given.kind !== "text" || numbers.length === 0) return plain;
  return either([plain, dialect.among(dialect.numberIn(given), numbers)]);
}

/** A column has microseconds, which its row loses when it becomes a `Date`. */
function ordersTime(dialect: Dialect, column: Ref, sign: Sign, time: number): Fragment {
  const next = sign === "<=" || sign === ">" ? 1 : 0;
  return dialect.orders(column, sign.startsWith("<") ? "<" : ">=", time + next);
}

function equals(scope: Scope, column: Ref, values: readonly (Scalar | null)[]): Comparison {
  const { dialect } = scope;
  const plain: Plain[] = [];
  const parts = values.flatMap((value): Comparison | [] => {
    if (value === null) return dialect.isNull(column);
    if (column.isList || !suits(column, false, value)) return unknown(dialect, column);
    if (typeof value === "boolean") return dialect.is(column, value);
    if (!(value instanceof Date)) return plain.push(value), [];
    const range = ([">=", "<="] as const).map((sign) => ordersTime(dialect, column, sign, +value));
    return unlessUnknown(every(range), dialect.isComparable(column, true));
  });
  return either(plain.length > 0 ? [equalsPlain(scope, column, plain), ...parts] : parts);
}

/** Values of different kinds are neither equal nor unequal, but null equals nothing but null. */
function unknown(dialect: Dialect, column: Ref): Comparison {
  return { matches: FALSE, fails: dialect.isNull(column).matches };
}

function ordersBoolean(dialect: Dialect, column: Ref, sign: Sign, value: boolean): Comparison {
  const passing = [false, true].filter((held) =>
    held === value ? sign.endsWith("=") : held === sign.startsWith(">")
  );
  const isOneOf = (flags: boolean[]) => some(flags.map((flag) => dialect.is(column, flag).matches));
  const others = [false, true].filter((held) => !passing.includes(held));
  return {
    matches: isOneOf(passing),
    fails: some([isOneOf(others), dialect.isNull(column).matches]),
  };
}

function orders(
  dialect: Dialect,
  given: Ref,
  sign: Sign,
  value: Scalar,
  isNumeral: boolean,
): Comparison {
  const column = typeof value === "string" && (given.readAsText || given.kind === "uuid")
    ? asText(given)
    : given;
  const isNumber = typeof value === "number" || typeof value === "bigint";
  if (column.kind === "text" && isNumber && !column.isList) {
    const number = dialect.numberIn(column);
    const fails = fragment`not (${dialect.orders(number, sign, value)})`;
    return {
      matches: dialect.orders(number, sign, value),
      fails: some([fails, dialect.isNull(column).matches]),
    };
  }
  if (column.isList || !suits(column, true, value)) return unknown(dialect, column);
  if (typeof value === "boolean") return ordersBoolean(dialect, column, sign, value);
  if (typeof value === "string" && !isStorable(value)) {
    throw invalid(
      `Cannot order column ${show(column.name)} by ${show(value)}: it cannot hold that`,
    );
  }
  const test = value instanceof Date
    ? ordersTime(dialect, column, sign, +value)
    : dialect.orders(column, sign, value);
  const isKnown = dialect.isComparable(column, true);
  if (!isNumeral || holdsNumbers(column)) {
    return unlessUnknown(every([test, isKnown]), isKnown, negation(test));
  }
  // A check fails where the order as text is not the order as numbers, so neither answer holds.
  const asNumbers = dialect.orders(dialect.numberIn(column), sign, value as string);
  return {
    matches: every([test, fragment`(${asNumbers}) is not false`]),
    fails: every([negation(test), negation(asNumbers)]),
  };
}

function contains(scope: Scope, list: Ref, value: Scalar | null): Comparison {
  const { dialect } = scope;
  if (list.kind === "json" && dialect.containsInJson && !(value instanceof Date)) {
    return dialect.containsInJson(list, value, scope.anyCase);
  }
  if (list.kind === "json" || (list.isList && value === null)) {
    throw invalid(
      `Cannot look for ${show(value)} in column ${show(list.name)}, of type ${list.type}: SQL ` +
        "does not see its items as a check does; use an array of plain values, or access.filter()",
    );
  }
  if (!list.isList) return unknown(dialect, list);
  const { value: item, from } = scope.itemsOf(list);
  const { matches, fails } = equals(scope, item, [value]);
  const hasItem = (test: Fragment) => fragment`exists (select 1 from ${from} where ${test})`;
  const overlap = typeof value === "string" && !scope.anyCase && !list.readAsText &&
    dialect.overlaps?.(list, heldAs(item, value));
  return {
    matches: every([overlap || hasItem(matches), dialect.isFlat(list)]),
    fails: some([
      dialect.isNull(list).matches,
      every([dialect.isFlat(list), fragment`not ${hasItem(negation(fails))}`]),
    ]),
  };
}

export function compared(scope: Scope, { field, op, values, isNumeral }: FieldTest): Comparison {
  const { dialect, table } = scope;
  const column = scope.column(field);
  const isNullTest = op === "in" && values.every((value) => value === null);
  if (column.kind === "other" && (!isNullTest || column.isMapped)) {
    throw invalid(
      `Cannot make SQL of column ${
        show(`${table.name}.${column.name}`)
      }, of type ${column.type}: ` +
        (column.advice ?? "SQL cannot compare it as a check does; use access.filter()"),
    );
  }
  for (const value of dialect.refusesMismatches || column.kind === "json" ? values : []) {
    if (!allows(column, op, value)) throw mismatch(table.name, field, column, op, value);
  }
  const value = values[0] ?? null;
  if (op === "in") return equals(scope, column, values);
  if (op === "contains") return contains(scope, column, value);
  return value === null ? NO_MATCH : orders(dialect, column, SIGNS[op], value, isNumeral);
}
