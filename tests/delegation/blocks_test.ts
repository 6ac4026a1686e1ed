// A rule that keeps the giver out keeps them from letting others in.
import { assertEquals, assertRejects } from "@std/assert";
import {
  allOf,
  anyOf,
  createAuthz,
  definePolicy,
  hasRole,
  inGroup,
  memoryStore,
  not,
  parent,
  PermissionDenied,
  resource,
  where,
  whereUser,
} from "@postern/authz";
import { PLAIN, testOn } from "../support/stores.ts";
import { tracker } from "../support/tracker.ts";

const refused = async (write) => (await assertRejects(write, PermissionDenied)).reason;
const grant = (user, role, on) => ({ to: { user }, roles: [role], on });

async function withRules(rules, { store = memoryStore(), ...options } = {}) {
  const authz = createAuthz({
    policy: definePolicy({
      resources: {
        org: resource().actions("barred"),
        project: resource({ parents: { org: "orgId" } }),
      },
      roles: {
        viewer: ["org.view"],
        member: ["viewer", "org.change", "project.view", "project.change"],
        admin: ["member"],
        suspended: ["org.barred"],
      },
    }).rules(rules),
    store,
    loadMany: {
      org: () => [{ id: 1, open: true }, { id: 2, open: true }],
      project: () => [{ id: 11, orgId: 1 }, { id: 12, orgId: 1 }, { id: 21, orgId: 2 }],
    },
    ...options,
  });
  await authz.grantMany(["clerk", "colleague"].map((user) => grant(user, "member", { org: 1 })));
  await authz.groups.create({ id: "banned", name: "Banned" });
  const of = (id) => authz.for({ id, frozen: id === "clerk" });
  return { authz, of, as: (id) => authz.as(of(id)) };
}

Deno.test("someone who is blocked from a permission neither gives it nor takes it away", async () => {
  const block = not(hasRole("suspended"));
  for (
    const rules of [
      { "project.change": block },
      { "project.change": allOf(where({ locked: null }), block) },
      { "project.change": anyOf(where({ open: true }), hasRole("admin"), block) },
      { "project.change": parent("org", block) },
      { "project.change": not(parent("org", "org.barred")) },
      { "project.change": parent("org", "org.change"), "org.change": block },
      { "project.change": not(inGroup("banned")) },
      { "project.change": not(whereUser((user) => user.frozen)) },
    ]
  ) {
    const { authz, as, of } = await withRules(rules);
    await authz.grant(grant("clerk", "suspended", { org: 1 }));
    await authz.groups.addMember("banned", "clerk");
    for (const on of [{ org: 1 }, { project: 11 }]) {
      const reason = await refused(() => as("clerk").grant(grant("friend", "member", on)));
      assertEquals(reason.endsWith("whose rule blocks you."), true, reason);
      assertEquals(await of("clerk").canGrant({ roles: ["member"], on }), false);
      await as("colleague").grant(grant("friend", "member", on));
    }
    const direct = { to: { user: "friend" }, permissions: ["project.change"], object: 11 };
    await refused(() => as("clerk").grant(direct));
    await refused(() =>
      as("clerk").roles.create({ label: "Role", of: { org: 1 }, gives: ["project.change"] })
    );
    await refused(() => as("clerk").revoke(grant("colleague", "member", { org: 1 })));
    await as("clerk").grant(grant("friend", "viewer", { org: 1 }));
    await as("clerk").revoke(grant("clerk", "member", { org: 1 }));
  }
});

Deno.test("a block that the giver gets past does not stop them", async () => {
  const { authz, as } = await withRules({
    "project.change": anyOf(hasRole("admin"), not(hasRole("suspended"))),
  });
  await authz.grantMany(["suspended", "admin"].map((role) => grant("clerk", role, { org: 1 })));
  await as("clerk").grant(grant("friend", "member", { org: 1 }));
});

testOn(PLAIN, "a block on one project stops a gift of all of its organisation", async (place) => {
  const { store } = await place.open();
  const { authz, as, of } = await withRules({ "project.change": not(hasRole("suspended")) }, {
    store,
  });
  const whole = grant("friend", "member", { org: 1 });
  await authz.grant(grant("clerk", "suspended", { project: 21 }));
  await as("clerk").grant(whole);
  await authz.groups.addMember("banned", "clerk");
  await authz.grant({ to: { group: "banned" }, roles: ["suspended"], on: { project: 11 } });
  await refused(() => as("clerk").grant(whole));
  assertEquals(await of("clerk").canGrant(whole), false);
  await as("clerk").grant(grant("friend", "member", { project: 12 }));
  await as("clerk").revoke(whole);
});

Deno.test("nobody gives access to an object that its view rule refuses them, but they may take it", async () => {
  const { authz, give } = tracker(memoryStore());
  await give("worker", "member", { org: 1 });
  await authz.groups.create({ id: "crew", name: "Crew" });
  await authz.grant({ to: { group: "crew" }, roles: ["member"], on: { task: 121 } });
  const worker = authz.as(authz.for({ id: "worker" }));
  const to = { user: "friend" };
  const hidden = { to, roles: ["member"], on: { task: 121 } };
  assertEquals(
    await refused(() => worker.grant(hidden)),
    'This would give access to task "121", which you may not view.',
  );
  await refused(() => worker.grant({ to, permissions: ["task.change"], object: 121 }));
  await refused(() => worker.grant({ to, permissions: ["project.change"], object: 12 }));
  await refused(() => worker.groups.addMember("crew", "friend"));
  assertEquals(await authz.for({ id: "worker" }).canGrant(hidden), false);
  await worker.grant({ ...hidden, on: { task: 111 } });
  await authz.grant(hidden);
  await worker.revoke(hidden);

  const expiresAt = new Date(Date.now() + 60_000);
  await give("worker", "viewer", { project: 12 }, expiresAt);
  await worker.grant({ ...hidden, expiresAt });
  assertEquals((await refused(() => worker.grant(hidden))).includes("for longer"), true);
});

Deno.test("a view rule with a callback binds a giver, and one that has no loader is reported", async () => {
  const rules = { "org.view": async (_, { user }) => (await null, !user.frozen) };
  const { as } = await withRules(rules);
  const gift = grant("friend", "viewer", { org: 1 });
  await refused(() => as("clerk").grant(gift));
  await as("colleague").grant(gift);

  const errors = [];
  const blind = await withRules(rules, { loadMany: {}, onError: (error) => errors.push(error) });
  for (const user of ["clerk", "colleague"]) await blind.as(user).grant(gift);
  assertEquals(errors.map(({ message }) => message.includes("loadMany.org")), [true]);
});
