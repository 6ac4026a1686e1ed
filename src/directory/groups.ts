import * as reads from "./group_reads.ts";
import * as writes from "./group_writes.ts";
import * as members from "./members.ts";
import type { Group, UserGroup, WriteOptions } from "../policy/mod.ts";
import type { Id, Listing, ListOptions } from "../support/mod.ts";
import type { Directory } from "./directory.ts";
import type {
  ExpiryOptions,
  GroupChanges,
  GroupFilters,
  MemberFilters,
  MembershipTerms,
  NewGroup,
  SubgroupOptions,
} from "./group_options.ts";
import type { Membership } from "./views.ts";

/** The group forest and its members. Groups are listed by name, then id. */
export interface Groups<Input = Record<string, unknown>, Properties = Input> {
  /** Creates a group. Repeating the call is harmless; another group under the same id is a conflict. */
  create(group: NewGroup<Input>): Promise<Group<Properties>>;
  /** One group, or `null`. */
  get(id: Id): Promise<Group<Properties> | null>;
  /** Changes the fields that are given. */
  update(id: Id, changes: GroupChanges<Input>): Promise<Group<Properties>>;
  /** Puts a group, with its subtree, under another; `null` makes it a root. */
  move(id: Id, parent: Id | null, options?: WriteOptions): Promise<Group<Properties>>;
  /** Deletes a group with its memberships and grants. Without `subtree` it must have no children. */
  delete(id: Id, options?: WriteOptions & { readonly subtree?: boolean }): Promise<void>;
  /** All groups, or those that pass the filters. */
  list(filters?: GroupFilters): Promise<Listing<Group<Properties>>>;
  /** A group's children or, for `null`, the roots. */
  children(id: Id | null, options?: ListOptions): Promise<Listing<Group<Properties>>>;
  /** A group's ancestors, from the root down. */
  ancestors(id: Id, options?: ListOptions): Promise<Listing<Group<Properties>>>;
  /** Everything below a group. */
  descendants(id: Id, options?: ListOptions): Promise<Listing<Group<Properties>>>;
  /** The other children of a group's parent. Roots have no siblings. */
  siblings(id: Id, options?: ListOptions): Promise<Listing<Group<Properties>>>;
  /** The codenames of a group's entities, each once. */
  entities(id: Id, options?: SubgroupOptions): Promise<Listing<string>>;
  /** Adds a member, or replaces the roles and expiry of one. */
  addMember(group: Id, user: Id, options?: MembershipTerms & WriteOptions): Promise<void>;
  /** Adds many members, all or none. */
  addMembers(
    group: Id,
    members: readonly (Id | (MembershipTerms & { readonly user: Id }))[],
    options?: WriteOptions,
  ): Promise<void>;
  /** Ends a membership, if there is one. */
  removeMember(group: Id, user: Id, options?: WriteOptions): Promise<void>;
  /** A group's memberships, by group id and then user id. */
  members(id: Id, filters?: MemberFilters): Promise<Listing<Membership>>;
  /** The groups that a user is a direct member of, by id. */
  of(user: Id, options?: ExpiryOptions): Promise<Listing<UserGroup<Properties>>>;
}

export function createGroups(directory: Directory): Groups {
  return {
    create: (group) => writes.create(directory, group),
    get: (id) => reads.get(directory, id),
    update: (id, changes) => writes.update(directory, id, changes),
    move: (id, parent, options = {}) => writes.move(directory, id, parent, options),
    delete: (id, options = {}) => writes.remove(directory, id, options),
    list: (filters = {}) => reads.list(directory, filters),
    children: (id, options = {}) => reads.relatives(directory, "children", id, options),
    ancestors: (id, options = {}) => reads.ancestors(directory, id, options),
    descendants: (id, options = {}) => reads.relatives(directory, "descendants", id, options),
    siblings: (id, options = {}) => reads.relatives(directory, "siblings", id, options),
    entities: (id, options = {}) => reads.entities(directory, id, options),
    addMember: (group, user, options = {}) => members.addOne(directory, group, user, options),
    addMembers: (group, list, options = {}) => members.add(directory, group, list, options),
    removeMember: (group, user, options = {}) => members.remove(directory, group, user, options),
    members: (id, filters = {}) => members.list(directory, id, filters),
    of: (user, options = {}) => members.groupsOf(directory, user, options),
  };
}
