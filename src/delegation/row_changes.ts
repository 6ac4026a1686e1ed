/* Writing a row that gives roles is giving them, and is judged as a write of grants would be. */
import { type Checker, PermissionDenied } from "../access/mod.ts";
import { type Ancestry, type RowChange, type RowClaim, RowClaims } from "../directory/mod.ts";
import {
  fieldOf,
  fieldsOfRole,
  isUnchanged,
  objectIdOf,
  overlay,
  type ResourceEntry,
  rolesIn,
  roleValues,
  type RowRole,
  type Subject,
  UNKNOWN,
} from "../policy/mod.ts";
import { isLive } from "../storage/mod.ts";
import { foldId, isSameId, show } from "../support/mod.ts";
import { enterDerived } from "./derived.ts";
import { giveDormant } from "./dormant.ts";
import { FOR_EVER, Giver } from "./giver.ts";
import { bundlesOf, isEntrusted } from "./row_bundles.ts";
import { whyNoWrites } from "./supervisor.ts";
import { Transfers } from "./transfers.ts";

/** Stands for the id of a row that has none, so that a role on the row itself can be asked about. */
const NO_ID = "(this row)";

const endOf = ({ expiresAt }: RowClaim) => expiresAt ?? FOR_EVER;

function keyOf({ role, on, user, team }: RowClaim): string {
  return [role, on.id, user ?? team?.id ?? ""].map(foldId).join("\0");
}

/** The claims that `others` do not have, or not for as long. */
function beyond(claims: readonly RowClaim[], others: readonly RowClaim[]): RowClaim[] {
  const ends = new Map(others.map((claim) => [keyOf(claim), endOf(claim)]));
  return claims.filter((claim) => endOf(claim) > (ends.get(keyOf(claim)) ?? -Infinity));
}

/** The fields that say who gets which role, and where. */
function namingFields({ user, role, link, holders }: RowRole): string[] {
  const links = [link, holders?.link].flatMap((one) => one ? [one, ...one.when] : []);
  return [typeof role === "string" ? [] : role.field, user ?? [], links.map(({ field }) => field)]
    .flat();
}

/** The rows of one write share their reads. */
const transfersOf = new WeakMap<Ancestry, Transfers>();

class RowJudge {
  readonly #access: Checker;
  readonly #resource: ResourceEntry;
  readonly #before: Subject | undefined;
  readonly #after: Subject | undefined;
  readonly #claims: RowClaims;
  readonly #transfers: Transfers;

  constructor(access: Checker, resource: ResourceEntry, { before, after }: RowChange) {
    const { engine } = access;
    const cached = access.evaluator.known.ancestry;
    const id = { [resource.id]: before && objectIdOf(resource, before) || NO_ID };
    const named = (row: Subject | undefined) =>
      row && (objectIdOf(resource, row) ? row : overlay(row, id));
    [this.#before, this.#after] = [named(before), named(after)];
    // An earlier write in the same request may have outdated the rows that the access has loaded,
    // unless it was made for this write. A row that is not stored must not pass for one in that.
    const isOwn = rolesIn(engine.definition, resource).some(({ link }) => !link);
    const isShared = !!access.ancestry && (!isOwn || id[resource.id] !== NO_ID);
    const ancestry = isShared ? cached : cached.afresh();
    if (isOwn) ancestry.adopt(resource, this.#before ?? this.#after!);
    const transfers = transfersOf.get(ancestry) ??
      new Transfers(new Giver(engine, access.user, ancestry));
    transfersOf.set(ancestry, this.#transfers = transfers);
    this.#access = access;
    this.#resource = resource;
    this.#claims = new RowClaims(engine.rows, ancestry);
  }

  async judge(entry: RowRole): Promise<void> {
    const [before, after] = [this.#before, this.#after];
    const naming = namingFields(entry);
    const changed = [...naming, ...fieldsOfRole(entry)]
      .filter((field) => !before || !after || !isUnchanged(before[field], after[field]));
    if (before && after && changed.length === 0) return;
    if (after && naming.some((field) => changed.includes(field))) {
      await this.#checkValues(entry, after);
    }
    if (!entry.link && !(before && after)) return;

    const had = this.#claims.in(entry, before);
    const { now } = this.#transfers.giver;
    const given = beyond(this.#claims.in(entry, after, true), had);
    const taken = beyond(had, this.#claims.in(entry, after)).filter((claim) => isLive(claim, now));
    try {
      await this.#transfer(given, taken);
    } catch (error) {
      if (!(error instanceof PermissionDenied)) throw error;
      const permission = error.permission ?? this.#permission;
      throw new PermissionDenied(error.reason, { permission, field: after && changed[0] });
    }
  }

  get #permission(): string {
    return `${this.#resource.name}.${!this.#before ? "add" : this.#after ? "change" : "delete"}`;
  }

  /** Other code may read what is no role in a way of its own, as a default or in another case. */
  async #checkValues(entry: RowRole, row: Subject): Promise<void> {
    const { role, link, user } = entry;
    const table = this.#access.evaluator.tableOf(this.#resource);
    const refusal = (field: string, reason: string) =>
      new PermissionDenied(reason, { permission: this.#permission, field });
    for (const field of [typeof role === "string" ? [] : role.field, link && user || []].flat()) {
      if (fieldOf(row, field, table) !== UNKNOWN) continue;
      throw refusal(
        field,
        `Only the database knows the default of ${show(field)}; give it a value.`,
      );
    }
    if (typeof role === "string") return;
    const places = link
      ? this.#claims.ancestry.linked(link, row).map(({ id }) => id)
      : [`${row[this.#resource.id]}`];
    const named = roleValues(entry, row, table).flatMap((role) =>
      places.map((id) => ({ entry, role, on: { resource: entry.on.name, id } }))
    );
    const stranger = named[(await bundlesOf(this.#transfers.giver, named)).indexOf(undefined)];
    if (stranger) throw refusal(role.field, `${show(stranger.role)} is not a role here.`);
  }

  async #transfer(given: readonly RowClaim[], taken: readonly RowClaim[]): Promise<void> {
    const { skipsRules, isBounded, id: userId } = this.#access.evaluator.asker;
    if (given.length + taken.length === 0 || (skipsRules && !isBounded)) return;
    const cause = whyNoWrites(this.#access);
    if (cause) throw new PermissionDenied(cause);
    const transfers = this.#transfers;
    const { giver } = transfers;
    const [giving, taking] = await Promise.all([bundlesOf(giver, given), bundlesOf(giver, taken)]);
    for (const [at, claim] of given.entries()) {
      if (!giving[at]) continue;
      const bundle = { ...giving[at], to: claim.user ?? (claim.team && "") };
      if (!await isEntrusted(giver, claim)) await transfers.giveBundle(bundle, endOf(claim));
      else {
        await enterDerived(giver, bundle);
        await giveDormant(transfers, bundle, endOf(claim));
      }
    }
    for (const [at, claim] of taken.entries()) {
      if (!taking[at] || await isEntrusted(giver.open, claim)) continue;
      await transfers.takeBundle(taking[at], endOf(claim), isSameId(claim.user ?? "", userId));
    }
  }
}

export async function judgeRow(
  access: Checker,
  resource: ResourceEntry,
  change: RowChange,
): Promise<void> {
  const judge = new RowJudge(access, resource, change);
  for (const entry of rolesIn(access.engine.definition, resource)) {
    await judge.judge(entry);
  }
}
