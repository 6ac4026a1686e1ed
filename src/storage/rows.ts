/* The rows of the directory. In key columns "" stands for "none", which no id can be. */

export interface GroupRow {
  readonly id: string;
  readonly name: string;
  readonly parent: string;
  /** Ids from the root to the group itself, so that no check walks the tree. */
  readonly path: readonly string[];
  readonly fullName: string;
  readonly codename: string;
  readonly description: string;
  readonly type: string;
  readonly entities: readonly string[];
  /** JSON text, opaque to stores. */
  readonly properties: string;
  /** Case-folded text that `Query.search` looks in. */
  readonly search: string;
}

export interface MembershipRow {
  readonly groupId: string;
  readonly userId: string;
  readonly roles: readonly string[];
  readonly expiresAt: number | null;
}

export interface GrantRow {
  readonly resource: string;
  readonly objectId: string;
  readonly userId: string;
  readonly groupId: string;
  /** An action of the resource or, with a dot, a role. See `role_rows.ts`. */
  readonly action: string;
  readonly reach: "" | "subtree" | "downstream" | "upstream" | "siblings" | "signedIn" | "anyone";
  readonly role: string;
  readonly groupType: string;
  /** The group whose assignment gave the grant. */
  readonly source: string;
  readonly expiresAt: number | null;
  /** For the row that defines a custom role: JSON text, opaque to stores. */
  readonly definition?: string | null;
}

export interface LabelRow {
  readonly catalogue: string;
  readonly codename: string;
  readonly label: string;
  readonly search: string;
}

export interface ProfileRow {
  readonly userId: string;
  readonly name: string;
  readonly email: string;
  readonly properties: string;
  readonly search: string;
}

export interface Rows {
  readonly groups: GroupRow;
  readonly memberships: MembershipRow;
  readonly grants: GrantRow;
  readonly labels: LabelRow;
  readonly profiles: ProfileRow;
}

export type Table = keyof Rows;

/** The columns that identify a row. */
export const KEYS: Readonly<Record<Table, readonly string[]>> = {
  groups: ["id"],
  memberships: ["groupId", "userId"],
  grants: [
    "resource",
    "objectId",
    "userId",
    "groupId",
    "action",
    "reach",
    "role",
    "groupType",
    "source",
  ],
  labels: ["catalogue", "codename"],
  profiles: ["userId"],
};

/** The columns that rows are listed by, compared by code point. */
export const ORDER: Readonly<Record<Table, readonly string[]>> = {
  ...KEYS,
  groups: ["name", "id"],
};

export function valuesOf(row: object, columns: readonly string[]): string[] {
  return columns.map((column) => (row as Record<string, string>)[column]!);
}

export function isLive(row: { readonly expiresAt: number | null }, now: number): boolean {
  return row.expiresAt === null || row.expiresAt > now;
}

/** The columns that are not in the key. */
export const VALUES: Readonly<Record<Table, readonly string[]>> = {
  groups: [
    "name",
    "parent",
    "path",
    "fullName",
    "codename",
    "description",
    "type",
    "entities",
    "properties",
    "search",
  ],
  memberships: ["roles", "expiresAt"],
  grants: ["expiresAt", "definition"],
  labels: ["label", "search"],
  profiles: ["name", "email", "properties", "search"],
};
