/*
 * A guard reads a route's object with all that is above it, and the handler's write needs just that.
 * So on Postgres that read is kept with its prints. It is only a guess at what a new read would
 * give: the write tests it like any other, and what it refuses is judged afresh.
 */
import { eq } from "drizzle-orm";
import { isHidden, type ResourceEntry, type Subject } from "../policy/mod.ts";
import { PRINT } from "../sql/mod.ts";
import type { Fetched, FetchPlan } from "../storage/mod.ts";
import { queryOf } from "../stores/drizzle/internal.ts";
import type { Write } from "./builders.ts";
import { readPrinted, withoutPrints } from "./printed.ts";
import type { Recalled, Site } from "./site.ts";
import { DIGEST_LENGTH } from "./unchanged.ts";

/** Whether `structuredClone` gives the same again. */
function isPlain(value: unknown): boolean {
  if (Object(value) !== value) return true;
  const { constructor } = Object.getPrototypeOf(value) ?? {};
  return [Object, Array, Date].includes(constructor) && Object.values(value!).every(isPlain);
}

/** Has the access read through the handle, which keeps the last object of each resource. */
export function recallReads(site: Site): void {
  const { access, tables, recalled } = site.ground;
  async function read(plan: FetchPlan, resource: ResourceEntry): Promise<Fetched> {
    const fetched = await readPrinted(site, plan, resource.name);
    // A copy, since the app is given these rows and may change them.
    const copy = isPlain(fetched) ? structuredClone(fetched) : [];
    const fetches = plan.flat();
    const found = copy[0]?.find((row) => `${row[resource.id]}` === fetches[0]!.ids[0]);
    if (found) {
      const { [PRINT]: print, ...row } = found;
      const digest = `${print}`.slice(0, DIGEST_LENGTH);
      for (const own of copy.filter((_, at) => fetches[at]!.resource === resource.name).flat()) {
        Object.assign(own, { [PRINT]: `${own[PRINT]}`.slice(DIGEST_LENGTH) });
      }
      recalled.set(resource, { resource, row, digest, plan, fetched: copy });
    }
    return withoutPrints(fetched);
  }
  access.readRows = (plan) => {
    const first = plan[0]?.[0];
    const resource = first?.ids.length === 1 && tables.all.get(first.resource)!.resource;
    return resource && first.field === resource.id ? read(plan, resource) : undefined;
  };
}

/** Whether the write's `where` is `eq(table.id, …)` with the id of this row. */
function names(
  { db }: Site,
  { target: { resource, columns }, where }: Write,
  row: Subject,
): boolean {
  if (!where || isHidden(resource, resource.id)) return false;
  const own = queryOf(db, eq(columns[resource.id]!, row[resource.id]));
  const given = queryOf(db, where);
  return given.sql === own.sql && given.params[0] === own.params[0];
}

/** The read of the one row that a write names or, for an insert, of its first row's parent. */
export function recalledFor(site: Site, write: Write): Recalled | undefined {
  const { ground: { recalled }, outside: { definition } } = site;
  const { kind, target: { resource }, rows } = write;
  // A callback may read a field that no print has.
  const hasCallback = [...definition.permissions.values()].some((one) =>
    one.rule?.hasCallback &&
    (one.resource === resource || resource.ancestors.has(one.resource.name))
  );
  if (hasCallback) return undefined;
  return [...recalled.values()].find(({ resource: own, row }) =>
    kind === "insert"
      ? resource.parents.some((link) =>
        link.resource === own && rows![0]![link.field] === row[own.id]
      )
      : own === resource && names(site, write, row)
  );
}
