import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import {
  createAuthz,
  definePolicy,
  memoryRows,
  memoryStore,
  PermissionDenied,
  resource,
  userType,
} from "@postern/authz";

const NOW = Date.UTC(2030, 0, 1);
const ORG = { org: 7 };
const base = definePolicy({
  user: userType({ scopes: (user) => user.scopes }),
  tenant: "org",
  resources: {
    org: resource(),
    member: resource({ parents: { org: "orgId" } }),
    team: resource({ parents: { org: "orgId" } }),
    seat: resource({ parents: { team: "teamId" } }),
    project: resource({ parents: { org: "orgId" } }).closed({ when: { private: true } }),
    share: resource({ parents: { project: "projectId", team: "teamId" } }),
    task: resource({ parents: { project: "projectId" } }).actions("close"),
  },
  roles: {
    viewer: ["project.view", "task.view"],
    teammate: ["team.view"],
    assignee: ["task.view", "task.change", "task.close"],
    member: ["viewer", "project.add", "task.change"],
    lead: ["member", "assignee", "project.change", "project.delete"],
    admin: ["lead", "teammate", "seat.add", "member.add", "member.change", "member.delete"],
    owner: { gives: ["admin", "org.delete"], keepOne: true },
  },
});
const MEMBERS = {
  resource: "member",
  user: "userId",
  role: { field: "role" },
  on: "org",
  expiresAt: "endsAt",
};
const ASSIGNEES = { resource: "task", user: "assigneeId", role: "assignee", onlyWith: "viewer" };
const policyWith = (assignees) =>
  base.rolesFrom(
    MEMBERS,
    { resource: "seat", user: "userId", role: "teammate", on: "team" },
    { resource: "share", holders: { role: "teammate", on: "team" }, role: "viewer", on: "project" },
    { resource: "project", user: "leadId", role: "lead" },
    { ...ASSIGNEES, ...assignees },
  );

function open(assignees, options) {
  const member = (role, at) => ({ id: at + 1, orgId: 7, userId: role, role, endsAt: null });
  const data = {
    member: [
      ...["owner", "admin", "member", "viewer"].map(member),
      { ...member("admin", 4), userId: "temp", endsAt: new Date(NOW + 1000) },
    ],
    team: [{ id: 1, orgId: 7 }, { id: 2, orgId: 7 }],
    seat: [{ id: 1, teamId: 2, userId: "insider" }],
    project: [1, 2].map((id) => ({ id, orgId: 7, private: id === 2, leadId: null })),
    share: [1, 2].map((id) => ({ id, projectId: id, teamId: id })),
    task: [1, 2].map((id) => ({ id, projectId: id, assigneeId: "viewer" })),
  };
  const authz = createAuthz({
    policy: policyWith(assignees),
    rows: memoryRows(data),
    store: memoryStore(),
    now: () => NOW,
    ...options,
  });
  return { authz, data, as: (id, more) => authz.for({ id, ...more }) };
}

Deno.test("an assignee keeps a task in a closed project, until they leave the tenant", async () => {
  const { as, data } = open();
  assert(await as("viewer").can("task.close", data.task[1]));
  assert(!await as("viewer").can("project.view", data.project[1]));
  data.member.splice(3, 1);
  assert(!await as("viewer").can("task.view", data.task[1]));
});

Deno.test("a creator may lead what they create, but a draft's roles count for nothing", async () => {
  const { as } = open();
  assert(await as("member").canCreate("project", { orgId: 7, private: true, leadId: "member" }));
  assert(!await as("stranger").canCreate("project", { orgId: 7, leadId: "stranger" }));
  assert(
    !await as("stranger").canCreate("member", { orgId: 7, userId: "stranger", role: "owner" }),
  );
});

Deno.test("passing a task on is giving, and takes handOver if it ends one's own role", async () => {
  const { as, data } = open();
  const pass = (user, options) =>
    as(user).canUpdate("task", data.task[0], { assigneeId: "member" }, options);
  assertEquals([await pass("viewer"), await pass("viewer", { handOver: true })], [false, true]);
  assertEquals([await pass("member"), await pass("admin")], [false, true]);
});

Deno.test("givenBy lets someone give a role that they do not hold", async () => {
  const { as, data } = open({ givenBy: "task.change" });
  assert(await as("member").canUpdate("task", data.task[0], { assigneeId: "admin" }));
  assert(!await as("member").canUpdate("task", data.task[1], { assigneeId: "admin" }));
});

Deno.test("a seat on a team, by a row or in the store, is the team's access", async () => {
  const { as, data } = open();
  assert(await as("insider").can("task.view", data.task[1]));
  for (const [teamId, allowed] of [[1, true], [2, false]]) {
    assertEquals(await as("admin").canCreate("seat", { teamId, userId: "admin" }), allowed);
    assertEquals(
      await as("admin").canGrant({ roles: ["teammate"], on: { team: teamId } }),
      allowed,
    );
  }
});

Deno.test("a row gives no more than its writer has, for no longer, and within their scopes", async () => {
  const { as, data } = open();
  const recruit = { orgId: 7, userId: "recruit", role: "member", endsAt: null };
  assert(!await as("temp").canCreate("member", recruit));
  assert(await as("temp").canCreate("member", { ...recruit, endsAt: new Date(NOW + 1000) }));
  assert(!await as("temp").canUpdate("member", data.member[4], { endsAt: null }));
  assert(!await as("admin", { scopes: ["member.*"] }).canCreate("member", recruit));
  const denied = await assertRejects(
    () => as("admin").assertCreate("member", { ...recruit, role: "Admin" }),
    PermissionDenied,
  );
  assertEquals([denied.field, denied.reason], ["role", '"Admin" is not a role here.']);
});

Deno.test("the last owner may be in a row or in the store", async () => {
  const { authz, as, data } = open();
  const [row] = data.member;
  const stored = { to: { user: "partner" }, roles: ["owner"], on: ORG };
  assert(!await as("owner").canDelete("member", row));
  assert(!await as("owner").canUpdate("member", row, { endsAt: new Date(NOW + 5) }));
  await authz.grant(stored);
  assert(await as("owner").canDelete("member", row));
  await authz.revoke(stored);
  await authz.grant(stored);
  data.member.shift();
  assertEquals((await assertRejects(() => authz.revoke(stored))).code, "conflict");
});

Deno.test("setRoles does not suggest that a role from a row is gone", async () => {
  const errors = [];
  const { authz, as, data } = open({}, { onError: (error) => errors.push(error) });
  const result = await authz.setRoles({ to: { user: "admin" }, roles: [], on: ORG });
  assertEquals([result.removed, result.mayCarry, errors.length], [[], true, 1]);
  assert(await as("admin").can("task.view", data.task[0]));
});

Deno.test("a role in a table of its own says that it needs rows", async () => {
  const { as, data } = open({}, { rows: undefined, loadMany: { project: () => data.project } });
  await assertRejects(() => as("admin").can("task.view", data.task[0]), Error, '"rows"');
});

Deno.test("a slip in an entry is refused when the policy is defined", () => {
  const slips = [
    [{ resource: "membr" }, 'did you mean "member"'],
    [{ role: "admn" }, 'did you mean "admin"'],
    [{ on: "team" }, 'has no parent "team"'],
    [{ user: undefined }, 'either "user" or "holders"'],
    [{ givenBy: "task.change" }, "where the role is held"],
    [{ role: { field: "role", separator: "||" } }, "repeats a character"],
  ];
  for (const [slip, message] of slips) {
    assertThrows(() => base.rolesFrom({ ...MEMBERS, ...slip }), Error, message);
  }
});

Deno.test("letting someone back in gives the roles that their rows still have", async () => {
  const { authz, as, data } = open();
  data.task[0].assigneeId = "leaver";
  await authz.groups.create({ id: "guests", name: "Guests" });
  await authz.grant({ to: { group: "guests" }, roles: ["viewer"], on: { project: 1 } });
  const share = (user, to) => as(user).canGrant({ to, roles: ["viewer"], on: { project: 1 } });
  for (const to of [{ user: "leaver" }, { group: "guests" }, "signedIn"]) {
    assertEquals([await share("member", to), await share("admin", to)], [false, true]);
  }
  assert(await share("member", { user: "recruit" }) && await share("member", { user: "viewer" }));
  const add = (user) => authz.as(as("member")).groups.addMember("guests", user);
  await add("recruit");
  await assertRejects(() => add("leaver"), PermissionDenied);

  const readmit = () =>
    as("admin").canCreate("member", { orgId: 7, userId: "leaver", role: "viewer" });
  assert(await readmit());
  data.task[1].assigneeId = "leaver";
  assert(!await readmit());
});

Deno.test("givenBy on a seat is no way into a closed object", async () => {
  const policy = base.rolesFrom(
    MEMBERS,
    { resource: "seat", user: "userId", role: "teammate", on: "team", givenBy: "team.view" },
    { resource: "share", holders: { role: "teammate", on: "team" }, role: "owner", on: "project" },
  );
  const { as } = open({}, { policy });
  const seat = (teamId) => as("admin").canCreate("seat", { teamId, userId: "admin" });
  assertEquals([await seat(1), await seat(2)], [true, false]);
});
