// The console must not let its operator believe something that is not so.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { crawl, PREFIX, ROOT_USER as root, textOf, trackerConsole } from "../support/console.ts";

const answer = async (response) => [response.status, textOf(await response.text())];

Deno.test("a member is picked by name, and an id that is nobody's must be confirmed", async () => {
  const c = await trackerConsole();
  await c.authz.groups.create({ id: "g", name: "Sales" });
  const add = (form) => c.post(root, "/memberships/new", { group: "g" }, form);
  for (const user of ["selller", "Namesake", "who@example.com", "colleague"]) {
    assertEquals((await add({ user })).status, 422, user);
  }
  assertEquals((await add({ user: "selller", chosen: "seller" })).status, 422);
  for (
    const form of [{ user: "new colleague" }, { user: "One@Example.com" }, {
      user: "Namesake",
      chosen: "two",
    }, { user: "future", chosen: "future" }]
  ) {
    assertEquals((await add(form)).status, 303, form.user);
  }
  assertEquals((await c.authz.groups.members("g")).items.map(({ user }) => user), [
    "future",
    "new",
    "one",
    "two",
  ]);
  assertStringIncludes(
    (await answer(await add({ user: "admin", expiresAt: "2020-01-01T00:00" })))[1],
    "has passed",
  );
});

Deno.test("a grant needs a person and an object that exist, and a revocation a grant", async () => {
  const c = await trackerConsole();
  const give = (query, form = {}) =>
    c.post(root, "/grants/role", { resource: "project", ...query }, { role: "member", ...form });
  const grant = (user, object) =>
    c.post(root, "/grants/new", { user }, { permissions: "project.view", scope: "object", object });
  const revoke = () =>
    c.post(root, "/grants/revoke", {
      user: "new",
      given: "member",
      resource: "project",
      object: "11",
    });
  const responses = [
    await give({ user: "New", object: "11" }),
    await give({ user: "new", object: "99" }),
    await grant("selller", "11"),
    await grant("new", "99"),
    await revoke(),
    await give({ user: "new", object: "11" }),
    await give({ user: "future", object: "11" }, { chosen: "future" }),
    await revoke(),
  ];
  assertEquals(responses.map(({ status }) => status), [422, 404, 422, 422, 404, 303, 303, 303]);
  assertEquals([await c.held("New"), await c.held("new"), await c.held("future")], [[], [], [
    "member 11",
  ]]);
});

Deno.test("a profile needs one real address, and an id is one id however its accents are composed", async () => {
  const c = await trackerConsole();
  const create = async (user, email = "") =>
    (await c.post(root, "/members/new", {}, { user, email })).status;
  for (
    const email of [
      "ann@example,com",
      "ann@example",
      "a@b.c, d@e.f",
      "ann@@example.com",
      "ann@example..com",
    ]
  ) {
    assertEquals(await create("ann", email), 422, email);
  }
  assertEquals([await create("é", "o'k+1@例え.jp"), await create("e\u0301")], [303, 422]);
  await c.authz.groups.create({ id: "g", name: "G" });
  await c.post(root, "/memberships/new", { group: "g" }, { user: "e\u0301" });
  assertEquals((await c.authz.groups.members("g")).items[0].user, "é");
});

Deno.test("a person's page has all that reaches them, and offboarding removes it or says that it stays", async () => {
  const c = await trackerConsole();
  await c.authz.groups.create({ id: "top", name: "Company" });
  await c.authz.groups.create({ id: "g", name: "Sales", parent: "top" });
  await c.authz.groups.addMember("g", "viewer");
  await c.authz.grant({
    to: { group: "top", reach: "subtree" },
    roles: ["member"],
    on: { project: 11 },
  });
  await c.authz.grant({ to: { group: "top" }, roles: ["admin"], on: { project: 12 } });
  c.findUser("viewer").carried = [{ role: "viewer", on: { project: 22 } }];
  const page = await c.read(root, "/members/view", { id: "viewer" });
  for (
    const part of [
      "North Organisation Their own grant",
      "Project 11 Project Company Group, with its subgroups",
      "HIDDEN 22 Project The app's own data",
    ]
  ) {
    assertStringIncludes(page, part);
  }
  assert(!page.includes("Project 12"));
  const [goes, stays] = (await c.read(root, "/members/delete", { id: "viewer" })).split(
    "What stays",
  );
  assertEquals([
    goes.includes("Project 11"),
    goes.includes("HIDDEN 22"),
    stays.includes("HIDDEN 22"),
  ], [true, false, true]);
  const { messages } = await c.post(root, "/members/delete", { id: "viewer" });
  assertStringIncludes(messages[0].text, "still has access");
  assertEquals([await c.held("viewer"), (await c.authz.groups.of("viewer")).items], [[], []]);
  assertStringIncludes(
    await c.read({ id: "clerk", permissions: ["postern_profile.delete"] }, "/members/delete", {
      id: "admin",
    }),
    "They keep all of their access.",
  );
});

Deno.test("Who can? shows the refused apart, and does not answer for an object that is not there", async () => {
  const c = await trackerConsole();
  const ask = (object, user = root) =>
    c.read(user, "/grants/holders", { permission: "project.view", object });
  const [allowed, refused] = (await ask("12")).split("but are refused");
  assertEquals([
    allowed.match(/North (admin|owner|viewer)/g),
    refused.match(/North (admin|owner|viewer)/g),
  ], [["North admin", "North owner"], ["North viewer"]]);
  assertStringIncludes(refused, "its rule denies this");
  assert(
    !(await ask("12", { id: "clerk", permissions: ["postern_grant.view"] })).includes(
      "its rule denies this",
    ),
  );
  const missing = await ask("99");
  assertEquals([missing.includes("No project has this name or id."), missing.includes("Allowed")], [
    true,
    false,
  ]);
});

Deno.test("the journal's filters find what was meant, or say what is wrong", async () => {
  const c = await trackerConsole();
  await c.authz.as(c.authz.for({ id: "admin" })).setRoles({
    to: { user: "new" },
    roles: ["viewer"],
    on: { project: 11 },
  });
  await c.authz.journal.record({
    action: "change",
    userId: "gone",
    userLabel: "Former employee",
    resource: "project",
    objectId: "AB",
    objectLabel: "Old plan",
  });
  const sentence = "North admin gave New colleague the role Viewer on project “Project 11”.";
  for (
    const query of [
      { action: "Set Roles" },
      { userId: "north ADMIN" },
      { userId: "admin@example.com" },
      { resource: "PROJECT" },
      { objectId: "project 11" },
      { resource: "Organisation", objectId: "1", beneath: "1" },
    ]
  ) {
    assertStringIncludes(await c.read(root, "/journal", query), sentence);
  }
  for (
    const query of [{ userId: "former employee" }, { userId: "GONE" }, { objectId: "ab" }, {
      objectId: "old plan",
    }]
  ) {
    assertStringIncludes(
      await c.read(root, "/journal", query),
      "Former employee changed project “Old plan”.",
    );
  }
  assertStringIncludes(
    await c.read(root, "/journal", { userId: "Namesake" }),
    "Several people match",
  );
  assertStringIncludes(
    await c.read(root, "/journal", { from: "2026-02-01", to: "2026-01-01" }),
    "before the first day",
  );
});

Deno.test("the spreadsheet has sentences and local times, and no formula", async () => {
  const c = await trackerConsole();
  const entry = { action: "change", resource: "org", objectId: 1, userId: "x", userLabel: "=1+1" };
  await c.authz.journal.record({ ...entry, timestamp: new Date("2026-01-01T20:00Z") });
  const response = await c.get({ ...root, timeZone: "Asia/Kolkata" }, "/journal/export", {
    action: "change",
    format: "readable",
  });
  assertEquals((await response.text()).split("\r\n"), [
    '"Time (Asia/Kolkata)","Who","Action","Kind","Object","What happened"',
    `"2026-01-02 01:30:00","'=1+1","change","Organisation","North","'=1+1 changed organisation “North”."`,
    "",
  ]);
});

Deno.test("a group is one group in any spelling of its UUID, and a page one page with a slash", async () => {
  const c = await trackerConsole();
  const id = "3f2b8c1e-5d4a-4b6c-8e7f-0a1b2c3d4e5f";
  await c.authz.groups.create({ id, name: "Top" });
  await c.authz.groups.create({ id: "child", name: "Child", parent: id.toUpperCase() });
  await c.authz.grant({
    to: { user: "lead" },
    permissions: ["postern_group.view"],
    object: id.toUpperCase(),
  });
  assertStringIncludes(await c.read("lead", "/groups/"), "Child");
  assertStringIncludes(await c.read("lead", "/groups", { q: "child" }), "Top - Child");
  assertStringIncludes(await c.read(root, "/"), "Home");
});

Deno.test("in a policy with roles, links lead staff to every page, and each opens", async () => {
  const c = await trackerConsole();
  await c.authz.groups.create({ id: "g", name: "Sales" });
  const { id } = await c.authz.roles.create({
    label: "<x-odd>",
    of: { org: 1 },
    gives: ["viewer"],
  });
  for (const to of ["signedIn", { group: "g" }, { user: "new" }]) {
    await c.authz.grant({ to, roles: [id], on: { org: 1 } });
  }
  await c.give("new", "viewer", "everything");
  await c.authz.profiles.set("new", { name: "<x-odd>" });
  const pages = await crawl(c.app, root, 6);
  for (const [url, { status, html, type }] of pages) {
    assertEquals(
      [status, type.startsWith("text/html") && html.includes("<x-odd")],
      [200, false],
      url,
    );
  }
  const reached = [...pages.keys()].map((url) => url.split("?")[0].replace(PREFIX, ""));
  assertEquals(
    [
      "/roles/new",
      "/roles/edit",
      "/roles/delete",
      "/grants/role",
      "/grants/revoke",
      "/objects/view",
    ].filter((path) => !reached.includes(path)),
    [],
  );
  assertEquals(
    (await c.post(root, "/grants/revoke", {
      everyone: "signedIn",
      given: id,
      resource: "org",
      object: "1",
    })).status,
    303,
  );
  assertStringIncludes(
    await c.read(root, "/why", { user: "North viewer", permission: "task.view", object: "111" }),
    "North › Project 11 › Task 111",
  );
});
