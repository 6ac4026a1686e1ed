/* Where the roles on one object, above it and beneath it are kept, for a list of people. */
import { expand, type Grant, type ObjectKey } from "../policy/mod.ts";
import { DEFINITION, isLive, readLinks, readSurvey, storeOf } from "../storage/mod.ts";
import type { Ancestry } from "./ancestry.ts";
import { keyOfNode, type ObjectNode } from "./object_node.ts";
import { rowsBeneath } from "./browse.ts";
import { Closedness } from "./closedness.ts";
import type { Directory } from "./directory.ts";
import { surveyGrants } from "./noting.ts";
import { type RowClaim, RowClaims } from "./row_claims.ts";
import { RowHolders } from "./row_holders.ts";
import { toGrant } from "./views.ts";

/** A list looks at the stored grants on so many objects beneath its own. */
const MAX_GRANTED = 2000;

export interface Beneath {
  /** They go by notes, which a move may have outdated, so their objects have to be placed. */
  readonly grants: Grant[];
  readonly claims: RowClaim[];
  readonly isWhole: boolean;
}

export class Roster {
  readonly #directory: Directory;
  readonly #ancestry: Ancestry;
  readonly #claims: RowClaims;

  constructor(directory: Directory, ancestry: Ancestry) {
    this.#directory = directory;
    this.#ancestry = ancestry;
    this.#claims = new RowClaims(directory.rows, ancestry);
  }

  /** What rows give on these objects, expired or not, but for those whose `onlyWith` is not met. */
  async claimsOn(nodes: readonly ObjectNode[]): Promise<RowClaim[]> {
    const { definition, rows } = this.#directory;
    await rows?.learn();
    const holders = new RowHolders(this.#directory, this.#ancestry, !!definition.userOptions.roles);
    const claims = (await Promise.all(
      definition.rowRoles.map((entry) =>
        this.#claims.on(entry, nodes.filter(({ resource }) => resource === entry.on))
      ),
    )).flat();
    const met = await Promise.all(claims.map((claim) => holders.meets(claim)));
    return claims.filter((_, at) => met[at]);
  }

  /** The rows in any tenant that name a user, and give them a role on something else. */
  async claimsOf(id: string): Promise<RowClaim[]> {
    const { definition, rows } = this.#directory;
    const lists = definition.rowRoles.map(async (entry) => {
      const { resource, link, user } = entry;
      if (!link || !user || !rows?.has(resource.name)) return [];
      return (await rows.having(resource, user, [id])).flatMap((row) =>
        this.#claims.in(entry, row)
      );
    });
    return (await Promise.all(lists)).flat();
  }

  /** Tells whether a closed object keeps some roles that are held on `on`, or on everything, out. */
  async stopperOf(
    node: ObjectNode,
  ): Promise<(roles: readonly string[], on: ObjectKey | undefined) => boolean> {
    const { definition, rows } = this.#directory;
    const [ancestry, { resource }, row] = [this.#ancestry, node, node.rows?.[0]];
    if (!row || resource.closable.length === 0) return () => false;
    const parents = ancestry.parentsOf(resource, row);
    await ancestry.load((await ancestry.above(parents)).filter((up) => up.resource.closable[0]));
    const closedness = new Closedness(rows, resource, row, parents);
    return (roles, on) => {
      const from = on && ancestry.named(definition.resources.get(on.resource)!, on.id);
      return !!closedness.stopper(expand(definition, roles), from);
    };
  }

  /** What can let someone in beneath an object who has no role on it. */
  async beneath(top: ObjectNode): Promise<Beneath> {
    const { definition, rows, now } = this.#directory;
    // Whoever meets an `onlyWith` has that other role to be listed by.
    const entries = definition.rowRoles
      .filter(({ on, onlyWith }) => !onlyWith && on.ancestors.has(top.resource.name));
    const [[grants, isWhole], ...lists] = await Promise.all([
      this.#storedBeneath(top),
      ...entries.map(async (entry) => {
        const { on, link } = entry;
        if (!rows) return { claims: [], isWhole: false };
        const found = await rowsBeneath(rows, this.#ancestry, on, top);
        const nodes = found.rows.map((row) => this.#ancestry.node(on, row[on.id]));
        const claims = link
          ? await this.#claims.on(entry, nodes)
          : found.rows.flatMap((row) => this.#claims.in(entry, row));
        return { ...found, claims: claims.filter((claim) => isLive(claim, now())) };
      }),
    ]);
    return {
      grants,
      claims: lists.flatMap(({ claims }) => claims),
      isWhole: isWhole && lists.every((list) => list.isWhole),
    };
  }

  async #storedBeneath(top: ObjectNode): Promise<[Grant[], isWhole: boolean]> {
    const { definition: { resources }, backend, rows, now, onError } = this.#directory;
    if (!backend || !top.resource.isParent) return [[], true];
    const store = storeOf(this.#directory);
    // The release that stored a grant may have kept no notes. Only tables are cheap to catch up from.
    if (rows) await surveyGrants(this.#directory, this.#ancestry).catch(onError);
    const isNoted = await readSurvey(store) === null;
    const found = new Set([top]);
    for (let level = [top]; level.length > 0 && found.size <= MAX_GRANTED;) {
      const parents = level.filter(({ resource }) => resource.isParent).map(keyOfNode);
      level = (await readLinks(store, "beneath", parents)).flat()
        .filter(({ resource }) => resources.has(resource))
        .map(({ resource, id }) => this.#ancestry.named(resources.get(resource)!, id))
        .filter((node) => !found.has(node) && found.add(node));
    }
    const nodes = [...found].slice(1, MAX_GRANTED + 1);
    const lists = [...new Set(nodes.map(({ resource }) => resource))].map((kind) => {
      const objectId = nodes.flatMap(({ resource, id }) => resource === kind ? id : []);
      return store.query({ table: "grants", where: { resource: kind.name, objectId } });
    });
    const live = (await Promise.all(lists)).flat()
      .filter((row) => row.userId !== DEFINITION && isLive(row, now()));
    return [live.map(toGrant), isNoted && found.size <= MAX_GRANTED];
  }
}
