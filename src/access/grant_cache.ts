import { type Route, routesOf, toUserGroup } from "../directory/mod.ts";
import {
  identityOf,
  type ObjectKey,
  ObjectMap,
  type PermissionEntry,
  type UserGroup,
} from "../policy/mod.ts";
import {
  type Backend,
  isLive,
  isRoleRow,
  type PlacedMembership,
  spelledOut,
  storeOf,
  type Sweep,
} from "../storage/mod.ts";
import { Gatherer } from "../support/mod.ts";
import type { Sources } from "./sources.ts";
import type { HeldRoles } from "./held_roles.ts";

/** Routes by permission. */
type Routes = Map<string, Route>;

/** One call of the store, from when it is first asked for until it has ended. */
interface Read {
  readonly objects: Map<string, ObjectKey>;
  readonly sweep: Set<string>;
  /** Whether something other than a check of objects waits for it. */
  whole?: boolean;
  done?: Promise<void>;
}

const newRead = (): Read => ({ objects: new Map(), sweep: new Set() });

/** An access that asks more often than this, or about more objects at once, is better served whole. */
const [MAX_PARTIAL_READS, MAX_BRIEF_OBJECTS] = [4, 32];

/** What one access has read from the store, and the batching of what it has yet to read. */
export class GrantCache {
  /** Grants on whole types; undefined until the first read. See `knowsType` for one that is missing. */
  typeWide: Routes | undefined;
  /** Live memberships: all of them, with their groups, if the policy looks at groups. */
  memberships: readonly PlacedMembership[] = [];
  readonly #engine: Sources;
  readonly #backend: Backend;
  readonly #userId: string;
  readonly #roles: HeldRoles | undefined;
  /** The permissions that were read, with the object or by a sweep. */
  readonly #routes = new ObjectMap<Routes>();
  readonly #read = new ObjectMap<true>();
  /** By resource: what a sweep has brought all of. */
  readonly #swept = new Map<string, "nothing" | "roles" | "everything">();
  readonly #reading = new Set<Read>();
  readonly #gatherer = new Gatherer<never>(() => this.#fetchNext());
  /** Whether a read has brought all grants on types, and has swept the parents. */
  #isWhole = false;
  /** The resources whose grants on types have come; undefined once all have. */
  #types: string[] | undefined = [];
  #partialReads = 0;
  #next = newRead();
  #groups: readonly UserGroup[] | undefined;

  /** `roles` takes in the roles that are read. */
  constructor(engine: Sources, userId: string, roles: HeldRoles | undefined) {
    this.#engine = engine;
    // It only reads holdings, so it spares each request the wrapper that `storeOf` makes.
    this.#backend = engine.backend ?? storeOf(engine);
    this.#userId = userId;
    this.#roles = roles;
  }

  get groups(): readonly UserGroup[] {
    return this.#groups ??= Object.freeze(
      this.memberships.map((row) => toUserGroup(row.group!, row)),
    );
  }

  /** The grant on one object: null if there is none, undefined if that is not read yet. */
  route({ resource, name }: PermissionEntry, id: string): Route | null | undefined {
    return this.#routes.get(resource.name, id)?.get(name) ??
      (this.#knows(resource.name, id) ? null : undefined);
  }

  /** Whether the grants on this whole type have been read. */
  knowsType(resource: string): boolean {
    return this.#types?.includes(resource) ?? true;
  }

  /** Whether all of the user's roles on this resource, or on one object of it, have been read. */
  knowsRoles(resource: string, id?: string): boolean {
    return (this.#swept.get(resource) ?? "nothing") !== "nothing" ||
      (id !== undefined && !!this.#read.get(resource, id));
  }

  knowsPermissions(resource: string): boolean {
    return this.#swept.get(resource) === "everything";
  }

  /** The objects on which a grant that has been read gives this permission. */
  objectsWith({ name, resource }: PermissionEntry): string[] {
    return [...this.#routes.valuesOf(resource.name)].flatMap((routes) =>
      routes.get(name)?.grant.objectId ?? []
    );
  }

  /** Adds an object to the next read, should there be one. */
  expect(resource: string, id: string): void {
    if (!this.#knows(resource, id)) {
      this.#next.objects.set(identityOf(resource, id), { resource, id });
    }
  }

  /**
   * Reads the type-wide grants, the groups, the grants on these objects and those swept resources.
   * With `brief`, for a user in very many groups or roles it may read only what bears on the objects.
   */
  async load(
    objects: readonly ObjectKey[] = [],
    sweep: readonly string[] = [],
    brief = false,
  ): Promise<void> {
    const reading = [...this.#reading];
    const waits = new Set<Read>();
    for (const { resource, id } of objects) {
      if (this.#knows(resource, id)) continue;
      const identity = identityOf(resource, id);
      const read = reading.find((read) => read.objects.has(identity)) ?? this.#next;
      read.objects.set(identity, { resource, id });
      waits.add(read);
    }
    for (const resource of sweep) {
      if (this.#swept.has(resource)) continue;
      const read = reading.find((read) => read.sweep.has(resource)) ?? this.#next;
      read.sweep.add(resource);
      waits.add(read);
    }
    const whole = !brief || waits.size === 0;
    if (waits.size === 0 && (!this.#isWhole || this.#roles?.wanted.length)) {
      waits.add(reading[0] ?? this.#next);
    }
    if (waits.has(this.#next)) {
      this.#next.whole ||= whole;
      this.#next.done ??= this.#gatherer.add();
    }
    await (waits.size === 1
      ? [...waits][0]!.done
      : Promise.all([...waits].map(({ done }) => done)));
    // The read that it joined was a brief one.
    if (whole && !this.#isWhole) await this.load();
  }

  /** For a list, once a bounded sweep has left rows of these resources out. */
  sweepPastLimit(resources: readonly string[], extent: "all" | "custom"): Promise<void> {
    return this.#fetch([], { resources, extent });
  }

  #knows(resource: string, id: string): boolean {
    return this.knowsPermissions(resource) || !!this.#read.get(resource, id);
  }

  async #fetchNext(): Promise<void> {
    const read = this.#next;
    this.#next = newRead();
    this.#reading.add(read);
    const brief = !read.whole && read.objects.size <= MAX_BRIEF_OBJECTS &&
      (this.#isWhole || this.#partialReads < MAX_PARTIAL_READS);
    // An object's ancestors are not known before its parents are loaded, so the roles on all of
    // them come with the first read. One that was partial is not tried again as a brief one.
    for (
      const { name, isParent } of this.#roles && !this.#isWhole && !(brief && this.typeWide)
        ? this.#engine.definition.resources.values()
        : []
    ) {
      if (isParent) read.sweep.add(name);
    }
    const resources = [...read.sweep];
    try {
      await this.#fetch(
        [...read.objects.values()],
        resources.length > 0 ? { resources, extent: "bounded" } : undefined,
        brief,
      );
    } finally {
      this.#reading.delete(read);
    }
  }

  async #fetch(
    objects: readonly ObjectKey[],
    sweep: Sweep | undefined,
    brief = false,
  ): Promise<void> {
    const first = !this.#isWhole;
    const isRetry = brief && !!this.typeWide;
    const wanted = this.#roles?.wanted ?? [];
    const customRoles = this.#roles && [...first ? this.#roles.unresolved : [], ...wanted];
    const holdings = await this.#backend.holdings({
      userId: this.#userId,
      typeWide: first,
      groups: first && this.#engine.definition.usesGroups,
      onlyReached: !this.#engine.definition.usesGroups,
      brief,
      objects: spelledOut(objects),
      sweep,
      customRoles,
    });
    const now = this.#engine.now();
    const memberships = holdings.memberships.filter((row) => isLive(row, now));
    const routes = routesOf(holdings, this.#userId, now);
    const roles: Route[] = [];
    const typeWide: Routes = (first && this.typeWide) || new Map();
    for (const route of routes) {
      const { resource, objectId, action } = route.grant;
      if (isRoleRow(route.grant)) {
        roles.push(route);
        continue;
      }
      const known = objectId ? this.#routes.ensure(resource, objectId, () => new Map()) : typeWide;
      const permission = `${resource}.${action}`;
      // Of several routes, an explanation should show the plainest.
      if (!known.has(permission) || !route.membership) known.set(permission, route);
    }
    this.#roles?.absorb(roles, holdings.grants, wanted);
    for (const { resource, id } of objects) this.#read.ensure(resource, id, () => true);
    const swept = sweep && sweep.extent !== "custom" && !holdings.partial ? sweep.resources : [];
    for (const resource of swept) {
      // Groups' permissions on objects are not swept.
      const all = memberships.length > 0 ? "roles" : "everything";
      this.#swept.set(resource, holdings.overflowed?.includes(resource) ? "nothing" : all);
    }
    if (this.#isWhole) return;
    this.typeWide = typeWide;
    this.memberships = memberships;
    this.#isWhole = !holdings.partial && !isRetry;
    this.#partialReads++;
    if (holdings.partial !== "types") this.#types = undefined;
    for (const { resource } of objects) this.#types?.push(resource);
  }
}
