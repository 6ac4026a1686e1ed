/* What the app's rows say of roles, to whomever they give them. */
import {
  claimOf,
  identityOf,
  objectIdOf,
  type ObjectKey,
  type ResourceEntry,
  type RowRole,
  type Subject,
} from "../policy/mod.ts";
import type { Ancestry } from "./ancestry.ts";
import { keyOfNode, type ObjectNode } from "./object_node.ts";
import { type AppRows, needRows } from "./app_rows.ts";
import type { UserSpan } from "./user_span.ts";

/** One row before and after a write; one of the two is missing for a new or a deleted row. */
export interface RowChange {
  readonly before?: Subject;
  readonly after?: Subject;
}

export interface ResourceChange extends RowChange {
  readonly resource: ResourceEntry;
}

/** One role that one row gives. */
export interface RowClaim {
  readonly entry: RowRole;
  readonly row: Subject;
  /** Whatever the row names, which need not be a role. */
  readonly role: string;
  /** Its `id` is "" for a row that has none. */
  readonly on: ObjectKey;
  readonly expiresAt: number | null;
  /** It has one of these two, or neither while a row names its role but nobody. */
  readonly user?: string;
  readonly team?: ObjectKey;
}

/** Reads the rows that give roles. */
export class RowClaims {
  readonly ancestry: Ancestry;
  readonly #rows: AppRows | undefined;

  constructor(rows: AppRows | undefined, ancestry: Ancestry) {
    this.ancestry = ancestry;
    this.#rows = rows;
  }

  /** See `claimOf` for `inDoubt`. */
  in(entry: RowRole, row: Subject | undefined, inDoubt = false): RowClaim[] {
    const { resource, link, holders } = entry;
    const claim = row && claimOf(entry, row, this.#rows?.tables?.get(resource.name), inDoubt);
    if (!claim) return [];
    const places = link
      ? this.ancestry.linked(link, row).map(keyOfNode)
      : [{ resource: resource.name, id: objectIdOf(resource, row) }];
    const named: Pick<RowClaim, "user" | "team">[] = holders
      ? this.ancestry.linked(holders.link, row).map((node) => ({ team: keyOfNode(node) }))
      : claim.users.map((user) => ({ user }));
    // An invitation names its role long before the app fills in its user.
    if (named.length === 0 && inDoubt && typeof entry.role !== "string") named.push({});
    const { expiresAt } = claim;
    return places.flatMap((on) =>
      claim.roles.flatMap((role) => named.map((to) => ({ entry, row, role, on, expiresAt, ...to })))
    );
  }

  /** What an entry gives on these objects, to anyone, or at least to the users of a span. */
  async on(entry: RowRole, nodes: readonly ObjectNode[], span?: UserSpan): Promise<RowClaim[]> {
    const { resource, link, user } = entry;
    if (nodes.length === 0) return [];
    if (!link) await this.ancestry.load(nodes);
    const ids = nodes.map(({ id }) => id);
    const part = user && span
      ? { onward: { field: user, id: span.from }, limit: span.limit }
      : undefined;
    const rows = link
      ? await needRows(this.#rows, entry).having(resource, link.field, ids, undefined, part)
      : nodes.flatMap(({ rows }) => rows!);
    if (link && part) span!.passOver(rows.map((row) => row[user!]));
    const wanted = new Set(nodes.map(({ identity }) => identity));
    return rows.flatMap((row) => this.in(entry, row))
      .filter(({ on }) => wanted.has(identityOf(on.resource, on.id)));
  }

  /** What an entry with `holders` gives to one team. */
  async to(entry: RowRole, { resource, id }: ObjectKey): Promise<RowClaim[]> {
    const { field } = entry.holders!.link;
    const rows = await needRows(this.#rows, entry).having(entry.resource, field, [id]);
    return rows.flatMap((row) => this.in(entry, row))
      .filter(({ team }) => identityOf(resource, team!.id) === identityOf(resource, id));
  }
}
