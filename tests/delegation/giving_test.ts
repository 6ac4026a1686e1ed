import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import {
  createAuthz,
  definePolicy,
  hasRole,
  memoryStore,
  not,
  PermissionDenied,
  PosternError,
  resource,
} from "@postern/authz";
import { PLAIN, testOn } from "../support/stores.ts";
import { tracker } from "../support/tracker.ts";

const refused = async (write) => (await assertRejects(write, PermissionDenied)).reason;
const to = { user: "guest" };

async function staffed(store = memoryStore(), options = {}) {
  const app = tracker(store, options);
  await app.give("founder", "owner", { org: 1 });
  await app.give("chief", "admin", { org: 1 });
  await app.give("worker", "member", { org: 1 });
  const of = (id, more?) => app.authz.for({ id, ...more });
  return { ...app, of, as: (id, more?) => app.authz.as(of(id, more)) };
}

Deno.test("canGrant and authz.as agree on what is held, and how widely", async () => {
  const { authz, as, of } = await staffed();
  await authz.grant({ to: { user: "editor" }, permissions: ["project.view"], object: 11 });
  for (
    const [user, grant, expected] of [
      ["chief", { roles: ["admin"], on: { org: 1 } }, true],
      ["chief", { roles: ["viewer"], on: { project: 12 } }, true],
      ["chief", { permissions: ["task.delete"], object: 111 }, true],
      ["chief", { roles: ["owner"], on: { org: 1 } }, false],
      ["chief", { roles: ["owner"], on: { project: 11 } }, false],
      ["chief", { roles: ["viewer"], on: { org: 2 } }, false],
      ["chief", { roles: ["viewer"], on: { project: { id: 21, orgId: 1 } } }, false],
      ["chief", { roles: ["viewer"], on: "everything" }, false],
      ["chief", { permissions: ["task.view"] }, false],
      ["worker", { roles: ["viewer"], on: { project: 11 } }, true],
      ["worker", { roles: ["viewer"], on: { project: 12 } }, false],
      ["worker", { permissions: ["project.view"], object: 12 }, false],
      ["editor", { permissions: ["project.view"], object: 11 }, true],
      ["editor", { roles: ["viewer"], on: { project: 11 } }, false],
    ]
  ) {
    const at = `${user} ${JSON.stringify(grant)}`;
    assertEquals(await of(user).canGrant(grant), expected, at);
    const outcome = await as(user).grant({ to, ...grant }).then(() => true, (error) => error.name);
    assertEquals(outcome, expected || "PermissionDenied", at);
  }
  assertEquals(await of("chief").canGrant({ roles: ["admn"], on: { org: 1 } }), false);
});

Deno.test("scopes bind a giver, superusers too, and nobody anonymous or inactive gives", async () => {
  const { authz, as } = await staffed();
  const grant = (roles) => ({ to, roles, on: { org: 1 } });
  await as("root", { superuser: true }).grant(grant(["owner"]));
  await as("founder", { keyScopes: ["*.view"] }).grant(grant(["viewer"]));
  for (const user of [{ id: "founder" }, { id: "root", superuser: true }]) {
    const reason = await refused(() =>
      as(user.id, { ...user, keyScopes: ["*.view"] }).grant(grant(["member"]))
    );
    assertEquals(reason, 'This would hand out "project.add", which is outside your scopes.');
  }
  await refused(() => as("founder", { active: false }).grant(grant(["viewer"])));
  await refused(() => authz.as(authz.for(null)).revoke(grant(["viewer"])));
  assertThrows(() => authz.as({ id: "founder" }), PosternError, "expected an access");
  await assertRejects(
    () => as("chief").grant({ ...grant(["viewer"]), by: { id: "founder" } }),
    PosternError,
    '"by"',
  );
});

Deno.test("what cannot be given cannot be taken by any write, and anyone may leave", async () => {
  const actors = [];
  const { authz, as, give, may } = await staffed(memoryStore(), {
    onChange: (_, by) => actors.push(by?.id),
  });
  const owner = { to: { user: "founder" }, roles: ["owner"], on: { org: 1 } };
  await authz.groups.create({ id: "board", name: "Board" });
  await authz.groups.addMember("board", "director");
  await authz.grant({ ...owner, to: { group: "board" } });
  const chief = as("chief");
  for (
    const write of [
      () => chief.revoke(owner),
      () => chief.grant({ ...owner, expiresAt: new Date(0) }),
      () => chief.forgetUser("founder", { force: true }),
      () => chief.forgetUser("founder", { within: { org: 1 } }),
      () => chief.forgetUser("director"),
      () => chief.forget("org", 1),
      () => chief.groups.removeMember("board", "director"),
      () => chief.groups.addMember("board", "director", { expiresAt: new Date(0) }),
      () => chief.groups.addMember("board", "chief"),
      () => chief.groups.delete("board"),
    ]
  ) await refused(write);
  await chief.setRoles({ ...owner, roles: ["owner", "viewer"] });
  await give("temp", "admin", { org: 1 }, new Date(Date.now() + 60_000));
  await as("temp").forgetUser("worker", { within: { org: 1 } });
  await as("director").groups.removeMember("board", "director");
  await authz.groups.create({ id: "club", name: "Club" });
  await authz.groups.addMember("club", "chief");
  await refused(() => as("chief", { keyScopes: [] }).groups.removeMember("club", "chief"));
  const leave = { to: { user: "chief" }, roles: [], on: { org: 1 } };
  for (const keyScopes of [[], ["*.view"]]) {
    await refused(() => as("chief", { keyScopes }).setRoles(leave));
    await refused(() => as("chief", { keyScopes }).forgetUser("chief"));
  }
  await as("chief", { keyScopes: ["admin"] }).setRoles(leave);
  assertEquals(actors.filter(Boolean).slice(-3), ["temp", "director", "chief"]);
  assertEquals([await may("founder", "org.delete", 1), await may("worker", "org.view", 1)], [
    true,
    false,
  ]);
  await assertRejects(() => as("founder").revoke(owner), PosternError, "last holder");
});

Deno.test("a custom role is no way to more", async () => {
  const { authz, as } = await staffed();
  const create = (user, org, gives) => as(user).roles.create({ label: "Role", of: { org }, gives });
  await refused(() => create("chief", 1, ["org.delete"]));
  await refused(() => create("chief", 2, ["viewer"]));
  await refused(() => create("chief", 2, []));
  const role = await create("chief", 1, ["viewer"]);
  await refused(() => as("chief").roles.update(role.id, { gives: ["owner"] }));
  await refused(() => as("chief").grant({ to, roles: [role.id], on: { project: 21 } }));
  const high = await create("founder", 1, ["org.delete"]);
  await refused(() => as("chief").grant({ to, roles: [high.id], on: { org: 1 } }));
  await refused(() => as("chief").roles.update(high.id, { gives: [] }));
  await refused(() => as("chief").roles.delete(high.id));
  await as("chief").roles.delete(role.id);
  assertEquals((await authz.roles.list()).items, [high]);
});

Deno.test("a role that a rule names must be had, and one that blocks cannot be shed", async () => {
  const policy = definePolicy({
    resources: { org: resource() },
    roles: { staff: ["org.view", "org.change"], vetted: [], suspended: [] },
  }).rules({ "org.change": hasRole("vetted"), "org.view": not(hasRole("suspended")) });
  const authz = createAuthz({ policy, store: memoryStore(), loadMany: { org: () => [{ id: 1 }] } });
  const grant = (user, role) => ({ to: { user }, roles: [role], on: { org: 1 } });
  const as = (id) => authz.as(authz.for({ id }));
  await authz.grantMany([
    grant("clerk", "staff"),
    grant("manager", "staff"),
    grant("manager", "vetted"),
  ]);
  assertEquals(
    await refused(() => as("clerk").grant(grant("clerk", "vetted"))),
    'This would hand out the role "vetted", which you do not hold.',
  );
  await as("manager").grantMany([grant("clerk", "vetted"), grant("clerk", "suspended")]);
  await refused(() => as("clerk").revoke(grant("clerk", "suspended")));
  await refused(() => as("clerk").forgetUser("clerk"));
  await as("manager").revoke(grant("clerk", "suspended"));
});

testOn(PLAIN, "a revocation that commits before a delegated grant is seen", async (place) => {
  const first = await place.open();
  const other = tracker(place.connect({ name: first.name }).store);
  const admin = { to: { user: "chief" }, roles: ["admin"], on: { org: 1 } };
  const backend = first.store["~store"];
  let interfere = () => {};
  // The revocation lands after the giver was judged, just as the grant's transaction begins.
  const write = async (...rest) => (await interfere(), backend.write(...rest));
  const { as, may } = await staffed({ ...first.store, "~store": { ...backend, write } });
  interfere = () => other.authz.revoke(admin);
  await refused(() => as("chief").grant({ ...admin, to }));
  assertEquals(await may("guest", "org.view", 1), false);
});

testOn(PLAIN, "two admins who remove each other at once leave one", async (place) => {
  const first = await place.open();
  const apps = [tracker(first.store), tracker(place.connect({ name: first.name }).store)];
  for (let org = 1; org <= 6; org++) {
    const on = { org };
    for (const user of ["a", "b"]) await apps[0].give(user, "admin", on);
    const results = await Promise.allSettled([["a", "b"], ["b", "a"]].map(([id, user], index) => {
      const { authz } = apps[index];
      return authz.as(authz.for({ id })).revoke({ to: { user }, roles: ["admin"], on });
    }));
    assertEquals(results.map(({ reason }) => reason?.name ?? "done").sort(), [
      "PermissionDenied",
      "done",
    ]);
  }
});
