// The random worlds of roles, with closed objects, parents with `when`, and roles from rows.
import { seeded } from "./random.ts";
import { PARENTS } from "./role_model.ts";
import { PERMISSIONS, randomWorld } from "./role_world.ts";
import { withIds } from "./sql_lists.ts";

const about = (resource) => ({ field: "targetId", when: { kind: resource } });

export const TABLES = {
  org: { id: "id", open: "boolean", private: "boolean" },
  team: { id: "id", open: "boolean", private: "boolean", orgId: "id" },
  project: {
    id: "id",
    open: "boolean",
    private: "boolean",
    orgId: "id",
    teamIds: "ids",
    leadId: "text",
  },
  folder: {
    id: "id",
    open: "boolean",
    private: "boolean",
    parentId: "id",
    projectId: "id",
    keeperId: "text",
  },
  doc: {
    id: "id",
    open: "boolean",
    private: "boolean",
    folderId: "id",
    projectId: "id",
    editorIds: "text[]",
  },
  note: { id: "id", kind: "text", targetId: "id" },
  member: { id: "id", orgId: "id", userId: "text", role: "text", endsAt: "time" },
  seat: { teamId: "id", userId: "text", active: "boolean" },
  share: { id: "id", teamId: "id", folderId: "id", role: "text", endsAt: "time" },
};
export const KEYS = { seat: ["teamId", "userId"] };
export const CHECKED = [...PERMISSIONS, "note.view"];

export function tenantWorld(seed, id = (n) => n) {
  const base = withIds(randomWorld(seed), { id });
  const random = seeded(seed + 1_000_000);
  const names = Object.keys(base.roles);
  const anyId = () => id(1 + random.below(6));
  const user = () => random.pick(base.users).id;
  const orNull = (make) => random.chance(0.3) ? null : make();
  const role = () => random.pick([...names, ...names, "custom0", "custom1", "custom2", "Admin"]);
  const endsAt = () => random.chance(0.3) ? new Date(base.now + random.pick([-1, 0, 1000])) : null;
  const extended = (name, more = () => ({})) =>
    base.rows[name].map((row) => ({
      ...row,
      private: random.pick([true, false, false, null]),
      ...more(),
    }));
  const made = (count, make) => random.times(count, (at) => ({ id: id(at + 1), ...make() }));
  const seats = base.users.flatMap(({ id: userId }) =>
    random.some([1, 2, 3, 6], 0.3).map((n) => ({
      teamId: id(n),
      userId,
      active: random.chance(0.8),
    }))
  );
  const onlyWith = () => random.chance(0.5) && { onlyWith: random.pick(["viewer", "auditor"]) };
  const entries = [
    {
      resource: "member",
      user: "userId",
      role: { field: "role", separator: "," },
      on: "org",
      expiresAt: "endsAt",
    },
    {
      resource: "seat",
      user: "userId",
      role: random.pick(names),
      on: "team",
      when: { active: true },
      ...onlyWith(),
    },
    { resource: "project", user: "leadId", role: random.pick(names), ...onlyWith() },
    {
      resource: "share",
      holders: { role: "viewer", on: "team" },
      role: { field: "role" },
      on: "folder",
      expiresAt: "endsAt",
      ...onlyWith(),
    },
    { resource: "project", holders: { role: "member", on: "team" }, role: random.pick(names) },
    { resource: "folder", user: "keeperId", role: random.pick(names), ...onlyWith() },
    { resource: "doc", user: "editorIds", role: random.pick(names), ...onlyWith() },
  ];
  const closing = () => ({
    when: { private: true },
    except: random.some(["admin", "auditor"], 0.4),
  });
  return {
    ...base,
    roles: { ...base.roles, viewer: [...base.roles.viewer, "note.view"] },
    parents: {
      ...PARENTS,
      note: { doc: about("doc"), folder: about("folder") },
      member: { org: "orgId" },
      seat: { team: "teamId" },
      share: { team: "teamId", folder: "folderId" },
    },
    closed: Object.fromEntries(
      random.some(Object.keys(PARENTS), 0.4).map((name) => [name, closing()]),
    ),
    entries: random.some(entries, 0.6),
    rows: {
      org: extended("org"),
      team: extended("team"),
      project: extended("project", () => ({ leadId: orNull(user) })),
      folder: extended("folder", () => ({ keeperId: orNull(user) })),
      doc: extended(
        "doc",
        () => ({ editorIds: orNull(() => random.times(random.below(3), user)) }),
      ),
      note: made(
        5,
        () => ({ kind: random.pick(["doc", "folder", "other"]), targetId: orNull(anyId) }),
      ),
      member: made(8, () => ({
        orgId: anyId(),
        userId: user(),
        role: random.times(1 + random.below(2), role).join(","),
        endsAt: endsAt(),
      })),
      seat: seats,
      share: made(
        6,
        () => ({ teamId: anyId(), folderId: anyId(), role: orNull(role), endsAt: endsAt() }),
      ),
    },
  };
}

/** The users carry the roles that were granted to them, and nothing else is left. */
export function withoutStore(world) {
  const isPlain = ({ role }) => role in world.roles;
  const users = world.users.map((user) => ({
    ...user,
    carried: [...user.carried, ...world.grants.filter(({ to }) => to.user === user.id)]
      .filter(isPlain).map(({ role, on, expiresAt }) => ({ role, on, expiresAt })),
  }));
  return { ...world, users, customRoles: [], groups: [], memberships: [], grants: [] };
}

/** The project is a parent only of what is in no folder, and its lead has a role on its teams. */
export function asTree(world) {
  const under = (folder) => ({ folder, project: { field: "projectId", when: { [folder]: null } } });
  const lead = { resource: "project", user: "leadId", role: "member", on: "team" };
  return {
    ...world,
    parents: { ...world.parents, folder: under("parentId"), doc: under("folderId") },
    entries: [...world.entries, { ...lead, onlyWith: "viewer" }],
  };
}
