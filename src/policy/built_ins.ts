import { type Resource, type StandardAction, withActions } from "./resource.ts";

/** A resource of the console whose object, if one is given, is a group. */
export type GroupScoped<A extends string> = Resource<{ readonly id: string }, A>;

/** The resources that every policy has, for the admin console and the journal's own entries. */
export type BuiltInResources = {
  readonly postern_group: GroupScoped<StandardAction>;
  readonly postern_member: GroupScoped<StandardAction>;
  readonly postern_grant: GroupScoped<"view" | "add" | "delete">;
  readonly postern_profile: Resource<never, StandardAction>;
  readonly postern_catalogue: Resource<never, StandardAction>;
  readonly postern_journal: Resource<never, "view">;
  readonly postern_why: Resource<never, "view">;
};

/**
 * Their permissions. A type error shows this name in place of the whole list.
 * @internal
 */
export type ConsolePermission = {
  [K in keyof BuiltInResources]: `${K}.${BuiltInResources[K]["~resource"]["actions"][number]}`;
}[keyof BuiltInResources];

/** A grant of one of these on a group's id applies to its subtree, and goes when the group does. */
export const SUBTREE_RESOURCES: readonly string[] = [
  "postern_group",
  "postern_member",
  "postern_grant",
];

const ALL = ["view", "add", "change", "delete"];

export const BUILT_INS: readonly (readonly [string, Resource])[] = Object.entries({
  postern_group: ALL,
  postern_member: ALL,
  postern_grant: ["view", "add", "delete"],
  postern_profile: ALL,
  postern_catalogue: ALL,
  postern_journal: ["view"],
  postern_why: ["view"],
}).map(([name, actions]) => [name, withActions({}, actions)]);
