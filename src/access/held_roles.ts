/* The roles that one user has, from the store and from their own fields. */
import { type Route, toCustomRole } from "../directory/mod.ts";
import {
  type Definition,
  expand,
  type ObjectKey,
  ObjectMap,
  type RowRole,
  type Subject,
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
const CARRIED_KEYS = ["role", "on", "expiresAt"];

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
  /** For a stored one. */
  readonly route?: Route;
  /** For one that a row of the app's gives, perhaps to a team of the user's. */
  readonly from?: {
    readonly entry: RowRole;
    readonly row: Subject;
    readonly expiresAt: number | null;
    readonly team: ObjectKey | undefined;
  };
}

/** A role, wherever it is held. */
type Defined = Pick<HeldRole, "name" | "label" | "gives" | "of">;

type Claim = Pick<HeldRole, "name" | "on" | "route">;

function carriedBy(definition: Definition, user: User, now: () => number): Claim[] {
  const given = definition.userOptions.roles?.(user) ?? [];
  const claims: Claim[] = [];
  for (const one of checkList(given, "roles of the user")) {
    checkKeys(one, CARRIED_KEYS, "read a role of the user");
    if (typeof one.role !== "string") {
      throw invalid(`Invalid role of the user ${show(one.role)}: expected a string`);
    }
    const claim = { name: one.role, on: toRolePlace(definition, one.on), route: undefined };
    const expiresAt = toExpiry(one.expiresAt);
    if (expiresAt === null || expiresAt > now()) claims.push(claim);
  }
  return claims;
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
  /** The custom roles that rows have named: null if there is none, and undefined until that is read. */
  #named: Map<string, Defined | null | undefined> | undefined;
  /** Each role once for each resource on whose objects it is held, or whose own it is. */
  readonly #kinds: { readonly resource: string; readonly gives: HeldRole["gives"] }[] = [];
  /** By object: the first row that was taken in, or the keys of them all once there are more. */
  #seen: ObjectMap<{ first: GrantRow; keys?: Set<string> }> | undefined;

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

  /** What rows name that may be the id of a custom role, and has not been looked for. */
  get wanted(): string[] {
    return [...this.#named ?? []].flatMap(([name, role]) => role === undefined ? name : []);
  }

  /** The role that a row names; null if there is none, and undefined until the store has been asked. */
  named(name: string, hasStore: boolean): Defined | null | undefined {
    const own = this.#definition.roles.get(name);
    if (own || !hasStore || !isId(name)) return own ? { name, gives: own.gives } : null;
    const named = this.#named ??= new Map();
    return named.set(name, named.get(name)).get(name);
  }

  on(resource: string, id: string): readonly HeldRole[] {
    return this.#on.get(resource, id) ?? NO_ROLES;
  }

  /** Whether the user has a role on any object of this resource. */
  hasOn(resource: string): boolean {
    return this.#on.has(resource);
  }

  /** Whether some role gives `name` by way of an object of this resource: it is held on one, or is one's own. */
  givesOn(resource: string, name: string): boolean {
    return this.#kinds.some((kind) => kind.resource === resource && kind.gives.has(name));
  }

  /** Takes in the roles of one read. `rows` are all that it brought, and `asked` was `wanted`. */
  absorb(routes: readonly Route[], rows: readonly GrantRow[], asked: readonly string[]): void {
    this.reads++;
    const definition = this.#definition;
    const custom = new Map<string, Pick<HeldRole, "label" | "gives" | "of">>(
      rows.filter(({ userId }) => userId === DEFINITION).map((row) => {
        const { id, label, gives } = toCustomRole(row);
        const of = { resource: row.resource, id: row.objectId };
        return [id, { label, gives: expand(definition, gives), of }];
      }),
    );
    for (const name of asked) {
      const role = custom.get(name);
      this.#named!.set(name, role ? { name, ...role } : null);
    }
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
    const seen = (this.#seen ??= new ObjectMap()).ensure(row.resource, row.objectId, () => {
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
    if (on) this.#noteKind(on, gives);
    if (of) this.#noteKind(of, gives);
    (on ? this.#on.ensure(on.resource, on.id, () => []) : this.everywhere).push(held);
  }

  #noteKind({ resource }: ObjectKey, gives: HeldRole["gives"]): void {
    if (this.#kinds.some((kind) => kind.gives === gives && kind.resource === resource)) return;
    this.#kinds.push({ resource, gives });
  }
}
