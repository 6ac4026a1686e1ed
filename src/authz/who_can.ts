import { Checker } from "../access/mod.ts";
import {
  type Ancestry,
  ancestryFor,
  findHolders,
  type Holder,
  type Holders,
  UserSpan,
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

  const sought = { permission, ...object[0] && { object: object[0] } };
  // A role that a user carries shows only in their own check.
  const assumes = !!settings.definition.userOptions.roles;
  let source!: Pick<Holders, "baseline" | "everyone">;

  /** The holders after a user, in order and in batches. */
  async function* holdersAfter(after: string, wanted: number): AsyncGenerator<Holder[]> {
    // Even batches, or a page of 100 would check 200 users to learn that it has a next one.
    const size = Math.ceil(wanted / Math.ceil(wanted / USERS_AT_ONCE));
    // No id has a NUL, so this is the first that can follow.
    let from: string | undefined = `${after}\x01`;
    // A further span means that rows are being passed over.
    for (let limit = 2 * wanted; from; limit *= 2) {
      const span: UserSpan = new UserSpan(from, limit);
      const found = source = await findHolders(settings, sought, ancestry, assumes, span);
      const holders = await found.byUser();
      const ids = [...holders.keys()].filter((id) => span.has(id)).sort(compareText);
      for (let start = 0; start < ids.length; start += size) {
        yield ids.slice(start, start + size).map((id) => holders.get(id)!);
      }
      from = span.end;
    }
  }

  const refused: RefusedHolder[] = [];
  const { items, next } = await page<Holder>(query, 1, async function* (after, wanted) {
    for await (const some of holdersAfter(after?.[0] ?? "", wanted)) {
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
