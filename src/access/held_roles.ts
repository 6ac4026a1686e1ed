/* The roles that one user has, from the store and from their own fields. */
import { type Route, toCustomRole } from "../directory/mod.ts";
import {
  type Definition,
  expand,
  type ObjectKey,
  ObjectMap,
  toRolePlace,
  type User,
} from "../policy/mod.ts";
import {
  DEFINITION,
  EVERYTHING,
  type GrantRow,
  isCustomRoleRow,
  KEYS,
  roleOf,
  valuesOf,
} from "../storage/mod.ts";
import { checkKeys, checkList, invalid, isId, show, toExpiry } from "../support/mod.ts";

const NO_ROLES: readonly HeldRole[] = [];

export interface HeldRole {
  /** Its name, or a custom role's id. */
  readonly name: string;
  /** A custom role's label. */
  readonly label?: string;
  /** The permissions and roles that it leads to. */
  readonly gives: ReadonlySet<string>;
  /** Undefined for everything. */
  readonly on: ObjectKey | undefined;
  /** For a custom role: the object outside of which it gives nothing. */
  readonly of?: ObjectKey;
  /** Undefined for one that the user carries. */
  readonly route?: Route;
}

type Claim = Pick<HeldRole, "name" | "on" | "route">;

function carriedBy(definition: Definition, user: User, now: () => number): Claim[] {
  const given = definition.userOptions.roles?.(user) ?? [];
  return checkList(given, "roles of the user").flatMap((one) => {
    checkKeys(one, ["role", "on", "expiresAt"], "read a role of the user");
    if (typeof one.role !== "string") {
      throw invalid(`Invalid role of the user ${show(one.role)}: expected a string`);
    }
    const claim = { name: one.role, on: toRolePlace(definition, one.on) };
    const expiresAt = toExpiry(one.expiresAt);
    return expiresAt === null || expiresAt > now() ? [claim] : [];
  });
}

export class HeldRoles {
  readonly all: HeldRole[] = [];
  readonly everywhere: HeldRole[] = [];
  /** Those that are neither the policy's nor, as far as is known, custom ones. */
  unknown: Claim[] = [];
  /** How many reads of the store it has taken in. */
  reads = 0;
  readonly #definition: Definition;
  readonly #on = new ObjectMap<HeldRole[]>();
  readonly #places = new Map<string, Set<string>>();
  /** By object: the first row that was taken in, or the keys of them all once there are more. */
  readonly #seen = new ObjectMap<{ first: GrantRow; keys?: Set<string> }>();

  constructor(definition: Definition, user: User | null, now: () => number) {
    this.#definition = definition;
    for (const claim of user ? carriedBy(definition, user, now) : []) {
      this.#add(claim, definition.roles.get(claim.name));
    }
  }

  /** What the user carries that may be the id of a custom role. */
  get unresolved(): string[] {
    return [...new Set(this.unknown.filter(({ route }) => !route).map(({ name }) => name))]
      .filter(isId);
  }

  on(resource: string, id: string): readonly HeldRole[] {
    return this.#on.get(resource, id) ?? NO_ROLES;
  }

  /** Whether the user has a role on any object of this resource. */
  hasOn(resource: string): boolean {
    return this.#on.has(resource);
  }

  /** The resources of the objects that decide whether some role gives `name`. */
  placesOf(name: string): ReadonlySet<string> {
    let places = this.#places.get(name);
    if (!places) {
      this.#places.set(name, places = new Set());
      for (const { gives, on, of } of this.all) {
        if (on && gives.has(name)) places.add(on.resource);
        if (of && gives.has(name)) places.add(of.resource);
      }
    }
    return places;
  }

  /** Takes in the roles of one read. `rows` are all that it brought. */
  absorb(routes: readonly Route[], rows: readonly GrantRow[]): void {
    this.reads++;
    const definition = this.#definition;
    const custom = new Map<string, Pick<HeldRole, "label" | "gives" | "of">>(
      rows.filter(({ userId }) => userId === DEFINITION).map((row) => {
        const { id, label, gives } = toCustomRole(row);
        const of = { resource: row.resource, id: row.objectId };
        return [id, { label, gives: expand(definition, gives), of }];
      }),
    );
    const carried = this.unknown.filter(({ name, route }) => !route && custom.has(name));
    this.unknown = this.unknown.filter((claim) => !carried.includes(claim));
    for (const claim of carried) this.#add(claim, custom.get(claim.name));

    for (const route of routes) {
      const { grant } = route;
      if (!this.#isNew(grant)) continue;
      const name = roleOf(grant);
      const on = grant.objectId ? { resource: grant.resource, id: grant.objectId } : undefined;
      if (!on && grant.resource !== EVERYTHING) continue;
      this.#add(
        { name, on, route },
        (isCustomRoleRow(grant) ? custom : definition.roles).get(name),
      );
    }
  }

  /** Most objects have one row, which is then spared the making of its key. */
  #isNew(row: GrantRow): boolean {
    let isFirst = false;
    const seen = this.#seen.ensure(row.resource, row.objectId, () => {
      isFirst = true;
      return { first: row };
    });
    if (isFirst) return true;
    const keyOf = (row: GrantRow) => valuesOf(row, KEYS.grants).join("\0");
    const keys = seen.keys ??= new Set([keyOf(seen.first)]);
    return keys.size < keys.add(keyOf(row)).size;
  }

  #add(claim: Claim, role: Pick<HeldRole, "label" | "gives" | "of"> | undefined): void {
    if (!role) return void this.unknown.push(claim);
    const { gives, of, label } = role;
    const { name, on, route } = claim;
    const held = { name, on, route, gives, of, label: of && label };
    this.all.push(held);
    if (this.#places.size > 0) this.#places.clear();
    (on ? this.#on.ensure(on.resource, on.id, () => []) : this.everywhere).push(held);
  }
}
