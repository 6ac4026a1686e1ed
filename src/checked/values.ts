/* The values that a write would store, with those that Drizzle would add by itself. */
import { type Column, isSQLWrapper, sql, type SQLWrapper } from "drizzle-orm";
import { type Definition, fieldsRead, type Subject } from "../policy/mod.ts";
import { type Inside, queryOf } from "../stores/drizzle/internal.ts";
import { an, invalid, show } from "../support/mod.ts";
import type { Values } from "./drizzle.ts";
import type { CheckedTable } from "./tables.ts";
import { folded, tokensOf } from "./tokens.ts";

/** Stands in a check for what only the database can work out. It equals no stored value. */
class Computed {}

/** The values of one row. */
export interface Assignment {
  /** What the app gave. */
  readonly sent: Values;
  /** What `$defaultFn` and `$onUpdate` gave. They are called once, here, and Drizzle is told the result. */
  readonly stamps: Values;
}

function stamped(
  { columns, typed }: CheckedTable,
  given: Values,
  makerOf: (column: Column) => (() => unknown) | undefined,
): Assignment {
  // Some drivers of SQLite would store the number 5 as the text "5.0", which is another id.
  const sent = Object.fromEntries(
    Object.entries(given).map(([field, value]) => {
      const isNumeral = typeof value === "number" && typed.columns.get(field)?.kind === "text";
      return [field, isNumeral ? `${value}` : value];
    }),
  );
  const stamps = Object.entries(columns).flatMap(([field, column]) => {
    const make = field in sent ? undefined : makerOf(column);
    return make ? [[field, make() ?? null]] : [];
  });
  return { sent, stamps: Object.fromEntries(stamps) };
}

export function inserted(target: CheckedTable, sent: Values): Assignment {
  return stamped(
    target,
    sent,
    (column) => column.defaultFn ?? (column.default ? undefined : column.onUpdateFn),
  );
}

export function updated(target: CheckedTable, sent: Values): Assignment {
  return stamped(target, sent, (column) => column.onUpdateFn);
}

export function stored({ sent, stamps }: Assignment): Values {
  return { ...stamps, ...sent };
}

/** Whether a callback, which may read any field, sees the object as it would be or in a check of `more`. */
export function hasCallback(
  { permissions }: Definition,
  { resource }: CheckedTable,
  ...more: string[]
): boolean {
  const ofFields = [...resource.restrictions.values()].flatMap((
    { view, change },
  ) => [view, change]);
  return [...["add", "change", ...more].map((action) => `${resource.name}.${action}`), ...ofFields]
    .some((name) => permissions.get(name!)?.rule?.hasCallback);
}

/** The values as a check takes them. An expression is refused where the policy needs its value. */
export function judged(definition: Definition, target: CheckedTable, values: Values): Subject {
  const { resource } = target;
  return Object.fromEntries(
    Object.entries(values).map(([field, value]) => {
      if (!isSQLWrapper(value)) return [field, value];
      const isRead = field === resource.id || fieldsRead(definition, resource).has(field);
      if (!isRead && !hasCallback(definition, target)) return [field, new Computed()];
      throw invalid(
        `Cannot check an sql expression as the ${show(field)} of ${an(resource.name)}, since ${
          isRead ? "the policy reads" : "a rule's callback may read"
        } that field: work the value out in JavaScript`,
      );
    }),
  );
}

/** A draft. What the database makes for it stays unknown, as its own defaults do. */
export function draftOf(definition: Definition, target: CheckedTable, row: Assignment): Subject {
  const known = Object.entries(row.stamps).filter(([, value]) => !isSQLWrapper(value));
  return judged(definition, target, { ...Object.fromEntries(known), ...row.sent });
}

/** The `set` of an upsert for one of its rows, with that row's values in place of `excluded.…`. */
export function withExcluded(
  db: Inside,
  isPostgres: boolean,
  { typed }: CheckedTable,
  set: Values,
): (row: Values) => Values {
  const sourceOf = (value: SQLWrapper) => {
    const tokens = tokensOf(queryOf(db, sql`${value}`).sql, isPostgres);
    const text = tokens.map(({ text }) => text).join("");
    return [...typed.columns].find(([, { name }]) =>
      text === `excluded.${folded(name, isPostgres)}`
    );
  };
  const sources = Object.entries(set)
    .map(([field, value]) => [field, isSQLWrapper(value) && sourceOf(value)] as const);
  return (row) =>
    Object.fromEntries(sources.map(([field, source]) => {
      const value = !source ? undefined : source[0] in row ? row[source[0]] : source[1].default;
      return [field, value === undefined ? set[field] : value];
    }));
}

/** A column that the database derives may change with any other, unseen by the check. */
export function refuseGenerated(definition: Definition, { resource, columns }: CheckedTable): void {
  const field = [...fieldsRead(definition, resource)].find((field) => columns[field]!.generated);
  if (field === undefined) return;
  throw invalid(
    `Cannot check a write of ${an(resource.name)}: the policy reads ${show(field)}, which the ` +
      "database generates; let the policy read the columns that it is made of",
  );
}
