// Ways to give or take without a plain grant.
import { assertEquals, assertRejects } from "@std/assert";
import {
  createAuthz,
  definePolicy,
  hasRole,
  memoryStore,
  not,
  parent,
  PermissionDenied,
  PosternError,
  resource,
} from "@postern/authz";
import { withTransaction } from "@postern/authz/postgres";
import { PLAIN, testOn } from "../support/stores.ts";
import { tracker } from "../support/tracker.ts";

const refused = (write) => assertRejects(write, PermissionDenied);
const grant = (user, role, on) => ({ to: { user }, roles: [role], on });

async function staffed(store = memoryStore(), options = {}) {
  const app = tracker(store, options);
  await app.give("chief", "admin", { org: 1 });
  await app.give("worker", "member", { org: 1 });
  await app.give("rival", "admin", { org: 2 });
  return { ...app, as: (id) => app.authz.as(app.authz.for({ id })) };
}

function withRules(roles, rules) {
  const authz = createAuthz({
    policy: definePolicy({
      resources: { org: resource(), project: resource({ parents: { org: "orgId" } }) },
      roles: { staff: ["org.view", "project.view", "project.change"], ...roles },
    }).rules(rules),
    store: memoryStore(),
    loadMany: {
      org: (ids) => ids.map((id) => ({ id })),
      project: (ids) => ids.map((id) => ({ id, orgId: 1 })),
    },
  });
  return { authz, as: (id) => authz.as(authz.for({ id })) };
}

testOn(
  PLAIN,
  "widening a custom role opens no object that its editor could not share",
  async (place) => {
    const { as, may, give } = await staffed((await place.open()).store);
    const { id } = await as("worker").roles.create({
      label: "R",
      of: { org: 1 },
      gives: ["task.add"],
    });
    await give("worker", id, { project: 12 });
    await refused(() => as("worker").roles.update(id, { gives: ["project.view"] }));
    assertEquals(await may("worker", "project.view", 12), false);
    await as("worker").roles.update(id, { gives: ["task.change"] });
    await as("chief").roles.update(id, { gives: ["project.view"] });
    await refused(() => as("rival").roles.update(id, { gives: [] }));
    assertEquals(await may("worker", "project.view", 12), true);
  },
);

Deno.test("nobody lifts their own block by editing the custom role that it is in", async () => {
  const { authz, as } = withRules({ suspended: [] }, {
    "project.change": not(hasRole("suspended")),
  });
  const { id } = await authz.roles.create({ label: "R", of: { org: 1 }, gives: ["suspended"] });
  await authz.grantMany([
    grant("clerk", "staff", { org: 1 }),
    grant("manager", "staff", { org: 1 }),
    grant("clerk", id, { project: 3 }),
  ]);
  await refused(() => as("clerk").roles.update(id, { gives: [] }));
  await refused(() => as("clerk").roles.delete(id));
  await as("manager").roles.update(id, { gives: [] });
});

Deno.test("a permission under not(parent()) is a block, and so is a role that its rule names", async () => {
  const { authz, as } = withRules({ auditor: ["org.change"], sworn: [] }, {
    "org.change": hasRole("sworn"),
    "project.change": not(parent("org", "org.change")),
  });
  const [staff, ...blocks] = ["staff", "auditor", "sworn"].map((role) =>
    grant("clerk", role, { org: 1 })
  );
  await authz.grantMany([staff, ...blocks]);
  for (const block of blocks) await refused(() => as("clerk").revoke(block));
  await as("clerk").revoke(staff);
});

Deno.test("another tenant's custom role cannot be given, and a stray grant does not pin it", async () => {
  const { authz, as } = await staffed();
  const { id } = await as("chief").roles.create({ label: "R", of: { org: 1 }, gives: ["viewer"] });
  const stray = grant("guest", id, { org: 2 });
  assertEquals(await authz.for({ id: "rival" }).canGrant(stray), false);
  await refused(() => as("rival").grant(stray));
  await as("chief").grant(grant("guest", id, { task: 111 }));
  await authz.grant(stray);
  await as("chief").roles.delete(id);
  assertEquals((await authz.grants({ user: "guest" })).items, []);
});

Deno.test("a stranger neither gives nor takes, on everything, a role that gives nothing yet", async () => {
  const { authz, as } = withRules({ planned: [] }, {});
  await refused(() => as("stranger").grant(grant("stranger", "planned", "everything")));
  await authz.grant(grant("tester", "planned", "everything"));
  await refused(() => as("stranger").revoke(grant("tester", "planned", "everything")));
  await as("tester").revoke(grant("tester", "planned", "everything"));
});

Deno.test("the row in a user's call does not choose whose history it is in", async () => {
  const { authz, as, rows, give } = await staffed(memoryStore(), { journal: {} });
  const actions = async (org) =>
    (await authz.journal.query({ within: { org }, userId: "chief" })).entries.map(({ action }) =>
      action
    );
  await as("chief").grant(grant("guest", "viewer", { project: { id: 11, orgId: 2 } }));
  assertEquals([await actions(1), await actions(2)], [["grant"], []]);

  await give("chief", "admin", { task: 111 });
  await as("chief").forget("task", rows.task.shift());
  assertEquals(await actions(1), ["forget", "grant"]);
});

testOn(
  ["postgres"],
  "on a pool of one a loader runs between writes, or fails rather than hang",
  async (place) => {
    const { store, sql } = await place.open({ client: { max: 1 } });
    const project = (ids) =>
      sql`select 11 as id, 1 as "orgId", false as private where ${ids[0]}::int = 11`;
    const { authz, as } = await staffed(store, { loadMany: { project }, journal: {} });
    const invitation = grant("guest", "viewer", { project: 11 });
    await as("chief").grant(invitation);
    await as("chief").forgetUser("guest", { within: { org: 1 } });
    await assertRejects(
      () =>
        withTransaction(authz, (inner) => inner.as(authz.for({ id: "chief" })).grant(invitation)),
      PosternError,
      "a pool of its own",
    );
    assertEquals((await authz.grants({ user: "guest" })).items, []);
  },
);
