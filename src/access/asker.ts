import {
  ceilingOf,
  checkUser,
  type Definition,
  isInScopes,
  type ObjectKey,
  type PermissionEntry,
  scopesOf,
  type User,
} from "../policy/mod.ts";

/** The user whom checks are about, as the policy reads them. It takes no I/O, and never changes. */
export class Asker {
  /** "" when anonymous. */
  readonly id: string;
  readonly inactive: boolean;
  readonly superuser: boolean;
  /** Undefined for no limit. */
  readonly scopes: readonly string[] | undefined;
  /** The object outside which nothing is allowed, if there is one. */
  readonly ceiling: ObjectKey | undefined;
  readonly #definition: Definition;
  readonly #user: User | null;

  constructor(definition: Definition, user: User | null) {
    this.id = user === null ? "" : checkUser(user);
    this.inactive = user !== null && user.active === false;
    this.superuser = user !== null && user.superuser === true;
    this.scopes = user === null ? undefined : scopesOf(definition, user);
    this.ceiling = user === null ? undefined : ceilingOf(definition, user);
    this.#definition = definition;
    this.#user = user;
  }

  /** Signed in and active, with no more to it. */
  get isOrdinary(): boolean {
    return this.#user !== null && !this.inactive && !this.superuser && !this.isBounded;
  }

  get skipsRules(): boolean {
    return this.superuser && !this.#definition.universalRules;
  }

  /** Whether scopes or a ceiling hold the user to less than they have. */
  get isBounded(): boolean {
    return this.scopes !== undefined || this.ceiling !== undefined;
  }

  inScopes(entry: PermissionEntry): boolean {
    return !this.scopes || isInScopes(this.#definition, this.scopes, entry);
  }

  /** How the user holds the permission without a grant or a role, if they do. */
  standing(entry: PermissionEntry): "superuser" | "baseline" | "permissions" | undefined {
    if (this.superuser) return "superuser";
    if (this.#user === null) return entry.baseline === "anyone" ? "baseline" : undefined;
    if (entry.baseline !== null) return "baseline";
    return this.#user.permissions?.includes(entry.name) ? "permissions" : undefined;
  }
}
