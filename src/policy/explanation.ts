import type { ObjectRef } from "./object_ref.ts";

/**
 * Which step of the decision order gave the answer.
 * @internal
 */
export type DecisionStep = "inactive" | "scope" | "superuser" | "not-held" | "held" | "rule";

/** Whom a grant is for. */
export type Grantee<I = string> =
  | { readonly user: I; readonly group?: never }
  | {
    readonly group: I;
    readonly user?: never;
    /** Only members with this role. */
    readonly role?: string;
    /** The members of these related groups instead of the group's own; `"subtree"` takes in both. */
    readonly reach?: "subtree" | "downstream" | "upstream" | "siblings";
    /** With `reach`: only related groups of this type. */
    readonly groupType?: string;
  };

/**
 * Whom a grant on an object can be for besides: every signed-in user, or anonymous ones too.
 * @internal
 */
export type Everyone = "signedIn" | "anyone";

/**
 * Any grantee, as a listing gives it. `user` and `group` can be read from all of them.
 * @internal
 */
export type AnyGrantee = Grantee | (Everyone & { readonly user?: never; readonly group?: never });

/** One stored permission, or role, of one grantee. */
export interface Grant<To = Grantee> {
  /** Whom it is for. */
  readonly to: To;
  /** The full name, such as `"product.view"`; "" for a role. */
  readonly permission: string;
  /** For a role: its name, or a custom role's id. */
  readonly role?: string;
  /** For a role: where it is held. */
  readonly on?: ObjectRef | "everything";
  /** Set when the role is a custom one. */
  readonly custom?: true;
  /** The object's id, or `null` for the whole type. */
  readonly object: string | null;
  /** When it ends, if ever. */
  readonly expiresAt: Date | null;
  /** The group whose assignment gave it, or `null` for a plain grant. */
  readonly assignedTo: string | null;
}

/** The row of the app's own that gives a role. */
export interface RoleRow {
  /** Its resource. */
  readonly resource: string;
  /** Its id, or `null` if its table has a key of several columns. */
  readonly id: string | null;
  /** For an entry with `holders`: the object, such as a team, through which it reaches the user. */
  readonly through?: ObjectRef;
}

/** How a user holds a permission. */
export type Holding =
  | { readonly through: "superuser" | "baseline" | "permissions" }
  | {
    readonly through: "grant";
    readonly grant: Grant;
    /** The user's own group that the grant reaches, or `null` for a grant to the user. */
    readonly group: string | null;
    /** The ids on the way through the tree, from the grant's group to the user's. */
    readonly path: readonly string[];
  }
  | {
    readonly through: "role";
    /** Its name, or a custom role's id. */
    readonly role: string;
    /** Where it is held. */
    readonly on: ObjectRef | "everything";
    /** The objects from that one down to the one that was checked. */
    readonly chain: readonly ObjectRef[];
    /** The stored grant, or `null` for a role that the user carries or that a row gives. */
    readonly grant: Grant<AnyGrantee> | null;
    /** Set for a role from `rolesFrom`. */
    readonly row?: RoleRow;
    /** As for a grant. */
    readonly group: string | null;
    /** As for a grant. */
    readonly path: readonly string[];
  };

/** One node of a rule, and how it came out. */
export interface RuleTrace {
  /** What the node asks for, in words. */
  readonly condition: string;
  /** `"skipped"` when the answer did not depend on it. */
  readonly result: "passed" | "failed" | "skipped";
  /** What was found, in words, or "". */
  readonly found: string;
  /** The parts of "all of" and "any of", or the test of the parent that decided. */
  readonly parts: readonly RuleTrace[];
  /** The name that `because` gave it. */
  readonly because?: string;
}

/** A decision with its grounds. It can quote the object's fields, so it is for staff. */
export interface Explanation {
  /** The same answer as `can`. */
  readonly allowed: boolean;
  /** The permission that was checked. */
  readonly permission: string;
  /** Why, in a sentence or two. */
  readonly reason: string;
  /** The step that decided. */
  readonly step: DecisionStep;
  /** How the user holds the permission, or `null` if they do not. */
  readonly held: Holding | null;
  /** Set if the user does not hold it only because the closed object `by` stops a role of theirs. */
  readonly stopped?: {
    readonly role: string;
    readonly on: ObjectRef | "everything";
    readonly by: ObjectRef;
  };
  /** Set if a part of the rule that `because` names has refused. */
  readonly because?: string;
  /** The rule, node by node, or `null` if none ran. */
  readonly rule: RuleTrace | null;
  /** The lines that the rule's callbacks logged. */
  readonly log: readonly string[];
}
