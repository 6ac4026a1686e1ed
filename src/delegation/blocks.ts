/* What keeps a user from a permission that they hold, and so from giving it to someone else. */
import { type Evaluator, reportOnce, rolesInRows } from "../access/mod.ts";
import { pathsAround } from "../directory/mod.ts";
import {
  type Compiled,
  leavesOf,
  mayGive,
  type ObjectKey,
  type PermissionEntry,
  type Place,
  type ResourceEntry,
  type RowRole,
  stubOf,
  type Subject,
  testUser,
} from "../policy/mod.ts";
import { isCustomRoleRow, isRoleRow, roleOf, storeOf } from "../storage/mod.ts";
import { show } from "../support/mod.ts";
import { type Bundle, type Giver, reachesTo } from "./giver.ts";

/** How a part of a rule treats the user on all that a bundle covers, whatever the objects' fields. */
type Standing = "blocked" | "passes" | "depends";

function mayBlock(rule: Compiled): boolean {
  return leavesOf(rule).some(({ node, negated }) =>
    node.kind === "allowed" || (negated && node.kind !== "field")
  );
}

/** The objects on which the user may have a role or a permission. It may name too many. */
async function placesOf(
  giver: Giver,
  name: string,
  entries: readonly RowRole[],
): Promise<ObjectKey[]> {
  const { engine } = giver;
  const { evaluator } = giver.at();
  const { userId, roles, grants } = evaluator.known;
  await grants?.load();
  const inRows = await Promise.all(
    entries.filter((entry) => mayGive(engine.definition, entry, name))
      .map((entry) => rolesInRows(evaluator, entry)),
  );
  const known = [...roles?.all ?? [], ...inRows.flat()].flatMap(({ gives, on }) =>
    on && gives.has(name) ? on : []
  );
  if (!grants) return known;
  const store = storeOf(engine);
  const groupId = [...(await pathsAround(store, grants.memberships)).keys()];
  const grantees = [{ userId }, ...groupId.length > 0 ? [{ userId: "", groupId }] : []];
  const rows = await Promise.all(grantees.map((where) => store.query({ table: "grants", where })));
  const stored = rows.flat().filter((row) =>
    row.objectId &&
    (isRoleRow(row)
      ? isCustomRoleRow(row) || engine.definition.roles.get(roleOf(row))?.gives.has(name)
      : `${row.resource}.${row.action}` === name)
  );
  return [...known, ...stored.map(({ resource, objectId }) => ({ resource, id: objectId }))];
}

/** Judges the rules of what one bundle gives, for the user who would give or take it. */
export class Blocks {
  readonly #giver: Giver;
  readonly #evaluator: Evaluator;
  /** For the roles that lift a block, which count only where they get in. */
  readonly #entering: Evaluator;
  readonly #bundle: Bundle;
  readonly #taking: boolean;
  readonly #standings = new Map<PermissionEntry, Standing>();

  /** For `taking`, a block somewhere beneath the bundle's object does not count. */
  constructor(giver: Giver, bundle: Bundle, taking: boolean) {
    // Closing never lifts a block.
    this.#giver = giver.open;
    this.#evaluator = giver.open.at().evaluator;
    this.#entering = (taking ? giver.open : giver).at().evaluator;
    this.#bundle = bundle;
    this.#taking = taking;
  }

  /** A permission of the bundle that a `not(…)` about the user keeps them from. */
  async find(): Promise<string | undefined> {
    if (this.#evaluator.asker.skipsRules) return undefined;
    const { permissions } = this.#giver.engine.definition;
    for (const name of this.#bundle.gives) {
      const entry = permissions.get(name);
      if (!entry || !reachesTo(this.#bundle, entry.resource)) continue;
      if (await this.#permission(entry) === "blocked") return name;
    }
  }

  async #permission(entry: PermissionEntry): Promise<Standing> {
    if (entry.rule && !this.#standings.has(entry)) {
      // Set first, for a rule that asks for itself on a parent.
      this.#standings.set(entry, "depends");
      if (mayBlock(entry.rule)) this.#standings.set(entry, await this.#rule(entry.rule));
    }
    return this.#standings.get(entry) ?? "depends";
  }

  async #rule(rule: Compiled): Promise<Standing> {
    const { node, negated } = rule;
    if (node.kind === "allOf" || node.kind === "anyOf") {
      const parts = await Promise.all(rule.parts.map((part) => this.#rule(part)));
      if (node.kind === "anyOf" && parts.includes("passes")) return "passes";
      if (parts.includes("blocked")) return "blocked";
      return parts.includes("depends") ? "depends" : "passes";
    }
    if (node.kind === "parent") return await this.#rule(rule.parts[0]!);
    if (node.kind === "allowed" && !negated) {
      const asked = this.#giver.engine.definition.permissions.get(node.permission)!;
      return await this.#permission(asked) === "blocked" ? "blocked" : "depends";
    }
    const matches = await this.#matches(rule);
    if (matches === undefined) return "depends";
    return negated ? (matches ? "blocked" : "passes") : matches ? "passes" : "depends";
  }

  /** Whether a leaf, without its `not`, matches the user; undefined if it is not about them. */
  async #matches({ node, place, negated }: Compiled): Promise<boolean | undefined> {
    const evaluator = this.#evaluator;
    const { on } = this.#bundle;
    switch (node.kind) {
      case "hasRole":
        return await this.#giver.hasRole(negated ? evaluator : this.#entering, node.role, on) ||
          (negated &&
            await this.#someBeneath(
              node.role,
              place.resource,
              (one) => this.#giver.hasRole(evaluator, node.role, one),
            ));
      case "inGroup":
        return await evaluator.ask(() => evaluator.inGroup(node.group, node.role));
      case "whereUser":
        try {
          return testUser(node.test, evaluator.user!);
        } catch {
          // In a check an earlier part guards it. What cannot be told lifts no block.
          return negated;
        }
      case "granted":
        return negated ? await this.#isGranted(place) : undefined;
      case "allowed":
        return await this.#isAllowedAbove(node.permission, place.resource) ||
          await this.#isAllowedBeneath(node.permission) || undefined;
    }
  }

  /** Whether it would be given on more than one object, any of which may have a block. */
  get #spreads(): boolean {
    return !this.#taking && (!this.#bundle.on || this.#bundle.inherited);
  }

  /**
   * Someone who is suspended from one project must not give a role on all of its organisation. This
   * tests the objects in the bundle's on which they have `name`, and which bear on those of `ruled`.
   */
  async #someBeneath(
    name: string,
    ruled: ResourceEntry,
    test: (object: ObjectKey) => Promise<boolean>,
  ): Promise<boolean> {
    if (!this.#spreads) return false;
    const [giver, { on }] = [this.#giver, this.#bundle];
    const { resources, rowRoles } = giver.engine.definition;
    const matters = ({ resource }: Pick<ObjectKey, "resource">) =>
      (resource === ruled.name || ruled.ancestors.has(resource)) &&
      (!on || resources.get(resource)!.ancestors.has(on.resource));
    const entries = rowRoles.filter((entry) => matters({ resource: entry.on.name }));
    const found = await Promise.all(
      (await placesOf(giver, name, entries)).filter(matters).map(async (object) =>
        await test(object) && (!on || await giver.isWithin(object, on))
      ),
    );
    return found.includes(true);
  }

  async #rowOf(resource: ResourceEntry, object: ObjectKey): Promise<Subject | undefined> {
    const canSee = object.resource === resource.name && this.#giver.canSee(object);
    return canSee ? await this.#evaluator.known.ancestry.rowOf(resource, object.id) : undefined;
  }

  /** Undefined if the bundle is for more than one object, and the user is granted none of them. */
  async #isGranted(place: Place): Promise<boolean | undefined> {
    const [evaluator, { on }, { permission, resource }] = [this.#evaluator, this.#bundle, place];
    const isOn = (row: Subject) => evaluator.ask(() => evaluator.granted(place, row));
    const own = on?.resource === resource.name ? await isOn(stubOf(resource, on.id)) : undefined;
    const test = async (object: ObjectKey) =>
      object.resource === resource.name &&
      await isOn(await this.#rowOf(resource, object) ?? stubOf(resource, object.id));
    return own || await this.#someBeneath(permission, resource, test) || own;
  }

  /** Whether the user is known to be allowed a permission on something that the bundle covers. */
  async #isAllowedBeneath(permission: string): Promise<boolean> {
    const evaluator = this.#evaluator;
    const entry = evaluator.engine.definition.permissions.get(permission)!;
    const { resource, rule } = entry;
    const { on } = this.#bundle;
    if (!this.#spreads || (on && !resource.ancestors.has(on.resource))) return false;
    const test = async (object: ObjectKey | undefined) => {
      const row = object && await this.#rowOf(resource, object);
      if (row) return await evaluator.ask(() => evaluator.allowed(permission, row, false));
      const stub = object?.resource === resource.name ? stubOf(resource, object.id) : undefined;
      const holds = await evaluator.ask(() => evaluator.holds(entry, stub)) ||
        await this.#giver.hasRole(evaluator, permission, object);
      return holds && (!rule || await this.#alwaysPasses(rule, object));
    };
    const roles = (rule ? leavesOf(rule) : [])
      .flatMap(({ node, negated }) => node.kind === "hasRole" && !negated ? node.role : []);
    const found = await Promise.all([
      test(on),
      ...[permission, ...roles].map((name) => this.#someBeneath(name, resource, test)),
    ]);
    return found.includes(true);
  }

  /** Whether the user passes a rule on all that is beneath an object, whatever its fields. */
  async #alwaysPasses(rule: Compiled, on: ObjectKey | undefined): Promise<boolean> {
    const { node, negated, parts } = rule;
    if (node.kind === "hasRole") {
      return await this.#giver.hasRole(this.#evaluator, node.role, on) !== negated;
    }
    if (node.kind === "inGroup" || node.kind === "whereUser") {
      return await this.#matches(rule) !== negated;
    }
    if (node.kind !== "allOf" && node.kind !== "anyOf") return false;
    const passes = await Promise.all(parts.map((part) => this.#alwaysPasses(part, on)));
    return node.kind === "allOf" ? !passes.includes(false) : passes.includes(true);
  }

  /** Whether the user is allowed a permission on the bundle's object, or on one above it. */
  async #isAllowedAbove(permission: string, resource: ResourceEntry): Promise<boolean> {
    const evaluator = this.#evaluator;
    const { ancestry, engine } = evaluator.known;
    const { on } = this.#bundle;
    if (!on || !ancestry.canLoad(resource)) return false;
    const start = ancestry.named(engine.definition.resources.get(on.resource)!, on.id);
    const above = await ancestry.above(start.alone, (node) => ancestry.canLoad(node.resource));
    const nodes = above.filter((node) => node.resource === resource);
    await ancestry.load(nodes);
    const answers = nodes.flatMap(({ rows }) => rows!)
      .map((row) => evaluator.ask(() => evaluator.allowed(permission, row, false)));
    return (await Promise.all(answers)).includes(true);
  }
}

/** The `view` permission of an object, if its rule keeps the user from that object at a time. */
export async function keptFromView(
  giver: Giver,
  on: ObjectKey,
  time: number,
): Promise<string | undefined> {
  const { evaluator } = giver.at(time);
  const { ancestry, engine } = evaluator.known;
  const view = engine.definition.permissions.get(`${on.resource}.view`);
  if (!view?.rule || evaluator.asker.skipsRules) return undefined;
  const { name, resource, rule } = view;
  if (!giver.canSee(on)) {
    const message = `Cannot apply the rule of ${show(name)} to those who give access: ` +
      `there is no loader; pass loadMany.${resource.name} to createAuthz`;
    return void reportOnce(engine, name, message);
  }
  const row = await ancestry.rowOf(resource, on.id);
  return row && await evaluator.ask(() => rule.test(row, evaluator)) ? undefined : name;
}
