import { type Route, routesOf, toUserGroup } from "../directory/mod.ts";
import type { UserGroup } from "../policy/mod.ts";
import { type Backend, ignoringCase, isLive, type PlacedMembership } from "../storage/mod.ts";
import { foldId } from "../support/mod.ts";

/** Routes by permission. */
type Routes = Map<string, Route>;

interface Batch {
  readonly objects: Map<string, { readonly resource: string; readonly id: string }>;
  readonly done: Promise<void>;
}

/** Microtasks that a read waits, so that checks behind a few resolved promises still join it. */
const GATHERING_TURNS = 8;

function keyOf(resource: string, id: string): string {
  return `${resource}.${foldId(id)}`;
}

/** What one access has read from the store, and the batching of what it has yet to read. */
export class GrantCache {
  /** Grants on whole types; undefined until the first read. */
  typeWide: Routes | undefined;
  /** All live memberships, if the policy looks at groups. */
  memberships: readonly PlacedMembership[] = [];
  readonly #backend: Backend;
  readonly #userId: string;
  readonly #withGroups: boolean;
  readonly #now: () => number;
  readonly #objects = new Map<string, Routes>();
  readonly #reading = new Set<Batch>();
  #wanted: Batch["objects"] = new Map();
  #gathering: Batch | undefined;
  #groups: readonly UserGroup[] | undefined;

  constructor(backend: Backend, userId: string, withGroups: boolean, now: () => number) {
    this.#backend = ignoringCase(backend);
    this.#userId = userId;
    this.#withGroups = withGroups;
    this.#now = now;
  }

  get groups(): readonly UserGroup[] {
    return this.#groups ??= Object.freeze(
      this.memberships.map((row) => toUserGroup(row.group!, row)),
    );
  }

  /** The grants on one object; undefined until they are read. */
  on(resource: string, id: string): Routes | undefined {
    return this.#objects.get(keyOf(resource, id));
  }

  /** Adds an object to the next read, should there be one. */
  expect(resource: string, id: string): void {
    if (!this.on(resource, id)) this.#wanted.set(keyOf(resource, id), { resource, id });
  }

  /** Reads the type-wide grants, the groups and, unless `id` is "", one object's grants. */
  load(resource: string, id: string): Promise<void> {
    if (id ? this.on(resource, id) : this.typeWide) return Promise.resolve();
    for (const batch of this.#reading) {
      if (!id || batch.objects.has(keyOf(resource, id))) return batch.done;
    }
    if (id) this.expect(resource, id);
    this.#gathering ??= { objects: this.#wanted, done: this.#read() };
    return this.#gathering.done;
  }

  async #read(): Promise<void> {
    for (let turn = 0; turn < GATHERING_TURNS; turn++) await undefined;
    const batch = this.#gathering!;
    this.#gathering = undefined;
    this.#wanted = new Map();
    this.#reading.add(batch);
    try {
      const first = !this.typeWide;
      const holdings = await this.#backend.holdings({
        userId: this.#userId,
        typeWide: first,
        groups: first && this.#withGroups,
        objects: [...batch.objects.values()],
      });
      const now = this.#now();
      const typeWide: Routes = new Map();
      for (const key of batch.objects.keys()) this.#objects.set(key, new Map());
      for (const route of routesOf(holdings, this.#userId, now)) {
        const { resource, objectId, action } = route.grant;
        const routes = objectId ? this.on(resource, objectId) : typeWide;
        const permission = `${resource}.${action}`;
        // Of several routes, an explanation should show the plainest.
        if (!routes?.has(permission) || !route.membership) routes?.set(permission, route);
      }
      if (!this.typeWide) {
        this.typeWide = typeWide;
        this.memberships = holdings.memberships.filter((row) => isLive(row, now));
      }
    } finally {
      this.#reading.delete(batch);
    }
  }
}
