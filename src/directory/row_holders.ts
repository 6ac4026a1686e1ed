/* Who holds something through the app's own rows. */
import {
  identityOf,
  mayGive,
  type ObjectKey,
  roleRowOf,
  type RowRole,
  toRef,
} from "../policy/mod.ts";
import { isLive } from "../storage/mod.ts";
import { foldId } from "../support/mod.ts";
import type { Ancestry } from "./ancestry.ts";
import type { Directory } from "./directory.ts";
import { type RowClaim, RowClaims } from "./row_claims.ts";
import { type Giving, type Question, seek, type Sought } from "./sought.ts";
import { type Holder, StoredHolders } from "./stored_holders.ts";
import type { UserSpan } from "./user_span.ts";
import { grantFromRow } from "./views.ts";

/** Some users, and perhaps all. */
export interface People {
  readonly holders: readonly Holder[];
  readonly everyone: "anyone" | "signedIn" | null;
}

export function widest(all: readonly People["everyone"][]): People["everyone"] {
  return (["anyone", "signedIn"] as const).find((one) => all.includes(one)) ?? null;
}

/** Each once. */
export function usersOf({ holders }: Pick<People, "holders">): Map<string, Holder> {
  return new Map(holders.toReversed().map((holder) => [foldId(holder.user), holder]));
}

export class RowHolders {
  readonly #directory: Directory;
  readonly #claims: RowClaims;
  readonly #assumes: boolean;
  readonly #now: number;
  readonly #span: UserSpan | undefined;
  readonly #asked = new Map<string, Promise<{ users: Map<string, Holder> } & People>>();

  /**
   * With `assumes`, `onlyWith` is taken to be met, as by a role that a user carries. What it says
   * of users outside `span` is not to be relied on.
   */
  constructor(directory: Directory, ancestry: Ancestry, assumes: boolean, span?: UserSpan) {
    this.#directory = directory;
    this.#claims = new RowClaims(directory.rows, ancestry);
    this.#assumes = assumes;
    this.#now = directory.now();
    this.#span = span;
  }

  async of(sought: Sought): Promise<People> {
    const { definition } = this.#directory;
    const entries = definition.rowRoles.slice(0, sought.id ? sought.upTo : 0)
      .filter((entry) => mayGive(definition, entry, sought.name));
    const claims = await Promise.all(entries.map((entry) => this.#claimsOf(entry, sought)));
    const found = await Promise.all(
      claims.flat().map(async (claim): Promise<People | []> => {
        const role = sought.roles.get(claim.role) ?? sought.roles.get(foldId(claim.role));
        const counts = role && (!claim.user || !this.#span || this.#span.has(foldId(claim.user))) &&
          isLive(claim, this.#now) && sought.reaches(role, claim.on) &&
          await this.#isInside(role, claim.on);
        return counts ? await this.#peopleOf(claim, role) : [];
      }),
    );
    return {
      holders: found.flat().flatMap(({ holders }) => holders),
      everyone: widest(found.flat().map(({ everyone }) => everyone)),
    };
  }

  /** Whether the user of a claim has the role of its `onlyWith`. A team is taken to. */
  async meets({ entry: { onlyWith, index: upTo }, on, user }: RowClaim): Promise<boolean> {
    if (onlyWith === undefined || user === undefined || this.#assumes) return true;
    const { everyone, users } = await this.#withRole(onlyWith, on, { upTo });
    return !!everyone || users.has(foldId(user));
  }

  async #claimsOf(entry: RowRole, sought: Sought): Promise<RowClaim[]> {
    const { resource, id, row, above, directly, action } = sought;
    const nodes = directly ? [] : above.filter((node) => node.resource === entry.on);
    if (entry.on !== resource) return await this.#claims.on(entry, nodes, this.#span);
    const own = this.#claims.ancestry.named(resource, id);
    if (entry.link) return await this.#claims.on(entry, [own, ...nodes], this.#span);
    const others = await this.#claims.on(entry, nodes.filter((node) => node !== own));
    return [...action === "add" ? [] : this.#claims.in(entry, row), ...others];
  }

  /** A custom role in a row counts only on the object that it belongs to, and beneath that. */
  async #isInside({ custom }: Giving, on: ObjectKey): Promise<boolean> {
    if (!custom) return true;
    const { ancestry } = this.#claims;
    const node = ancestry.named(this.#directory.definition.resources.get(on.resource)!, on.id);
    const owner = identityOf(custom.of.resource, custom.of.id);
    return (await ancestry.above(node.alone)).some(({ identity }) => identity === owner);
  }

  async #peopleOf(claim: RowClaim, { custom }: Giving): Promise<People> {
    const { entry: { holders, onlyWith, index: upTo }, on, team, user } = claim;
    const role = custom?.id ?? claim.role;
    const holder = (
      { user, group = null, path = [] }: Pick<Holder, "user"> & Partial<Holder>,
    ): Holder => {
      const grant = grantFromRow(user, {
        role,
        on,
        isCustom: !!custom,
        expiresAt: claim.expiresAt,
      });
      return { user, grant, group, path, role, on: toRef(on), row: roleRowOf(claim) };
    };
    const [seated, needed] = await Promise.all([
      team && this.#withRole(holders!.role, team, { directly: true, upTo }),
      onlyWith === undefined || this.#assumes ? undefined : this.#withRole(onlyWith, on, { upTo }),
    ]);
    const named = seated ? [...seated.users.values()] : [{ user: user! }];
    if (!needed) return { holders: named.map(holder), everyone: seated?.everyone ?? null };
    const both = named.filter(({ user }) => needed.everyone || needed.users.has(foldId(user)));
    const others = seated?.everyone
      ? [...needed.users].flatMap(([id, { user }]) => seated.users.has(id) ? [] : { user })
      : [];
    const everyone = seated?.everyone === "anyone"
      ? needed.everyone
      : seated?.everyone && needed.everyone && "signedIn";
    return { holders: [...both, ...others].map(holder), everyone: everyone ?? null };
  }

  /** All who have a role on an object, closed or not. */
  #withRole(
    name: string,
    on: ObjectKey,
    counting: Pick<Question, "directly" | "upTo">,
  ): Promise<{ users: Map<string, Holder> } & People> {
    const directory = this.#directory;
    const find = async () => {
      const resource = directory.definition.resources.get(on.resource)!;
      const question = { name, resource, object: on.id, stopped: true, ...counting };
      const sought = await seek(directory, this.#claims.ancestry, question);
      const stored = directory.backend && new StoredHolders(directory, sought, this.#now);
      const inRows = await this.of(sought);
      const people = {
        holders: [...inRows.holders, ...await stored?.within(this.#span) ?? []],
        everyone: widest([inRows.everyone, await stored?.everyone() ?? null]),
      };
      return { ...people, users: usersOf(people) };
    };
    const key = JSON.stringify([name, identityOf(on.resource, on.id), counting]);
    return this.#asked.get(key) ?? this.#asked.set(key, find()).get(key)!;
  }
}
