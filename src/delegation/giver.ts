import { Checker, type Engine, type Evaluator, outcomeOf } from "../access/mod.ts";
import { type Ancestry, findGroup, isWithin, loadingBetween } from "../directory/mod.ts";
import {
  type Compiled,
  type Definition,
  exceptedIn,
  leavesOf,
  type ObjectKey,
  type PermissionEntry,
  type ResourceEntry,
  stops,
  stubOf,
  type Subject,
  SUBTREE_RESOURCES,
  type User,
} from "../policy/mod.ts";
import { storeOf } from "../storage/mod.ts";

/* Whether one user holds what they would give: as widely, for as long, and within their scopes. */

export const FOR_EVER = Number.MAX_SAFE_INTEGER;

/** Permissions and roles, and where they would be held. */
export interface Bundle {
  readonly gives: ReadonlySet<string>;
  /** Undefined for a whole type, or for everything. */
  readonly on: ObjectKey | undefined;
  /** For a custom role: the object that it belongs to. */
  readonly of?: ObjectKey;
  /** Whether they reach what is beneath the object, as a role's do. */
  readonly inherited: boolean;
  /** Whether even what has no effect there must be held, as for a role that cannot be left empty. */
  readonly whole?: boolean;
  /** For a role that a row gives: the number of its entry, which earlier entries do not see. */
  readonly entry?: number;
  /** The user who would get it, or "" for a group or everyone. Undefined if nobody would yet. */
  readonly to?: string;
}

/** Why a user could not give something. */
export interface Shortfall {
  readonly permission?: string;
  /** A role that they would have to have, if it is not the permission that they lack. */
  readonly role?: string;
  readonly outOfScope?: boolean;
  /** Whether they hold it, but its rule blocks them. */
  readonly blocked?: boolean;
  /** Whether they would hold it, if nothing were closed. */
  readonly stopped?: boolean;
}

/** One node of one permission's rule. */
export interface Mention {
  readonly entry: PermissionEntry;
  readonly leaf: Compiled;
}

export function mentionsIn({ permissions }: Definition): Mention[] {
  const leavesIn = ({ rule }: PermissionEntry) => rule ? leavesOf(rule) : [];
  return [...permissions.values()].flatMap((entry) => {
    const leaves = leavesIn(entry);
    const asked = new Set<string>();
    // Under `not(parent(…, permission))`, what would allow that permission blocks this one.
    for (const { node, negated } of leaves) {
      if (node.kind !== "allowed" || !negated || asked.has(node.permission)) continue;
      asked.add(node.permission);
      for (const leaf of leavesIn(permissions.get(node.permission)!)) {
        if (!leaf.negated) leaves.push({ ...leaf, negated: true });
      }
    }
    return leaves.map((leaf) => ({ entry, leaf }));
  });
}

export function reachesTo({ on, inherited }: Bundle, { name, ancestors }: ResourceEntry): boolean {
  return !on || name === on.resource || (inherited && ancestors.has(on.resource));
}

/** Whether holding the bundle makes this `granted()` or `hasRole()` match somewhere, or this block. */
export function satisfies(bundle: Bundle, { leaf: { node, place, negated } }: Mention): boolean {
  if (node.kind === "allowed") {
    return negated && bundle.gives.has(node.permission) && reachesTo(bundle, place.resource);
  }
  if (node.kind === "hasRole") {
    return bundle.gives.has(node.role) && reachesTo(bundle, place.resource);
  }
  return node.kind === "granted" && bundle.gives.has(place.permission) &&
    bundle.on?.resource === place.resource.name;
}

export class Giver {
  readonly engine: Engine;
  readonly now: number;
  readonly mentions: readonly Mention[];
  readonly #user: User | null;
  /** Rows always come from the app's loaders: one that came with the write may be a request's body. */
  readonly #ancestry: Ancestry;
  readonly #checkers = new Map<number, Checker>();
  readonly #ignoresClosed: boolean;
  #open: Giver | undefined;

  constructor(engine: Engine, user: User | null, ancestry: Ancestry, ignoresClosed = false) {
    this.engine = engine;
    this.now = engine.now();
    this.mentions = mentionsIn(engine.definition);
    this.#user = user;
    this.#ancestry = ancestry;
    this.#ignoresClosed = ignoresClosed;
  }

  /** The same user as if nothing were closed, as for taking access away, and for blocks. */
  get open(): Giver {
    const closes = [...this.engine.definition.resources.values()].some(({ closed }) => closed);
    if (this.#ignoresClosed || !closes) return this;
    const engine = { ...this.engine, now: () => this.now };
    return this.#open ??= new Giver(engine, this.#user, this.#ancestry, true);
  }

  /** The user's checks as they will be at a time. What is held then is held until then. */
  at(time: number = this.now): Checker {
    if (!this.#checkers.has(time)) {
      const engine = { ...this.engine, now: () => time, onLogEnd: undefined };
      const checker = new Checker(engine, this.#user, this.#ancestry);
      checker.evaluator.check.ignoresClosed = this.#ignoresClosed;
      this.#checkers.set(time, checker);
    }
    return this.#checkers.get(time)!;
  }

  /** The permissions of a bundle that a giver must hold, and the parts of rules that it opens. */
  #demands(bundle: Bundle): [PermissionEntry[], Mention[]] {
    const { permissions } = this.engine.definition;
    const entries = [...bundle.gives].flatMap((name) => permissions.get(name) ?? [])
      .filter(({ resource }) => bundle.whole || reachesTo(bundle, resource));
    const opened = this.mentions.filter((one) => !one.leaf.negated && satisfies(bundle, one));
    // Even what gives nothing is not for a stranger to put on an object.
    const view = permissions.get(`${bundle.on?.resource ?? "postern_grant"}.view`);
    const isJudged = !bundle.on && this.mentions.some((one) => satisfies(bundle, one));
    if (entries.length === 0 && view && !isJudged) entries.push(view);
    return [entries, opened];
  }

  /** Whether holding the bundle allows anything, as a role that only blocks does not. */
  givesAccess(bundle: Bundle): boolean {
    const { permissions } = this.engine.definition;
    return [...bundle.gives].some((name) => permissions.has(name)) ||
      this.#demands(bundle)[1].length > 0;
  }

  async outsideScopes(bundle: Bundle): Promise<Shortfall | undefined> {
    const { evaluator } = this.at();
    const [entries, opened] = this.#demands(bundle);
    const isElsewhere = !!evaluator.asker.ceiling &&
      !await this.isWithin(bundle.on, evaluator.asker.ceiling);
    const outside = [...entries, ...opened.map(({ entry }) => entry)]
      .find((entry) => isElsewhere || !evaluator.asker.inScopes(entry));
    return outside && { permission: outside.name, outOfScope: true };
  }

  /** What the user lacks, at a time, to give a bundle. */
  async shortfall(bundle: Bundle, time: number): Promise<Shortfall | undefined> {
    const { evaluator } = this.at(time);
    const [entries, opened] = this.#demands(bundle);
    for (const entry of entries) {
      if (!await this.#holds(evaluator, entry, bundle)) return { permission: entry.name };
    }
    const { resources } = this.engine.definition;
    const keys = this.#ignoresClosed ? [] : exceptedIn(resources.values(), bundle.gives);
    for (const role of evaluator.asker.superuser ? [] : keys) {
      if (!await this.hasRole(evaluator, role, bundle.on)) return { role };
    }
    for (const mention of evaluator.asker.skipsRules ? [] : opened) {
      if (await this.#passes(time, mention, bundle.on)) continue;
      const { entry, leaf: { node } } = mention;
      return { permission: entry.name, ...node.kind === "hasRole" && { role: node.role } };
    }
  }

  /**
   * Whether the user has a role, or one that gives a permission, on an object or above it. The
   * closed objects of `entering` must let that role in.
   */
  async hasRole(
    evaluator: Evaluator,
    name: string,
    on: ObjectKey | undefined,
    entering?: readonly ResourceEntry[],
  ): Promise<boolean> {
    const { resources, rowRoles } = this.engine.definition;
    const resource = resources.get(on ? on.resource : "postern_grant");
    if (!resource || !evaluator.known.roles) return false;
    const stopped = evaluator.check.ignoresClosed;
    const ask = (object?: Subject, directly = false) =>
      evaluator.ask(() =>
        outcomeOf(evaluator.role(name, resource, object, { stopped, entering, directly }))
      );
    // A stub does not tell whether it is beneath a closed object.
    const mayBeShut = !stopped && resource.closable.length > 0;
    if (await ask(on && stubOf(resource, on.id), mayBeShut)) return true;
    const rowTells = mayBeShut || resource.parents.length > 0 ||
      rowRoles.some((entry) => entry.on === resource && !entry.link);
    const row = on && rowTells && await this.#ancestry.rowOf(resource, on.id);
    return !!row && await ask(row);
  }

  /** Whether the row of an object is at hand, or can be loaded. */
  canSee({ resource: name, id }: ObjectKey): boolean {
    const resource = this.engine.definition.resources.get(name)!;
    return this.#ancestry.canLoad(resource) || !!this.#ancestry.named(resource, id).rows;
  }

  /** Whether an object is `top` or beneath it. Everything, which is undefined, is not. */
  async isWithin(on: ObjectKey | undefined, top: ObjectKey): Promise<boolean> {
    if (!on) return false;
    const { definition } = this.engine;
    return await loadingBetween(() =>
      Promise.resolve(isWithin(definition, this.#ancestry, top, [on])[0]!)
    );
  }

  async #holds(
    evaluator: Evaluator,
    entry: PermissionEntry,
    bundle: Bundle,
  ): Promise<boolean> {
    const { on, inherited, gives } = bundle;
    const { resource } = entry;
    const stub = (id?: string) => id === undefined ? id : stubOf(resource, id);
    const holds = (id?: string) => evaluator.ask(() => evaluator.holds(entry, stub(id)));
    // A grant on one folder says nothing of the folders in it.
    const single = on?.resource === resource.name &&
      !(inherited && resource.ancestors.has(resource.name));
    if (!this.#ignoresClosed && resource.closable.length > 0) {
      // What is given may get into closed objects further down. Then so must what the giver has.
      const entering = resource.closable.filter((kind) =>
        (!on || (inherited && kind.ancestors.has(on.resource))) &&
        !(inherited && stops(kind, gives))
      );
      const route = () => outcomeOf(evaluator.route(entry, stub(single ? on.id : undefined)));
      return !!evaluator.asker.standing(entry) || await evaluator.ask(route) ||
        await this.hasRole(evaluator, entry.name, on, entering);
    }
    if (await holds(single ? on.id : undefined)) return true;
    if (!on) return false;
    if (!SUBTREE_RESOURCES.includes(on.resource)) {
      return await this.hasRole(evaluator, entry.name, on);
    }
    const group = single && this.engine.backend && await findGroup(storeOf(this.engine), on.id);
    return !!group && (await Promise.all(group.path.map(holds))).includes(true);
  }

  /** Whether the user gets past a part of a rule that they would let someone else past. */
  async #passes(
    time: number,
    { entry, leaf }: Mention,
    on: ObjectKey | undefined,
  ): Promise<boolean> {
    const checker = this.at(time);
    const { evaluator } = checker;
    const { node, place } = leaf;
    if (node.kind === "hasRole") return await this.hasRole(evaluator, node.role, on);
    const rule = entry.rule!;
    const onParent = leavesOf(rule).some((one) =>
      one.node.kind === "parent" && leavesOf(one).includes(leaf)
    );
    if (!onParent && this.canSee(on!)) {
      const row = await this.#ancestry.rowOf(place.resource, on!.id);
      return !!row && await checker.can(entry.name, row);
    }
    // With no row to ask about, only what lets them past on every row will do.
    for (const { node, negated } of rule.node.kind === "anyOf" ? rule.parts : []) {
      if (node.kind === "hasRole" && !negated && await this.hasRole(evaluator, node.role, on)) {
        return true;
      }
    }
    return await evaluator.ask(() => evaluator.granted(place, stubOf(place.resource, on!.id)));
  }
}
