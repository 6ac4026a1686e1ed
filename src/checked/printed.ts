/* Reads of the app's rows, in which each row comes with a print: text that changes when it does. */
import { fieldsRead } from "../policy/mod.ts";
import {
  type Fragment,
  fragment,
  literal,
  PRINT,
  type TableOf,
  tablesIn,
  verbatim,
} from "../sql/mod.ts";
import type { Fetched, FetchPlan } from "../storage/mod.ts";
import { readThrough } from "../stores/drizzle/internal.ts";
import type { Site } from "./site.ts";
import { digestOf, printOf } from "./unchanged.ts";

/** The print of a row of the resource `whole` begins with a digest of all its columns. */
export function printedTables(site: Site, whole?: string): TableOf {
  const { ground: { tables }, outside: { definition }, isPostgres } = site;
  return tablesIn(
    new Map([...tables.all].map(([name, { typed, resource, columns }]) => {
      function print(columnOf: (field: string) => Fragment): Fragment {
        // Only what decisions read, or a counter on a busy parent would undo every judgement.
        const fields = [resource.id, ...fieldsRead(definition, resource)].filter((one) =>
          one in columns
        );
        const read = printOf([verbatim(literal(name)), ...fields.map(columnOf)], isPostgres);
        if (name !== whole) return read;
        return fragment`${digestOf([...typed.columns.keys()].map(columnOf))} || ${read}`;
      }
      return [name, { ...typed, print }];
    })),
  );
}

export function readPrinted(site: Site, plan: FetchPlan, whole?: string): Promise<Fetched> {
  const { db, isPostgres, kind: { textColumn }, ground: { tables } } = site;
  return readThrough(
    db,
    isPostgres,
    plan,
    printedTables(site, whole),
    ({ path }, field) =>
      field === PRINT
        ? textColumn
        : [...tables.all.values()].find(({ typed }) => typed.path === path)!.columns[field]!,
  );
}

export function withoutPrints(fetched: Fetched): Fetched {
  return fetched.map((rows) => rows.map(({ [PRINT]: _, ...row }) => row));
}
