/* The kinds of condition that only `access.condition` makes. */

/** The objects that a user has grants on, for the store's database to look up as part of a query. */
export interface StoredGrants {
  /** The store's schema. */
  readonly schema: string;
  /** The user's id, or "" for an anonymous one. */
  readonly user: string;
  /** The resource's name. */
  readonly resource: string;
  /** The action, or "" to count roles alone. */
  readonly action: string;
  /** The roles that count too, as the store's `action` column has them. */
  readonly roles?: readonly string[];
  /** The time at which grants must be unexpired, in ISO 8601. */
  readonly at: string;
}

/** The key field names an object that the user has a grant on. */
export interface StoredGrantsNode extends StoredGrants {
  /** Tells the nodes apart. */
  readonly kind: "storedGrants";
  /** The key field. */
  readonly field: string;
}

/** The objects of one resource that a `BeneathNode` starts from, and the way up to the others. */
export interface Level {
  /** Objects that count, whether or not they have a row. */
  readonly ids: readonly string[];
  /** More of them. */
  readonly stored?: StoredGrants;
  /** The resource's key field. */
  readonly key: string;
  /** By resource: a field of its rows. A row counts if this names an object that does. */
  readonly parents: Readonly<Record<string, string>>;
}

/** A field names one of some objects, or an object beneath one. It holds an id or an array of ids. */
export interface BeneathNode {
  /** Tells the nodes apart. */
  readonly kind: "beneath";
  /** The field. */
  readonly field: string;
  /** The resource that the field names. */
  readonly resource: string;
  /** By resource: that one, and all that its `parents` lead to. They may form cycles. */
  readonly levels: Readonly<Record<string, Level>>;
  /** The store's schema, if the query can reach it. */
  readonly schema?: string;
}
