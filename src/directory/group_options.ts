/* What the methods of `authz.groups` take. */
import type { WriteOptions } from "../policy/mod.ts";
import type { Id, ListOptions } from "../support/mod.ts";

/** The fields of a group that can change. */
export interface GroupChanges<Properties = Record<string, unknown>> extends WriteOptions {
  /** The name that people see. */
  readonly name?: string | undefined;
  /** A short name for code. A new group's is made from its name unless given. */
  readonly codename?: string | undefined;
  /** Free text. */
  readonly description?: string | undefined;
  /** The codename of its type. */
  readonly type?: string | null | undefined;
  /** The codenames of its entities. */
  readonly entities?: readonly string[] | undefined;
  /** The app's own data: JSON, up to 64 KiB, replaced as a whole. */
  readonly properties?: Properties | undefined;
}

/** A group to create. */
export interface NewGroup<Properties = Record<string, unknown>> extends GroupChanges<Properties> {
  /** The name that people see. */
  readonly name: string;
  /** Default: a random UUID. Give one to make the call safe to repeat. */
  readonly id?: Id | undefined;
  /** The parent's id; none makes a root. */
  readonly parent?: Id | null | undefined;
}

/** Filters of `groups.list`. */
export interface GroupFilters extends ListOptions {
  /** Text in the name, codename or description, in any case. */
  readonly search?: string | undefined;
  /** Only this group, or these, and the descendants. */
  readonly within?: Id | readonly Id[];
  /** Only these groups. */
  readonly ids?: readonly Id[];
  /** Only the children of these groups. */
  readonly parents?: readonly Id[];
  /** Only groups of this type. */
  readonly type?: string | undefined;
  /** Only groups with this entity. */
  readonly entity?: string | undefined;
  /** Only groups with this codename. */
  readonly codename?: string | undefined;
}

/**
 * The terms of a membership.
 * @internal
 */
export interface MembershipTerms {
  /** The codenames of the member's roles. */
  readonly roles?: readonly string[] | undefined;
  /** When the membership ends. */
  readonly expiresAt?: Date | null | undefined;
}

/**
 * Options of listings that can take in a group's descendants.
 * @internal
 */
export interface SubgroupOptions extends ListOptions {
  /** Whether to include the group's descendants. */
  readonly subgroups?: boolean | undefined;
}

/**
 * Options of listings of things that expire.
 * @internal
 */
export interface ExpiryOptions extends ListOptions {
  /** Whether to include what has expired but is still stored. */
  readonly includeExpired?: boolean | undefined;
}

/** Options of `groups.members`. */
export interface MemberFilters extends SubgroupOptions, ExpiryOptions {
  /** Only this user's memberships. */
  readonly user?: Id;
  /** Only members with this role. */
  readonly role?: string;
}
