/* Who holds a permission: first through the store, and then through the app's own rows. */
import { lookUp } from "../policy/mod.ts";
import { storeOf } from "../storage/mod.ts";
import {
  checkKeys,
  compareText,
  LIST_KEYS,
  type Listing,
  type ListOptions,
  page,
  type Positioned,
} from "../support/mod.ts";
import { type Ancestry, ancestryFor } from "./ancestry.ts";
import type { Directory } from "./directory.ts";
import { RowHolders, usersOf, widest } from "./row_holders.ts";
import { seek } from "./sought.ts";
import { type Holder, POSITION_WIDTH, StoredHolders } from "./stored_holders.ts";
import type { UserSpan } from "./user_span.ts";

/** One part of the answer to "who holds this?". */
export interface Holders<H = Holder> extends Listing<H> {
  /** Who else holds it without any grant. Superusers and users' own lists are not stored. */
  readonly baseline: "anyone" | "signedIn" | null;
  /** Who else holds it through a grant to all, on the object or above it. */
  readonly everyone: "anyone" | "signedIn" | null;
}

export interface HolderQuery extends ListOptions {
  readonly permission: string;
  readonly object?: unknown;
}

/** All the holders of one permission, in an order that a later call can go on in. */
export interface HolderSource extends Pick<Holders, "baseline" | "everyone"> {
  after(position: string[] | undefined, limit: number): AsyncIterable<Positioned<Holder>>;
  /** By folded id, the first way in which each user holds it. It is whole only within the span. */
  byUser(): Promise<Map<string, Holder>>;
}

/** Marks a position among the holders from rows. No resource has a dot in its name. */
const IN_ROWS = ".rows";

/** Two rows without ids may say the same, and then the holder comes once. */
function inOrder(holders: readonly Holder[]): Positioned<Holder>[] {
  const keyed = new Map(holders.map((holder) => {
    const { user, on, role, row } = holder;
    return [JSON.stringify([user, on, role, row]), holder];
  }));
  return [...keyed].sort(([a], [b]) => compareText(a, b))
    .map(([key, holder]) => [holder, [IN_ROWS, key, ...Array(POSITION_WIDTH - 2).fill("")]]);
}

/** With `assumes`, a role from a row is taken to count although its `onlyWith` is not seen to be met. */
export async function findHolders(
  directory: Directory,
  query: HolderQuery,
  ancestry: Ancestry,
  assumes = false,
  span?: UserSpan,
): Promise<HolderSource> {
  const { definition, backend } = directory;
  const hasStore = (backend || definition.rowRoles.length === 0) && storeOf(directory);
  const { name, resource, action, baseline } = lookUp(
    definition.permissions,
    query.permission,
    "list the holders of",
  );
  const object = "object" in query && { object: query.object };
  const sought = await seek(directory, ancestry, { name, resource, action, ...object });
  const stored = hasStore ? new StoredHolders(directory, sought, directory.now()) : undefined;
  const [inRows, everyone = null] = await Promise.all([
    new RowHolders(directory, ancestry, assumes, span).of(sought),
    stored?.everyone(),
  ]);
  return {
    baseline,
    everyone: widest([inRows.everyone, everyone]),
    async *after(position, limit) {
      const last = position?.[0] === IN_ROWS ? position[1]! : "";
      if (stored && !last) yield* stored.after(position, limit);
      yield* inOrder(inRows.holders).filter(([, at]) => compareText(at[1]!, last) > 0);
    },
    async byUser() {
      const fromRows = inOrder(inRows.holders).map(([holder]) => holder);
      return usersOf({ holders: [...await stored?.within(span) ?? [], ...fromRows] });
    },
  };
}

export async function listHolders(directory: Directory, query: HolderQuery): Promise<Holders> {
  checkKeys(query, [...LIST_KEYS, "permission", "object"], "list holders");
  const { after, baseline, everyone } = await findHolders(directory, query, ancestryFor(directory));
  return { ...await page(query, POSITION_WIDTH, after), baseline, everyone };
}
