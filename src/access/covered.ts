/* The objects on which a user's grants and roles give something, as a condition. */
import { grantedObjects, rememberTest } from "../directory/mod.ts";
import {
  type ConditionNode,
  type Definition,
  identityOf,
  type Level,
  type Link,
  type ObjectKey,
  type PermissionEntry,
  type ResourceEntry,
  type StoredGrants,
} from "../policy/mod.ts";
import { POLICY_ROLE } from "../storage/mod.ts";
import { type Evaluator, outcomeOf } from "./evaluator.ts";
import type { HeldRole } from "./held_roles.ts";
import { customRolesIn, entriesAbove, needsRelations, RoleRelations } from "./role_relations.ts";
import type { Counting } from "./search_context.ts";

/** `true` and `false` stand for all objects and none. */
export type Folded = ConditionNode | boolean;

export function foldAll(kind: "allOf" | "anyOf", parts: readonly Folded[]): Folded {
  const decisive = kind === "anyOf";
  if (parts.includes(decisive)) return decisive;
  const open = parts.filter((part) => typeof part !== "boolean");
  return open.length > 1 ? { kind, of: open } : open[0] ?? !decisive;
}

/** Some objects of one resource. */
type Roots = Pick<Level, "ids" | "stored">;

export class Coverage {
  readonly #evaluator: Evaluator;
  readonly #definition: Definition;
  readonly #schema: string | undefined;
  readonly #listed: ResourceEntry;
  #swept: Promise<void> | undefined;
  #inRows: Promise<HeldRole[]> | undefined;

  /** `listed` is the resource of the list. */
  constructor(evaluator: Evaluator, listed: ResourceEntry) {
    this.#evaluator = evaluator;
    this.#definition = evaluator.engine.definition;
    this.#schema = evaluator.engine.backend?.sharedSchema;
    this.#listed = listed;
  }

  /** The fields that every node about a link has. */
  across({ field, resource }: Link): { field: string; resource: string; schema?: string } {
    return {
      field,
      resource: resource.name,
      ...this.#schema !== undefined && { schema: this.#schema },
    };
  }

  /** Reads the type-wide grants, the groups, and the roles on the listed objects, above them and on teams. */
  read(): Promise<void> {
    return this.#swept ??= (async () => {
      const { grants, roles } = this.#evaluator.known;
      const teams = entriesAbove(this.#definition, this.#listed)
        .flatMap(({ holders }) => holders?.link.resource ?? []);
      const lineages = [this.#listed, ...teams].flatMap((one) => [one.name, ...one.ancestors]);
      const resources = roles ? [...new Set(lineages)] : [];
      await Promise.all([
        grants?.load([], resources),
        // A failure is thrown where the roles are needed, which they may not be.
        roles && this.#customRoles().catch(() => {}),
      ]);
      const left = grants ? resources.filter((name) => !grants.knowsRoles(name)) : [];
      // A query can find the policy's roles by itself, but not what custom ones give.
      if (left.length > 0) {
        await grants!.sweepPastLimit(left, this.#schema === undefined ? "all" : "custom");
      }
    })();
  }

  /** What `granted()` matches among the objects of a resource. */
  direct(entry: PermissionEntry, resource: ResourceEntry): Promise<Folded> {
    return this.#covered(
      entry.name,
      resource,
      { directly: true },
      resource === entry.resource ? entry : undefined,
    );
  }

  /** The objects on which a grant or a role gives a permission. Type-wide grants are not looked at. */
  held(entry: PermissionEntry, stopped: boolean): Promise<Folded> {
    const counting = { stopped, notOwn: entry.action === "add" };
    return this.#covered(entry.name, entry.resource, counting, entry);
  }

  withRole(role: string, resource: ResourceEntry, stopped: boolean): Promise<Folded> {
    return this.#covered(role, resource, { stopped }, undefined);
  }

  /** The listed objects that are the user's ceiling or beneath it, closed or not. */
  withinCeiling(): Folded {
    const [evaluator, listed] = [this.#evaluator, this.#listed];
    const top = evaluator.asker.ceiling!;
    if (!needsRelations(this.#definition, listed)) return this.#under(listed, [top], true);
    const test = new RoleRelations(evaluator, [], () => undefined).inside(listed, top);
    if (typeof test === "boolean") return test;
    rememberTest(test, (row) => evaluator.ask(() => evaluator.isWithin(listed, row)));
    return { kind: "related", field: listed.id, test };
  }

  async #covered(
    name: string,
    resource: ResourceEntry,
    counting: Counting,
    entry: PermissionEntry | undefined,
  ): Promise<Folded> {
    const { roles } = this.#evaluator.known;
    if (roles) await this.read();
    if (roles && needsRelations(this.#definition, resource)) {
      const granted = await this.#granted(entry, "", { ids: [] });
      const related = await this.#related(name, resource, counting);
      return foldAll("anyOf", [this.#rooted(resource, granted), related]);
    }
    const inherits = !counting.directly;
    const giving = (roles?.all ?? []).filter(({ gives, on }) =>
      gives.has(name) && (inherits || on?.resource === resource.name)
    );
    const identity = (key: ObjectKey) => identityOf(key.resource, key.id);
    // A custom role that is held on its own object reaches nothing outside it.
    const isPlain = ({ on, of }: HeldRole) => !of || (!!on && identity(on) === identity(of));
    const plain = giving.filter(isPlain);
    if (plain.some(({ on }) => !on)) return true;

    const inherited = (kind: string): Roots => ({
      ids: idsOf(plain.map(({ on }) => on!), kind),
      ...this.#stored(kind, "", name),
    });
    const own = await this.#granted(entry, name, inherited(resource.name));
    const parts = [this.#rooted(resource, own, inherits ? inherited : undefined)];

    const byOwner = new Map<string, HeldRole[]>();
    for (const role of giving.filter((role) => !isPlain(role))) {
      byOwner.set(identity(role.of!), [...byOwner.get(identity(role.of!)) ?? [], role]);
    }
    for (const held of byOwner.values()) {
      const places = held.flatMap(({ on }) => on ?? []);
      parts.push(foldAll("allOf", [
        places.length < held.length || this.#under(resource, places, inherits),
        this.#under(resource, [held[0]!.of!], true),
      ]));
    }
    return foldAll("anyOf", parts);
  }

  async #related(name: string, resource: ResourceEntry, counting: Counting): Promise<Folded> {
    const evaluator = this.#evaluator;
    const held = [...await this.#customRoles(), ...evaluator.known.roles!.all];
    const test = new RoleRelations(evaluator, held, (kind, roles) => this.#unread(kind, "", roles))
      .find(name, resource, counting);
    if (typeof test === "boolean") return test;
    rememberTest(
      test,
      (row) => evaluator.ask(() => outcomeOf(evaluator.role(name, resource, row, counting))),
    );
    return { kind: "related", field: resource.id, test };
  }

  #customRoles(): Promise<HeldRole[]> {
    const entries = entriesAbove(this.#definition, this.#listed);
    return this.#inRows ??= customRolesIn(this.#evaluator, entries);
  }

  /** These objects and, if `inherits`, those beneath them. */
  #under(resource: ResourceEntry, objects: readonly ObjectKey[], inherits: boolean): Folded {
    const roots = (kind: string) => ({ ids: idsOf(objects, kind) });
    return this.#rooted(resource, roots(resource.name), inherits ? roots : undefined);
  }

  /** Grants of `action`, unless it is "", and the roles that give `name`, as far as they are unread. */
  #stored(resource: string, action: string, name: string): Pick<Roots, "stored"> {
    const roles = [...this.#definition.roles.values()].filter(({ gives }) => gives.has(name));
    const stored = this.#unread(resource, action, roles.map(({ name }) => name));
    return stored ? { stored } : {};
  }

  /** The subquery for those grants and these roles. */
  #unread(resource: string, action: string, names: readonly string[]): StoredGrants | undefined {
    const { grants, roles: held, userId, engine } = this.#evaluator.known;
    if (!grants || this.#schema === undefined) return undefined;
    const roles = !held || grants.knowsRoles(resource) ? [] : names.map((one) => POLICY_ROLE + one);
    if (!action && roles.length === 0) return undefined;
    const at = new Date(engine.now()).toISOString();
    return {
      schema: this.#schema,
      user: userId,
      resource,
      action,
      ...roles.length > 0 && { roles },
      at,
    };
  }

  /** `roots`, and the objects with a grant of the permission. */
  async #granted(entry: PermissionEntry | undefined, name: string, roots: Roots): Promise<Roots> {
    const { grants, userId, engine } = this.#evaluator.known;
    if (!entry || !grants) return roots;
    const resource = entry.resource.name;
    const known = grants.knowsPermissions(resource);
    if (!known && this.#schema !== undefined) {
      return { ...roots, ...this.#stored(resource, entry.action, name) };
    }
    const ids = known
      ? grants.objectsWith(entry)
      : await grantedObjects(engine.backend!, userId, entry, engine.now());
    return { ...roots, ids: [...new Set([...roots.ids, ...ids])] };
  }

  /** The objects in `own`, and those beneath what `above` gives for each resource. */
  #rooted(resource: ResourceEntry, own: Roots, above?: (resource: string) => Roots): Folded {
    const field = resource.id;
    const parts: Folded[] = this.#evaluator.engine.rows?.lacksIds(resource) ? [] : [
      own.ids.length > 0 && { kind: "ids", field, ids: own.ids },
      !!own.stored && { kind: "storedGrants", field, ...own.stored },
    ];
    if (!above) return foldAll("anyOf", parts);
    const { resources } = this.#definition;
    const roots = new Map([...resource.ancestors].map((name) => [name, above(name)]));
    const hasRoots = (name: string) => roots.get(name)!.ids.length > 0 || !!roots.get(name)!.stored;
    const leads = ({ name, ancestors }: ResourceEntry) => [name, ...ancestors].some(hasRoots);
    for (const link of resource.parents.filter((link) => leads(link.resource))) {
      const levels = [...new Set([link.resource.name, ...link.resource.ancestors])]
        .map((name) => resources.get(name)!).filter(leads)
        .map(({ name, id, parents }): [string, Level] => [name, {
          ...roots.get(name)!,
          key: id,
          parents: Object.fromEntries(
            parents.filter((up) => leads(up.resource)).map((up) => [up.resource.name, up.field]),
          ),
        }]);
      parts.push({ kind: "beneath", ...this.across(link), levels: Object.fromEntries(levels) });
    }
    return foldAll("anyOf", parts);
  }
}

function idsOf(objects: readonly ObjectKey[], resource: string): string[] {
  return [...new Set(objects.filter((one) => one.resource === resource).map(({ id }) => id))];
}
