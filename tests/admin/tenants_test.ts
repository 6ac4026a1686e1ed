import { assert, assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { requestAs, unguardedRoutes } from "@postern/authz/testing";
import { crawl, formsIn, PREFIX, ROOT_USER, textOf, trackerConsole } from "../support/console.ts";

async function setUp() {
  const c = await trackerConsole();
  const { authz } = c;
  const theirs = await authz.roles.create({
    label: "HIDDEN role",
    of: { org: 2 },
    gives: ["viewer"],
  });
  const ours = await authz.roles.create({
    label: "Accountant",
    of: { org: 1 },
    gives: ["project.budget"],
  });
  await authz.profiles.set("rival", { name: "HIDDEN rival", properties: { note: "HIDDEN" } });
  await authz.profiles.set("viewer", { properties: { note: "HIDDEN" } });
  await authz.groups.create({ id: "staff", name: "HIDDEN staff" });
  await authz.groups.addMember("staff", "viewer");
  await authz.grant({ to: { group: "staff" }, roles: ["viewer"], on: { org: 2 } });
  await c.give("rival", "viewer", "everything");
  await c.give("viewer", theirs.id, { project: 21 });
  await c.give("viewer", theirs.id, { project: 11 });
  await c.give("viewer", ours.id, { project: 12 });
  const about = { resource: "project", objectId: 11, by: c.findUser("owner") };
  await authz.journal.record({
    ...about,
    action: "change",
    description: "SECRET",
    payload: { changes: { budget: { old: 90011, new: 90012 } } },
  });
  await authz.journal.record({
    ...about,
    action: "deny",
    by: c.findUser("rival"),
    payload: { permission: "project.change" },
  });
  const routes = [
    ...new Set(
      c.app.routes.map(({ method, path }) => `${method} ${path.replace("/t/:tenant/admin", "")}`),
    ),
  ]
    .map((route) => route.split(" ")).filter(([, path]) => !path.endsWith("/"));
  return { ...c, theirs, ours, routes };
}

/** Queries and forms that every route could read, about one organisation's things. */
function about(org, user, role) {
  const project = `${org}1`;
  const form = {
    user,
    chosen: user,
    role: "viewer",
    label: "X",
    gives: "viewer",
    step: "removeAll",
  };
  const filters = { userId: user, objectId: project, beneath: "1", format: "jsonl", user, q: user };
  return [
    [{ resource: "org", id: org, object: org, ...filters }, { ...form, _part: `share:org.${org}` }],
    [{ resource: "project", id: project, ...filters }, {
      ...form,
      _part: `share:project.${project}`,
    }],
    [{ id: user, q: "hid" }, { ...form, gives: [] }],
    [{ id: role, resource: "org", object: org, objectId: "hid" }, { ...form, gives: [] }],
  ];
}

const send = (c, user, [method, path], query, form) =>
  method === "GET" ? c.get(user, path, query) : c.post(user, path, query, form);

Deno.test("another tenant's administrator is refused on every route, as for a tenant that is not there", async () => {
  const c = await setUp();
  assertEquals(unguardedRoutes(c.app), []);
  const before = await c.writes();
  for (
    const route of c.routes.filter(([, path]) => !["", "/style.css", "/settings"].includes(path))
  ) {
    for (const [query, form] of about("1", "viewer", c.ours.id)) {
      const answers = [];
      for (const tenant of ["1", "999"]) {
        const response = await send(c, "rival", route, { ...query, tenant }, form);
        answers.push([response.status, await response.text()]);
      }
      assertEquals([answers[0][0], answers[0]], [403, answers[1]], route.join(" "));
    }
  }
  assertEquals(await c.writes(), before);
});

Deno.test("through their own tenant's pages, an administrator learns and changes nothing of another", async () => {
  const c = await setUp();
  const before = await c.writes();
  for (const route of c.routes.filter(([, path]) => path.startsWith("/tenant"))) {
    const [real, absent] = [about("2", "rival", c.theirs.id), about("7", "nobody", "none")];
    for (const index of real.keys()) {
      const statuses = [];
      for (const [query, form] of [real[index], absent[index]]) {
        const response = await send(c, "owner", route, { ...query, tenant: "1" }, {
          ...form,
          gives: [],
        });
        assert(!/HIDDEN|rival@/.test(await response.text()), route.join(" "));
        statuses.push(response.status);
      }
      assertEquals([statuses[0], statuses[0] < 500], [statuses[1], true], route.join(" "));
    }
  }
  assertEquals(await c.writes(), before);
});

Deno.test("no link leads an administrator to a refusal, another tenant, staff or a restricted value", async () => {
  const c = await setUp();
  const pages = await crawl(c.app, { id: "owner" }, 25);
  for (const [url, { status, html }] of pages) {
    assertEquals(
      [status < 400, html.match(/HIDDEN|rival|SECRET|9001\d/)?.[0]],
      [true, undefined],
      url,
    );
  }
  const reached = [...pages.keys()].map((url) => url.split("?")[0].split("/admin")[1]);
  assertEquals(
    c.routes.filter(([, path]) => path.startsWith("/tenant") && !reached.includes(path)),
    [],
  );
  const history = (query) => c.read("owner", "/tenant/journal", { tenant: "1", ...query });
  assertStringIncludes(
    await history({ search: "no such text" }),
    "North owner changed the budget of project “Project 11”.",
  );
  assertStringIncludes(await history({ action: "deny" }), "No entry matches.");
});

Deno.test("each permission opens its own pages, within the user's scopes, and only from the tenant", async () => {
  const c = await setUp();
  await c.give("new", "owner", { project: 11 });
  const statuses = (user) =>
    Promise.all(
      ["/tenant/people", "/tenant/roles/new", "/tenant/journal", ""].map(async (path) =>
        (await c.get(user, path, { tenant: "1" })).status
      ),
    );
  assertEquals(await statuses("owner"), [200, 200, 200, 302]);
  assertEquals(await statuses("admin"), [200, 403, 200, 302]);
  assertEquals(await statuses({ id: "carrier", carried: [{ role: "admin", on: { org: 1 } }] }), [
    200,
    403,
    200,
    302,
  ]);
  for (
    const user of ["viewer", "new", { id: "owner", keyScopes: ["*.view"] }, {
      id: "owner",
      active: false,
    }, { ...ROOT_USER, keyScopes: [] }]
  ) {
    assertEquals(await statuses(user), [403, 403, 403, 403], JSON.stringify(user));
  }
  await c.authz.grant({
    to: { user: "viewer" },
    permissions: ["postern_group.view"],
    object: "staff",
  });
  assertEquals((await c.get({ id: "viewer", keyScopes: [] }, "/groups")).status, 403);
});

Deno.test("offboarding from a tenant shows and removes what is in it, and nothing else", async () => {
  const c = await setUp();
  const query = { tenant: "1", id: "viewer" };
  const text = await c.read("admin", "/tenant/members/delete", query);
  for (const part of ["Viewer View organisation", "Accountant See and set budgets Project 12"]) {
    assertStringIncludes(text, part);
  }
  assertEquals((await c.post("admin", "/tenant/members/delete", query)).status, 303);
  assertEquals(await c.held("viewer"), [`${c.theirs.id} 21`]);
  assertEquals([
    (await c.authz.groups.of("viewer")).items.length,
    !!await c.authz.profiles.get("viewer"),
  ], [1, true]);
  const owner = { tenant: "1", id: "owner" };
  assertEquals((await c.post("admin", "/tenant/members/delete", owner)).status, 403);
  assertStringIncludes(
    await (await c.post("owner", "/tenant/members/delete", owner)).text(),
    "is the last Owner of North",
  );
});

Deno.test("a share that is sent twice is made once, and leads to the same place", async () => {
  const c = await setUp();
  const form = { _once: "1", _part: "share:org.1", user: "New colleague", role: "member" };
  const post = () => c.post("admin", "/tenant/people", { tenant: "1" }, form);
  const messages = (await Promise.all([post(), post()])).map(({ messages }) => messages[0].text);
  assertEquals(messages, Array(2).fill("Gave New colleague the role Member on North."));
  assertEquals((await c.authz.journal.query({ userId: "admin" })).entries.length, 1);
});

Deno.test("a custom role holds no more than its maker, and has a name of its own", async () => {
  const c = await setUp();
  const create = (label, gives) =>
    c.post("owner", "/tenant/roles/new", { tenant: "1" }, { label, gives });
  const statuses = [
    await create("Wide", "org.change"),
    await create("Staff", "postern_journal.view"),
    await create("ADMIN", "viewer"),
    await create("Reader", "viewer"),
  ];
  assertEquals(statuses.map(({ status }) => status), [403, 422, 422, 303]);
  await c.post("owner", "/tenant/roles/edit", { tenant: "1", id: c.ours.id }, {
    label: "Accountant",
    gives: ["viewer", "task.add"],
  });
  assertEquals([
    await c.may("viewer", "project.budget", 12),
    await c.may("viewer", "task.add", 121),
  ], [false, true]);
});

Deno.test("a tenant's reading of its history is journalled, outside that history", async () => {
  const c = await setUp();
  await (await c.get("admin", "/tenant/journal/export", { tenant: "1" })).text();
  const [entry] = (await c.authz.journal.query({ resource: "postern_journal" })).entries;
  assertEquals([entry.action, entry.userId, entry.payload.within, entry.within], [
    "export",
    "admin",
    { org: "1" },
    undefined,
  ]);
});

Deno.test("a tenant's forms need the CSRF token, and post back to the tenant", async () => {
  const c = await setUp();
  for (
    const [, path] of c.routes.filter(([method, path]) =>
      method === "POST" && path.startsWith("/tenant")
    )
  ) {
    const init = {
      form: {},
      checkCsrf: true,
      headers: { origin: "http://localhost", authorization: "Bearer x" },
    };
    assertStringIncludes(
      await (await requestAs(c.app, { id: "owner" }, c.url(path, { tenant: "1" }), init)).text(),
      "CSRF token is missing",
    );
  }
  assertEquals(formsIn(await (await c.get("owner", "/tenant/journal", { tenant: "1" })).text()), [{
    tenant: "1",
  }]);
});

Deno.test("options that would open a tenant by mistake are refused at set-up", async () => {
  const searchUsers = () => [];
  for (
    const [tenant, cause] of [
      [{ resource: "org", people: "project.share", searchUsers }, "no permission of"],
      [{ resource: "org", people: "org.invite" }, "searchUsers of its own"],
      [{ resource: "org" }, "name a permission"],
    ]
  ) await assertRejects(() => trackerConsole({ tenant }), Error, cause);
});

Deno.test("a tenant is shown no history of an earlier tenant with its id, and staff are", async () => {
  const w = await trackerConsole();
  await w.give("old guest", "viewer", { project: 11 });
  await w.authz.forget("org", 1);
  await w.give("owner", "owner", { org: 1 });
  const text = async (user, path) =>
    textOf(await (await requestAs(w.app, user, PREFIX + path)).text());
  for (
    const path of ["journal?", "journal/export?", "people?", "objects/view?resource=project&id=11&"]
  ) {
    const shown = await text({ id: "owner" }, `/tenant/${path}tenant=1`);
    assertEquals(shown.includes("gave old guest"), false, path);
    assertEquals(shown.includes("gave North owner"), !path.startsWith("objects"), path);
  }
  assert((await text(ROOT_USER, "/journal")).includes("gave old guest"));
});

Deno.test("an object's page leaves out what happened to it in another tenant", async () => {
  const w = await trackerConsole();
  await w.give("their guest", "viewer", { project: 21 });
  w.find("project", 21).orgId = 1;
  await w.give("our guest", "viewer", { project: 21 });
  const path = `${PREFIX}/tenant/objects/view?resource=project&id=21&tenant=1`;
  const shown = textOf(await (await requestAs(w.app, { id: "owner" }, path)).text());
  assertEquals([shown.includes("gave our guest"), shown.includes("gave their guest")], [
    true,
    false,
  ]);
});
