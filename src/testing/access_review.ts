import { untyped } from "../authz/mod.ts";
import type { AuthzOf } from "../hono/mod.ts";
import {
  type AnyPolicy,
  checkObject,
  checkUser,
  type Definition,
  type ObjectOf,
  type ResourceName,
  type Subject,
  toObjectId,
  type User,
  type UserOf,
  type WithMore,
} from "../policy/mod.ts";
import {
  checkKeys,
  checkList,
  compareText,
  invalid,
  isRecord,
  oneLine,
  show,
} from "../support/mod.ts";

/* Who may do what, in forms that a pull request can show. */

/** The users and objects to go over. */
export interface ReviewOptions<P extends AnyPolicy> {
  /** Users, with `null` for an anonymous one. Give them by name to tell apart two with one id. */
  readonly users:
    | readonly (WithMore<UserOf<P>> | null)[]
    | Readonly<Record<string, WithMore<UserOf<P>> | null>>;
  /** By resource: its rows. */
  readonly objects: { readonly [K in ResourceName<P>]?: readonly ObjectOf<P, K>[] };
}

/** One thing that one user may do under one authz and not under the other. */
export interface AccessChange {
  /** The user's id, or the name that they were given under; `null` for an anonymous one. */
  readonly user: string | null;
  /** The permission. */
  readonly permission: string;
  /** The object's id, or `null` for a check without an object. */
  readonly object: string | null;
  /** What becomes of it under `after`. */
  readonly change: "gains" | "loses";
  /** The grounds of the answer under `after`. */
  readonly reason: string;
}

/** One object, or one whole type. */
interface Target {
  readonly resource: string;
  readonly id: string | null;
  readonly rest: readonly Subject[];
}

/** Counts 9 before 10, and unlike a locale's order it is the same on every machine. */
function byName(a: string | null, b: string | null): number {
  const padded = (name: string | null) =>
    (name ?? "").replace(/\d+/g, (digits) => digits.padStart(20, "0"));
  return compareText(padded(a), padded(b));
}

function usersOf({ users }: ReviewOptions<AnyPolicy>): [name: string | null, user: User | null][] {
  const named = isRecord(users) ? Object.entries(users) : checkList(users, "users").map((
    user,
  ): [string | null, User | null] => [user && checkUser(user), user]);
  const twice = named.find(([name], index) => named.findIndex(([other]) => other === name) < index);
  if (twice) {
    throw invalid(`Two users have the id ${show(twice[0])}: give the users by name, as an object`);
  }
  if (named.length === 0) throw invalid("Cannot review access: there are no users");
  return named.sort(([a], [b]) => byName(a, b));
}

/** Every resource as a whole type, each followed by its objects. */
function targetsOf({ objects }: ReviewOptions<AnyPolicy>, ...definitions: Definition[]): Target[] {
  const resources = new Map(definitions.flatMap(({ resources }) => [...resources]));
  checkKeys(objects, [...resources.keys()], "review access to these objects");
  return [...resources.values()].sort((a, b) => byName(a.name, b.name)).flatMap((entry) => [
    { resource: entry.name, id: null, rest: [] },
    ...checkList(objects[entry.name] ?? [], `objects.${entry.name}`)
      .map((given) => checkObject(entry, given, entry.name))
      .map((row) => ({ resource: entry.name, id: toObjectId(entry, row), rest: [row] }))
      .sort((a, b) => byName(a.id, b.id)),
  ]);
}

/**
 * A text table of the actions that each user is allowed on each object, to commit as a snapshot. The
 * order of the input makes no difference. A whole type has a line where someone is allowed it.
 */
export async function accessTable<P extends AnyPolicy>(
  options: { readonly authz: AuthzOf<P> } & ReviewOptions<NoInfer<P>>,
): Promise<string> {
  checkKeys(options, ["authz", "users", "objects"], "make an access table");
  const authz = untyped(options.authz);
  const accesses = usersOf(options).map(([name, user]) =>
    [name ?? "(anonymous)", authz.for(user)] as const
  );
  const lines = await Promise.all(
    targetsOf(options, authz.settings.definition).flatMap(({ resource, id, rest }) =>
      accesses.map(async ([name, access]) => {
        const actions = (await access.permissions(resource, ...rest)).map((one) =>
          one.split(".")[1]!
        ).sort(byName);
        if (id === null && actions.length === 0) return [];
        return [[`${resource} ${id ?? "(type)"}`, name, actions.join(", ") || "-"].map(oneLine)];
      })
    ),
  );
  const rows = [["object", "user", "may"], ...lines.flat()];
  // In steps, so that a longer name seldom moves every line of a diff.
  const width = (column: number) =>
    Math.ceil(rows.reduce((most, row) => Math.max(most, row[column]!.length + 2), 0) / 8) * 8;
  const [first, second] = [width(0), width(1)];
  return rows.map(([object, user, may]) =>
    `${object!.padEnd(first)}${user!.padEnd(second)}${may}\n`
  ).join("");
}

/** Who gains and who loses what, from one authz to another. They may differ in policy and in store. */
export async function compareAccess<P extends AnyPolicy>(
  options:
    & { readonly before: AuthzOf<AnyPolicy>; readonly after: AuthzOf<P> }
    & ReviewOptions<NoInfer<P>>,
): Promise<AccessChange[]> {
  checkKeys(options, ["before", "after", "users", "objects"], "compare access");
  const sides = [untyped(options.before), untyped(options.after)];
  const definitions = sides.map(({ settings }) => settings.definition);
  const permissions = new Map(definitions.flatMap(({ permissions }) => [...permissions]));
  const targets = targetsOf(options, ...definitions);
  const changes = usersOf(options).flatMap(([name, user]) => {
    const accesses = sides.map((authz) => authz.for(user));
    return targets.flatMap(({ resource, id: object, rest }) =>
      [...permissions.values()].filter((entry) => entry.resource.name === resource)
        .map(async ({ name: permission }): Promise<AccessChange[]> => {
          const [before, after] = await Promise.all(
            accesses.map(async (access, side) =>
              definitions[side]!.permissions.has(permission)
                ? await access.explain(permission, ...rest)
                : { allowed: false, reason: `The policy has no permission ${show(permission)}.` }
            ),
          );
          const { allowed, reason } = after!;
          if (before!.allowed === allowed) return [];
          return [{ user: name, permission, object, change: allowed ? "gains" : "loses", reason }];
        })
    );
  });
  return (await Promise.all(changes)).flat();
}
