import { Checker } from "../access/mod.ts";
import {
  type Ancestry,
  ancestryFor,
  findHolders,
  type Holder,
  type Holders,
} from "../directory/mod.ts";
import {
  checkUser,
  describeObject,
  lookUp,
  type ResourceEntry,
  type Subject,
  toObjectId,
  type User,
} from "../policy/mod.ts";
import {
  checkKeys,
  checkList,
  compareText,
  foldId,
  invalid,
  isRecord,
  LIST_KEYS,
  type ListOptions,
  MAX_PAGE_SIZE,
  page,
  PosternError,
} from "../support/mod.ts";
import type { Settings } from "./settings.ts";

/* Who is allowed, which unlike who holds takes the users themselves and the rule. */

/** A holder whom a check does not allow after all. */
export interface RefusedHolder extends Holder {
  /** Why, as `explain` says it. */
  readonly reason: string;
}

/** One part of the answer to "who can do this?". Each user comes once, in the order of their ids. */
export interface WhoCan<H = Holder> extends Holders<H> {
  /** The holders, among those that this part goes over, who are inactive, unknown or refused by the rule. */
  readonly refused: RefusedHolder[];
}

export interface WhoCanQuery extends ListOptions {
  readonly permission: string;
  readonly object?: unknown;
  readonly users: (ids: string[]) => unknown;
}

const USERS_AT_ONCE = 100;

async function rowOf(
  ancestry: Ancestry,
  resource: ResourceEntry,
  given: unknown,
): Promise<Subject> {
  if (isRecord(given)) return given;
  const id = toObjectId(resource, given);
  const row = await ancestry.rowOf(resource, given);
  if (row) return row;
  throw new PosternError(
    "not-found",
    `There is no ${describeObject({ resource: resource.name, id })}`,
  );
}

async function findUsers({ users }: WhoCanQuery, ids: string[]): Promise<Map<string, User>> {
  const found = checkList(await users(ids) as (User | null)[], 'result of "users"');
  return new Map(found.flatMap((user) => user ? [[foldId(checkUser(user)), user]] : []));
}

export async function whoCan(settings: Settings, query: WhoCanQuery): Promise<WhoCan> {
  const doing = "find who can";
  checkKeys(query, [...LIST_KEYS, "permission", "object", "users"], doing);
  if (typeof query.users !== "function") {
    throw invalid(`Cannot ${doing}: "users" must be a function of ids`);
  }
  const { name: permission, resource } = lookUp(
    settings.definition.permissions,
    query.permission,
    doing,
  );
  const ancestry = ancestryFor(settings);
  const object = "object" in query ? [await rowOf(ancestry, resource, query.object)] : [];

  // Holders come grant by grant, so only all of them tell who comes first.
  const holders = new Map<string, Holder>();
  const source = await findHolders(
    settings,
    { permission, ...object[0] && { object: object[0] } },
    ancestry,
    // A role that a user carries shows only in their own check.
    !!settings.definition.userOptions.roles,
  );
  for await (const [holder] of source.after(undefined, MAX_PAGE_SIZE)) {
    if (!holders.has(foldId(holder.user))) holders.set(foldId(holder.user), holder);
  }

  const refused: RefusedHolder[] = [];
  const { items, next } = await page<Holder>(query, 1, async function* (after, wanted) {
    const ids = [...holders.keys()].filter((id) => !after || compareText(id, after[0]!) > 0).sort(
      compareText,
    );
    const size = Math.min(wanted, USERS_AT_ONCE);
    for (let start = 0; start < ids.length; start += size) {
      const some = ids.slice(start, start + size).map((id) => holders.get(id)!);
      const users = await findUsers(query, some.map(({ user }) => user));
      const reasons = await Promise.all(some.map(async (holder) => {
        const user = users.get(foldId(holder.user));
        if (!user) return "There is no such user.";
        return (await new Checker(settings, user, ancestry).denial(permission, ...object))?.reason;
      }));
      for (const [index, holder] of some.entries()) {
        const reason = reasons[index];
        if (reason) refused.push({ ...holder, reason });
        else yield [holder, [foldId(holder.user)]];
      }
    }
  });
  const last = next && foldId(items.at(-1)!.user);
  const passed = refused.filter(({ user }) => !last || compareText(foldId(user), last) < 0);
  return { items, next, baseline: source.baseline, everyone: source.everyone, refused: passed };
}
