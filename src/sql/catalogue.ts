/* Tables that are known by name: their columns come from the database's catalogue, once. */
import { checkTables, type Definition, fieldsNamed } from "../policy/mod.ts";
import type { Fetched, FetchPlan, RowBackend } from "../storage/mod.ts";
import { invalid, isRecord, show, suggest } from "../support/mod.ts";
import { columnName, quotePath, type SqlTable } from "./naming.ts";
import { type TableOf, tablesIn, type TypedColumn, type TypedTable } from "./tables.ts";

/** A table as the catalogue has it. One that does not exist has no columns. */
export interface Described {
  readonly columns: readonly TypedColumn[];
  /** The names of the columns of each unique key, the primary one first. */
  readonly keys: readonly (readonly string[])[];
}

function camelCase(name: string): string {
  return name.replace(/(?<=[a-z\d])_([a-z])/g, (_, letter) => letter.toUpperCase());
}

/** Gives each column a field: the one that `columns` or `fields` has for it, or else `otherwise`. */
export function tableFrom(
  { name, columns: given = {} }: SqlTable,
  { columns, keys }: Described,
  fields: Iterable<string>,
  otherwise: (column: string) => string = camelCase,
): TypedTable {
  if (columns.length === 0) throw invalid(`Cannot read table ${show(name)}: there is none`);
  const byName = new Map(columns.map((column) => [column.name, column]));
  const named = new Map<string, TypedColumn>();
  for (const field of new Set([...Object.keys(given), ...fields])) {
    const isGiven = Object.hasOwn(given, field);
    const column = isGiven
      ? byName.get(given[field]!)
      : byName.get(columnName(field)) ?? byName.get(field);
    if (column) named.set(field, column);
    else if (isGiven) {
      throw invalid(
        `Cannot read field ${show(field)}: table ${show(name)} has no column ` +
          show(given[field]) + suggest(given[field], byName.keys()),
      );
    }
  }
  const entries = columns.flatMap((column) => {
    const own = [...named].filter(([, one]) => one === column);
    const field = otherwise(column.name);
    return own.length > 0 || named.has(field) ? own : [[field, column] as const];
  });
  const fieldOf = (name: string) => entries.find(([, column]) => column.name === name)?.[0] ?? name;
  return {
    name: name.split(".").at(-1)!,
    path: quotePath(name),
    columns: new Map(entries),
    keys: keys.map((key) => key.map(fieldOf)),
  };
}

/** What a database has to do for `rows`. */
export interface Catalogued<T extends SqlTable> {
  /** Tells databases apart, as far as their clients do. */
  readonly identity: unknown;
  describe(tables: readonly T[]): Promise<Described[]>;
  /** Applies what the app has said of a table beyond its name. */
  amend?(table: TypedTable, given: T): TypedTable;
  read(plan: FetchPlan, tableOf: TableOf): Promise<Fetched>;
}

/** By policy, database and tables, so that it outlives a client that lasts one request. */
const learnt = new WeakMap<Definition, Map<string, ReadonlyMap<string, TypedTable>>>();

export function cataloguedRows<T extends SqlTable>(
  given: ReadonlyMap<string, T>,
  database: Catalogued<T>,
): RowBackend {
  const key = JSON.stringify([database.identity, ...given]);
  return {
    resources: [...given.keys()],
    open(definition) {
      const known = learnt.get(definition) ?? learnt.set(definition, new Map()).get(definition)!;
      let tables = known.get(key);

      async function learn(): Promise<ReadonlyMap<string, TypedTable>> {
        const described = await database.describe([...given.values()]);
        const resources = [...given.keys()].map((name) => definition.resources.get(name)!);
        const fields = resources.map((resource) => [...fieldsNamed(definition, resource)]);
        // A policy that says `org_id` is written for rows that have their columns' own names.
        const isSnake = fields.flat().some((field) => camelCase(field) !== field);
        const made = [...given].map(([resource, one], at) => {
          const table = tableFrom(one, described[at]!, fields[at]!, isSnake ? String : undefined);
          return [resource, database.amend?.(table, one) ?? table] as const;
        });
        const all = new Map(made);
        // What does not fit the policy is not kept, so that a migration can still mend it.
        checkTables(definition, all);
        known.set(key, all);
        return tables = all;
      }

      return {
        known: () => tables ??= known.get(key),
        learn,
        read: (plan) =>
          database.read(plan, tablesIn(tables)).catch((error) => {
            // A column may have been dropped or renamed since.
            known.delete(key);
            tables = undefined;
            throw error;
          }),
      };
    },
  };
}

/** The fields that a condition names, in whichever table. */
export function fieldsIn(node: unknown): string[] {
  if (!isRecord(node)) return Array.isArray(node) ? node.flatMap(fieldsIn) : [];
  const levels = Object.values(node.levels ?? {}).flatMap((
    { key, parents },
  ) => [key, ...Object.values(parents)]);
  const own = [node.field, node.key, ...levels].filter((field) => typeof field === "string");
  return [...own, ...fieldsIn([node.of, node.test, node.members, node.start, node.links])];
}
