import { assert, assertEquals, assertRejects } from "@std/assert";
import { PosternError } from "@postern/authz";
import { contract, PLAIN, testOn } from "../../support/stores.ts";
import { tracker } from "../../support/tracker.ts";

const rolesOf = async (authz, filters) =>
  (await authz.grants(filters)).items.map(({ role, on }) => `${role} ${JSON.stringify(on)}`);

/** The store, and the list of its reads for checks. */
function counted(store) {
  const backend = store["~store"];
  const reads = [];
  const holdings = (request) => (reads.push(request), backend.holdings(request));
  return [{ ...store, "~store": { ...backend, holdings } }, reads];
}

contract("an admin of one organisation gets a viewer's answers in another", async (place) => {
  const { authz, give, rows, find } = tracker((await place.open()).store);
  await give("both", "admin", { org: 1 });
  await give("both", "viewer", { org: 2 });
  await give("reader", "viewer", { org: 2 });
  const [both, reader] = [authz.for({ id: "both" }), authz.for({ id: "reader" })];
  for (
    const [name, id] of [["org", 2], ["project", 21], ["project", 22], ["task", 211], ["task", 221]]
  ) {
    const row = find(name, id);
    assertEquals(await both.permissions(name, row), await reader.permissions(name, row));
  }
  assertEquals((await both.filter("task.view", rows.task)).map(({ id }) => id), [111, 121, 211]);
  assertEquals(await both.can("project.delete"), false);
  assertEquals(await both.can("project.delete", find("project", 12)), true);
  const holders = await authz.holders({ permission: "task.delete", object: find("task", 211) });
  assertEquals(holders.items, []);
  const { held } = await both.explain("task.delete", find("task", 111));
  assertEquals([held.role, held.on, held.chain], [
    "admin",
    { org: "1" },
    [{ org: "1" }, { project: "11" }, { task: "111" }],
  ]);
});

contract("a request reads the store once, and loads each level once", async (place) => {
  const [store, reads] = counted((await place.open()).store);
  const { authz, give, rows, loads, find } = tracker(store);
  await give("worker", "member", { org: 1 });
  const access = authz.for({ id: "worker" });
  assertEquals(await access.can("project.change", find("project", 11)), true);
  assertEquals([reads.length, loads], [1, []]);

  const tasks = Array.from(
    { length: 100 },
    (_, id) => ({ id, projectId: rows.project[id % 4].id }),
  );
  assertEquals((await authz.for({ id: "worker" }).filter("task.view", tasks)).length, 25);
  assertEquals([reads.length, loads], [2, ["project:11,12,21,22"]]);
});

testOn(
  PLAIN,
  "roles past what one read sweeps still count, and nothing else does",
  async (place) => {
    const { authz, rows } = tracker((await place.open()).store);
    const custom = await authz.roles.create({
      label: "Clerk",
      of: { org: 2 },
      gives: ["task.delete"],
    });
    await authz.grantMany([
      ...Array.from(
        { length: 2100 },
        (_, n) => ({ to: { user: "many" }, roles: ["viewer"], on: { org: n + 3 } }),
      ),
      ...Array.from(
        { length: 110 },
        (_, n) => ({ to: "anyone", roles: ["viewer"], on: { project: n + 100 } }),
      ),
      { to: { user: "many" }, roles: ["admin"], on: { org: 1 } },
      { to: { user: "many" }, roles: [custom.id], on: { org: 2 } },
      { to: "anyone", roles: ["viewer"], on: { project: 22 } },
    ]);
    const ids = async (user, name) =>
      (await authz.for(user).filter(name, rows.task)).map(({ id }) => id);
    assertEquals(await ids({ id: "many" }, "task.view"), [111, 121, 221]);
    assertEquals(await ids({ id: "many" }, "task.delete"), [111, 121, 211, 221]);
    assertEquals(await ids(null, "task.view"), [221]);
  },
);

contract("setRoles replaces one grantee's roles on one object", async (place) => {
  const changes = [];
  const { authz, give } = tracker((await place.open()).store, { onChange: (c) => changes.push(c) });
  await give("worker", "admin", { org: 1 });
  await give("worker", "viewer", { org: 2 });
  await authz.setRoles({ to: { user: "worker" }, roles: ["member"], on: { org: 1 } });
  await authz.setRoles({ to: { user: "worker" }, roles: ["member"], on: { org: 1 } });
  assertEquals(await rolesOf(authz, { user: "worker" }), [
    'member {"org":"1"}',
    'viewer {"org":"2"}',
  ]);
  assertEquals(changes.slice(2).map(({ type, revoked }) => [type, revoked[0].role]), [[
    "setRoles",
    "admin",
  ]]);
  await assertRejects(
    () => authz.setRoles({ to: { user: "worker" }, roles: ["admn"], on: { org: 1 } }),
    PosternError,
    'did you mean "admin"',
  );
  await authz.setRoles({ to: { user: "worker" }, roles: [], on: { org: 1 } });
  assertEquals(await rolesOf(authz, { on: { org: 1 } }), []);
});

contract("no write takes an object's last owner away", async (place) => {
  const { authz, give, may } = tracker((await place.open()).store);
  const [to, on] = [{ user: "founder" }, { org: 1 }];
  await give("founder", "owner", on);
  await give("interim", "owner", on, new Date(Date.now() + 60_000));
  for (
    const write of [
      () => authz.revoke({ to, roles: ["owner"], on }),
      () => authz.setRoles({ to, roles: ["admin"], on }),
      () => give("founder", "owner", on, new Date(Date.now() + 60_000)),
      () => authz.forgetUser("founder"),
      () => authz.forgetUser("founder", { within: on }),
    ]
  ) assertEquals((await assertRejects(write, PosternError, "last holder")).code, "conflict");
  assertEquals(await may("founder", "org.delete", 1), true);
  await authz.forgetUser("founder", { force: true });
  await give("heir", "owner", on);
  await authz.forget("org", 1);
  assertEquals(await rolesOf(authz, { on }), []);
});

contract("two owners who remove each other at once leave one", async (place) => {
  const first = await place.open();
  const apps = [tracker(first.store), tracker(place.connect({ name: first.name }).store)];
  for (let org = 1; org <= 8; org++) {
    const on = { org };
    for (const user of ["a", "b"]) await apps[0].give(user, "owner", on);
    const results = await Promise.allSettled([
      apps[0].authz.revoke({ to: { user: "b" }, roles: ["owner"], on }),
      org % 2
        ? apps[1].authz.setRoles({ to: { user: "a" }, roles: [], on })
        : apps[1].authz.forgetUser("a", { within: on }),
    ]);
    assertEquals(results.map(({ reason }) => reason?.code ?? "done").sort(), ["conflict", "done"]);
    assertEquals((await rolesOf(apps[0].authz, { on })).length, 1);
  }
});

contract("forgetUser within a tenant leaves the user's other tenants alone", async (place) => {
  const { authz, give } = tracker((await place.open()).store);
  for (const on of [{ org: 1 }, { project: 12 }, { task: 111 }, { project: 21 }]) {
    await give("leaver", "viewer", on);
  }
  await authz.grant({ to: { user: "leaver" }, permissions: ["task.change"], object: 121 });
  await authz.forgetUser("leaver", { within: { org: 1 } });
  assertEquals(await rolesOf(authz, { user: "leaver" }), ['viewer {"project":"21"}']);
  await assertRejects(
    () => authz.forgetUser("leaver", { within: undefined }),
    PosternError,
    "within",
  );
});

contract(
  "a custom role gives nothing outside its object, and takes its grants with it",
  async (place) => {
    const { authz, give, may } = tracker((await place.open()).store);
    const make = () =>
      authz.roles.create({
        label: "Accountant",
        of: { org: 1 },
        gives: ["viewer", "project.budget"],
      });
    const role = await make();
    for (const project of [11, 21]) await give("clerk", role.id, { project });
    assertEquals([
      await may("clerk", "project.budget", 11),
      await may("clerk", "project.budget", 21),
    ], [true, false]);
    const carrier = authz.for({ id: "carrier", carried: [{ role: role.id, on: { org: 1 } }] });
    assertEquals(await carrier.can("project.budget", { id: 11, orgId: 1 }), true);

    await authz.roles.update(role.id, { gives: ["viewer"] });
    assertEquals([await may("clerk", "project.budget", 11), await may("clerk", "task.view", 111)], [
      false,
      true,
    ]);
    assertEquals((await authz.roles.list({ of: { org: 1 } })).items, [{
      ...role,
      gives: ["viewer"],
    }]);
    assertEquals((await authz.roles.list({ of: { org: 2 } })).items, []);
    await authz.roles.delete(role.id);
    assertEquals([await authz.roles.get(role.id), await rolesOf(authz, { user: "clerk" })], [
      null,
      [],
    ]);

    await give("clerk", (await make()).id, { project: 11 });
    await authz.forget("org", 1);
    assertEquals([(await authz.roles.list()).items, await rolesOf(authz, { user: "clerk" })], [
      [],
      [],
    ]);
  },
);

contract("a tenant's history has its entries, grants included, and no other's", async (place) => {
  let time = Date.UTC(2030, 0, 1);
  const errors = [];
  const { authz, give } = tracker((await place.open()).store, {
    journal: { retentionDays: 1 },
    now: () => time++,
    onError: (error) => errors.push(error),
  });
  const { journal } = authz;
  await give("early", "viewer", { task: 111 });
  time += 2 * 86_400_000;
  await authz.grantMany(
    [11, 21].map((project) => ({
      to: { user: `guest${project}` },
      roles: ["viewer"],
      on: { project },
    })),
  );
  const by = { id: "customer", impersonatedBy: { id: "support", label: "Support desk" } };
  await journal.record({ action: "print", resource: "task", objectId: 121, by });
  await journal.record({
    action: "print",
    resource: "org",
    objectId: 2,
    payload: { "~postern": { within: [["org", "1"]] } },
  });
  await authz.forgetUser("guest11");

  const history = async (within, filters = {}) => {
    const found = [];
    for (let cursor = undefined; cursor !== null;) {
      const part = await journal.query({ within, limit: 2, cursor, ...filters });
      found.push(...part.entries);
      cursor = part.next;
    }
    return found;
  };
  assertEquals((await history({ org: 1 })).map(journal.describe), [
    "The system took the role Viewer on project 11 from guest11.",
    "Support desk, acting as customer, did “print” on task 121.",
    "The system gave guest11 the role Viewer on project 11.",
    "The system gave early the role Viewer on task 111.",
  ]);
  assert(!JSON.stringify(await history({ org: 2 })).includes("guest11"));
  const [printed, ...others] = await history({ project: 12 }, { action: "print" });
  assertEquals([printed.within, printed.impersonator, printed.payload, others], [
    [{ task: "121" }, { project: "12" }, { org: "1" }],
    { id: "support", label: "Support desk" },
    {},
    [],
  ]);

  const key = "k".repeat(32);
  await journal.maintain({ key });
  assertEquals([(await history({ org: 1 })).length, (await history({ org: 2 })).length], [3, 2]);
  assertEquals([(await journal.verify({ key })).ok, errors], [true, []]);
});
