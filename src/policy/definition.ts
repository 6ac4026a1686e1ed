import type { Next } from "./branches.ts";
import type { Compiled } from "./compile.ts";
import type { FieldNode } from "./field_node.ts";
import type { Link, ResourceEntry } from "./resource_entry.ts";
import type { User, UserOptions } from "./user.ts";

/** All that a check needs to know about one permission, worked out when the policy is defined. */
export interface PermissionEntry {
  readonly name: string;
  readonly action: string;
  readonly resource: ResourceEntry;
  readonly baseline: "anyone" | "signedIn" | null;
  /** Its own rule and the one for every action of its resource, together. */
  readonly rule: Compiled | undefined;
  readonly own?: Compiled;
  readonly common?: Compiled;
  readonly halves: { readonly user?: Compiled; readonly group?: Compiled };
  /** The rule, if for a signed-in user it is all that decides: a baseline narrowed by fields alone. */
  readonly shortcut: Next | undefined;
  readonly usesGrants: boolean;
  readonly usesGroups: boolean;
}

export interface Definition {
  readonly resources: ReadonlyMap<string, ResourceEntry>;
  readonly permissions: ReadonlyMap<string, PermissionEntry>;
  readonly roles: ReadonlyMap<string, RoleEntry>;
  /** Whether it declares roles or parents. If not, no check looks for a role. */
  readonly usesRoles: boolean;
  /** The resource whose objects are the tenants. */
  readonly tenant: ResourceEntry | undefined;
  /** The entries of `rolesFrom`, in order. */
  readonly rowRoles: readonly RowRole[];
  /** The permissions whose rules come to ask for themselves on a parent. */
  readonly recursive: ReadonlySet<string>;
  readonly userOptions: UserOptions<User>;
  readonly universalRules: boolean;
  readonly logVerbosity: number;
  /** Whether some rule looks at the user's groups, so that a read should bring them all. */
  readonly usesGroups: boolean;
}

export interface RoleEntry {
  readonly name: string;
  readonly label: string;
  readonly keepOne: boolean;
  /** Its own name, and every role and permission that it leads to. Only permissions have a dot. */
  readonly gives: ReadonlySet<string>;
}

export interface RowRole {
  /** Its place among the entries. `holders` and `onlyWith` see only those before it. */
  readonly index: number;
  /** Whose rows give the role. */
  readonly resource: ResourceEntry;
  /** The field with the ids of the users, unless there are `holders`. */
  readonly user: string | undefined;
  readonly holders: { readonly role: string; readonly link: Link } | undefined;
  readonly role: string | { readonly field: string; readonly separator?: string };
  /** Leads to the object that the role is on; undefined if that is the row itself. */
  readonly link: Link | undefined;
  readonly on: ResourceEntry;
  readonly when: readonly FieldNode[];
  readonly expiresAt: string | undefined;
  readonly onlyWith: string | undefined;
  readonly givenBy: string | undefined;
}
