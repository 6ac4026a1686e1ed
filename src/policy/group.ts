/** A node of the group forest. */
export interface Group<Properties = Record<string, unknown>> {
  /** Given or generated; it never changes. */
  readonly id: string;
  /** The name that people see. */
  readonly name: string;
  /** A short name for code, made from the name unless given. Not unique. */
  readonly codename: string;
  /** Free text, or "". */
  readonly description: string;
  /** The codename of its type. */
  readonly type: string | null;
  /** The codenames of its entities. */
  readonly entities: readonly string[];
  /** The app's own data. */
  readonly properties: Properties;
  /** The parent's id, or `null` for a root. */
  readonly parent: string | null;
  /** The ids from the root down to this group, both included. */
  readonly path: readonly string[];
  /** The names along `path`, such as `"Acme - Sales - North"`. */
  readonly fullName: string;
}

/** A group that a user is a direct member of, with the terms of that membership. */
export interface UserGroup<Properties = Record<string, unknown>> extends Group<Properties> {
  /** The user's roles in the group. */
  readonly roles: readonly string[];
  /** When the membership ends, if ever. */
  readonly expiresAt: Date | null;
}
