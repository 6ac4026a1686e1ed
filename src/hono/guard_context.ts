/* What a guard knows of a request, for pages that administer access. */
import type { Access, PermissionDenied } from "../access/mod.ts";
import { type Authz, UntypedAuthz } from "../authz/mod.ts";
import {
  type Ancestry,
  ancestryFor,
  loaderIn,
  type ObjectNode,
  type Sharing,
  withDefaults,
} from "../directory/mod.ts";
import {
  type AnyPolicy,
  checkObject,
  labelOf,
  lookUp,
  objectIdOf,
  type ResourceName,
} from "../policy/mod.ts";
import { type Id, invalid } from "../support/mod.ts";
import { guardLoadersOf } from "./checks.ts";
import { insideOf } from "./guard.ts";
import type { Guard } from "./guard_types.ts";
import { type Insight, insightOf } from "./insight.ts";
import type { Context } from "./peer_types.ts";
import { forbidden } from "./refusal.ts";

/** One of the app's objects, with its place. */
export interface FoundObject {
  /** The resource's name. */
  readonly resource: string;
  /** Its id, as its row spells it if there is one. */
  readonly id: string;
  /** What the resource's `label` calls it, or `null`. */
  readonly label: string | null;
  /** The row; `null` if there is none, and `undefined` if the resource has no loader to ask. */
  readonly row: object | null | undefined;
  /** All that it is beneath, nearest first. */
  readonly above: readonly Omit<FoundObject, "above">[];
}

/** The authz and the loaders of one request that a guard has seen. */
export interface GuardContext<P extends AnyPolicy> {
  /** The request's authz. Where `loadMany` has no entry, it uses the guard's `load`. */
  readonly authz: Authz<P>;
  /** The same as `c.var.access`. */
  readonly access: Access<P>;
  /** Whether entries are recorded, and whether they can be read back. */
  readonly journal: "off" | "write-only" | "readable";
  /** What `assign` shares when it is not told. */
  readonly sharing: Required<Sharing>;
  /** The time on the authz's clock. */
  now(): Date;
  /** The object that a request names, loaded as for a route. It checks no permission. */
  find(resource: ResourceName<P>, id: Id): Promise<FoundObject>;
  /** The same for an id that is stored. Calls in one tick share one call of each `loadMany`. */
  findStored(resource: ResourceName<P>, id: Id): Promise<FoundObject>;
  /** Journals a refusal that the handler answers by itself. */
  noteDenial(denied: PermissionDenied): void;
  /** Journals a refusal, and answers it as the guard would. */
  refuse(denied: PermissionDenied): Promise<Response>;
  /** Internal: it may change in any release. */
  readonly "~insight": Insight;
}

function summaryOf({ resource, id, rows }: ObjectNode): Omit<FoundObject, "above"> {
  const row = rows && (rows[0] ?? null);
  return {
    resource: resource.name,
    id: row ? objectIdOf(resource, row) : id,
    label: (row && labelOf(resource, row)) || null,
    row,
  };
}

async function placed(ancestry: Ancestry, node: ObjectNode): Promise<FoundObject> {
  const loadable = ({ resource }: ObjectNode) => ancestry.canLoad(resource);
  await ancestry.load(node.alone.filter(loadable));
  const above = (await ancestry.above(node.parents ?? [], loadable)).filter((one) => one !== node);
  await ancestry.load(above.filter(loadable));
  return { ...summaryOf(node), above: above.map(summaryOf) };
}

/**
 * What a guard knows of a request that has passed one of its middlewares. It keeps the rows that it
 * loads, so make one for each request.
 */
export function guardContext<P extends AnyPolicy>(guard: Guard<P>, c: Context): GuardContext<P> {
  const { loaders, defaults, guardedOf } = insideOf(guard);
  const guarded = guardedOf(c);
  if (!guarded) throw invalid("The request has not passed this guard: put guard.middleware first");
  const { access, authz: { policy, settings } } = guarded;
  const { definition, recorder } = settings;
  const fromGuard = guardLoadersOf(c, loaders);
  const loadMany = Object.fromEntries(
    [...definition.resources.keys()]
      .map((name) => [name, loaderIn(settings.loadMany, name) ?? fromGuard.loaderFor(name)]),
  );
  const ancestry = ancestryFor({ loadMany, rows: settings.rows });
  const nodeOf = (name: string, id: Id) =>
    ancestry.named(lookUp(definition.resources, name, "find a", "resource"), id);
  return {
    authz: new UntypedAuthz(policy, { ...settings, loadMany }) as unknown as Authz<P>,
    access: access as unknown as Access<P>,
    journal: !recorder
      ? "off"
      : recorder.inStore || recorder.otherStore
      ? "readable"
      : "write-only",
    sharing: withDefaults(settings.sharing),
    now: () => new Date(settings.now()),
    async find(name, id) {
      const node = nodeOf(name, id);
      const load = loaderIn(loaders, name);
      if (!load || node.rows) return await placed(ancestry, node);
      const found = await load(node.id, c);
      if (!found) return { ...summaryOf(node), row: null, above: [] };
      const row = checkObject(node.resource, found, name);
      ancestry.adopt(node.resource, row);
      return await placed(ancestry, ancestry.node(node.resource, row[node.resource.id]));
    },
    findStored: async (name, id) => await placed(ancestry, nodeOf(name, id)),
    noteDenial: (denied) => guarded.journal?.denied(denied),
    refuse(denied) {
      guarded.journal?.denied(denied);
      guarded.journal?.refused();
      return forbidden(c, denied, defaults);
    },
    "~insight": insightOf({ ...settings, loadMany }, ancestry, guarded),
  };
}
