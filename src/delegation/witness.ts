import { definitionsOf, groupsById } from "../directory/mod.ts";
import {
  type Backend,
  CUSTOM_ROLE,
  EVERYONE,
  type Holdings,
  type HoldingsRequest,
  isCustomRoleRow,
  type Query,
  type Reader,
  type Rows,
  type Table,
  type Where,
} from "../storage/mod.ts";

/* Reads that can be repeated inside a transaction, to see that they still hold. */

/** A user's holdings through plain queries, which unlike a store's own read a transaction offers. */
async function holdingsFrom(reader: Reader, request: HoldingsRequest): Promise<Holdings> {
  const { userId, objects, sweep, customRoles = [] } = request;
  const grants = (where: Where<"grants">) => reader.query({ table: "grants", where });
  const own = await reader.query({ table: "memberships", where: { userId } });
  const mine = await groupsById(reader, own.map(({ groupId }) => groupId));
  const groupId = [...new Set([...mine.values()].flatMap(({ path }) => path))];
  const grantees = [userId, EVERYONE, ...groupId.length > 0 ? [""] : []];
  const rows = (await Promise.all([
    request.typeWide ? grants({ userId, groupId: "", objectId: "" }) : [],
    request.typeWide && groupId.length > 0 ? grants({ userId: "", groupId, objectId: "" }) : [],
    ...[...new Set(objects.map(({ resource }) => resource))].map((resource) => {
      const objectId = objects.filter((one) => one.resource === resource).map(({ id }) => id);
      return grants({ resource, objectId, userId: grantees });
    }),
  ])).flat();
  const [groups, definitions] = await Promise.all([
    groupsById(reader, rows.flatMap((row) => row.reach ? row.groupId : [])),
    definitionsOf(reader, [
      ...rows.filter(isCustomRoleRow).map(({ action }) => action),
      ...customRoles.map((id) => CUSTOM_ROLE + id),
    ]),
  ]);
  return {
    memberships: own.flatMap((row) => {
      const group = mine.get(row.groupId);
      return group ? { ...row, path: group.path, type: group.type, group } : [];
    }),
    grants: [...rows, ...definitions.values()]
      .map((row) => ({ ...row, path: groups.get(row.groupId)?.path ?? [] })),
    // So that roles are read object by object, and only those that matter must stay unchanged.
    overflowed: sweep?.resources,
  };
}

/** A reader that remembers what it was asked, and what it answered. */
export class Witness implements Reader {
  readonly #store: Reader;
  readonly #seen = new Map<string, readonly [Query, Promise<unknown[]>]>();

  constructor(store: Reader) {
    this.#store = store;
  }

  query = <T extends Table>(query: Query<T>): Promise<Rows[T][]> => {
    const key = JSON.stringify(query);
    if (!this.#seen.has(key)) this.#seen.set(key, [query as Query, this.#store.query(query)]);
    return this.#seen.get(key)![1] as Promise<Rows[T][]>;
  };

  /** The same store, for checks whose reads are to be remembered. */
  standIn({ journal, write }: Backend): Backend {
    return {
      journal,
      write,
      query: this.query,
      holdings: (request) => holdingsFrom(this, request),
    };
  }

  /** Whether `reader` gives the same answers. */
  async agreesWith(reader: Reader): Promise<boolean> {
    const same = await Promise.all(
      [...this.#seen.values()].map(async ([query, rows]) =>
        JSON.stringify(await reader.query(query)) === JSON.stringify(await rows)
      ),
    );
    return !same.includes(false);
  }
}
