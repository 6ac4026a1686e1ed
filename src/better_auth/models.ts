/* Finds which of the policy's resources are better-auth's tables. */
import type { Settings } from "../authz/mod.ts";
import { lookUp, type ResourceEntry, type RowRole, squashed } from "../policy/mod.ts";
import { invalid, show } from "../support/mod.ts";
import type { Model, Plugin } from "./peer_types.ts";

/** The app's own answers, where its policy leaves a doubt. `null` is no resource. */
export type Named = Readonly<Partial<Record<string, string | null | undefined>>>;

export interface Models {
  readonly resources: Readonly<Record<Model, ResourceEntry | undefined>> & {
    readonly organization: ResourceEntry;
    readonly member: ResourceEntry;
  };
  /** Whether a field of the policy's is the one that better-auth calls `key`. */
  isField(model: Model, key: string, field: string | undefined): boolean;
}

export function setUpError(cause: string): Error {
  return invalid(`Cannot set up better-auth: ${cause}`);
}

export function findModels({ definition, rows }: Settings, plugin: Plugin, named: Named): Models {
  const { tenant, rowRoles } = definition;
  if (!tenant) throw setUpError('the policy needs a "tenant", the resource of its organisations');

  const isField: Models["isField"] = (model, key, field) =>
    field !== undefined &&
    [key, plugin.schema?.[model]?.fields[key]?.fieldName ?? key]
      .some((name) => squashed(name) === squashed(field));
  const joins = (model: Model, parent: string, { user, link }: RowRole) =>
    isField(model, "userId", user) && isField(model, parent, link?.field);
  const isTeam = ({ parents }: ResourceEntry) =>
    parents.some((link) =>
      link.resource === tenant && isField("team", "organizationId", link.field)
    );

  function choose(model: Model, found: readonly ResourceEntry[]): ResourceEntry | undefined {
    const name = named[model];
    if (name === null || !plugin.schema?.[model]) return undefined;
    if (name !== undefined) return lookUp(definition.resources, name, "use", "resource");
    const names = [...new Set(found.map(({ name }) => name))];
    if (names.length < 2) return found[0];
    throw setUpError(
      `its table ${show(model)} could be any of ${show(names)}; name it in "resources"`,
    );
  }

  const memberships = rowRoles.filter((entry) =>
    entry.on === tenant && joins("member", "organizationId", entry) &&
    typeof entry.role !== "string" && isField("member", "role", entry.role.field)
  );
  const member = choose("member", memberships.map(({ resource }) => resource));
  const role = memberships.find(({ resource }) => resource === member)?.role;
  if (!member || typeof role !== "object" || role.separator !== ",") {
    throw setUpError(
      'the policy must take roles from the "member" table; add .rolesFrom({ resource: ' +
        `${show(member?.name ?? "membership")}, user: "userId", role: { field: "role", ` +
        `separator: "," }, on: ${show(tenant.name)} })`,
    );
  }

  const seats = rowRoles.filter((entry) => joins("teamMember", "teamId", entry));
  const teamMember = choose("teamMember", seats.map(({ resource }) => resource));
  const team = choose(
    "team",
    teamMember
      ? teamMember.parents.flatMap((link) =>
        isField("teamMember", "teamId", link.field) ? link.resource : []
      )
      : [...definition.resources.values()].filter((one) => one.name === "team" && isTeam(one)),
  );
  if ((team || teamMember) && !(team && isTeam(team))) {
    throw setUpError(
      `its teams need a resource with parents: { ${tenant.name}: "organizationId" }`,
    );
  }

  const resources = { organization: tenant, member, team, teamMember };
  const unread = Object.values(resources).find((one) => one && !rows?.has(one.name));
  if (unread) throw setUpError(`give createAuthz "rows" that have ${show(unread.name)}`);
  return { resources, isField };
}
