/* What a search for a role is given, and what it gives back. */
import type { Ancestry, AppRows } from "../directory/mod.ts";
import type { Definition, ObjectKey, ResourceEntry, Subject } from "../policy/mod.ts";
import type { CurrentCheck } from "./current_check.ts";
import type { GrantCache } from "./grant_cache.ts";
import type { RoleMatch } from "./survey.ts";

/** What a search needs of the check that runs it. */
export interface SearchContext {
  readonly engine: {
    readonly definition: Definition;
    readonly rows: AppRows | undefined;
    now(): number;
  };
  readonly userId: string;
  readonly grants: GrantCache | undefined;
  readonly ancestry: Ancestry;
  readonly check: CurrentCheck;
}

/** A match, null for none, or undefined if that cannot be told yet. */
export type Finding = RoleMatch | null | undefined;

/** Which roles a search counts. By default it is all that come down to the object. */
export interface Counting {
  /** Only those that are held on the object itself. */
  readonly directly?: boolean;
  /** Also those that a closed object stops. */
  readonly stopped?: boolean;
  /** Not those that the object's own row gives, as when it is yet to be added. */
  readonly notOwn?: boolean;
  /** Of the entries of `rolesFrom`, only so many. */
  readonly upTo?: number;
  /** Only those that the closed objects of these resources let in. */
  readonly entering?: readonly ResourceEntry[];
}

/** What the roles in rows ask of the search that they are part of. */
export interface RoleFinder {
  find(name: string, resource: ResourceEntry, object: Subject, counting: Counting): Finding;
  isInside(owner: ObjectKey, resource: ResourceEntry, object: Subject): boolean | undefined;
}
