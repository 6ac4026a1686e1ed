import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { memoryStore } from "@postern/authz";
import { requestAs, unguardedRoutes } from "@postern/authz/testing";
import { consoleOn, crawl, ROOT_USER } from "../support/console.ts";
import { VIEW } from "../support/directory.ts";

async function setUp() {
  const c = consoleOn(memoryStore());
  await c.tree(
    "HIDDEN-top",
    "HIDDEN-top/mine",
    "mine/a",
    "mine/b",
    "HIDDEN-top/HIDDEN-peer",
    "HIDDEN-tenant",
  );
  await c.delegate("delegate", "mine");
  await c.authz.grant({
    to: { user: "delegate" },
    permissions: ["product.view", "product.change", "product.delete"],
  });
  await c.authz.profiles.set("a", { name: "HIDDEN name" });
  await c.authz.catalogue.roles.add({ label: "Lead" });
  for (const group of ["a", "HIDDEN-peer"]) {
    await c.authz.assign({ resource: "product", object: 1, group });
  }
  const routes = [
    ...new Set(
      c.app.routes.map(({ method, path }) => `${method} ${path.replace("/t/:tenant/admin", "")}`),
    ),
  ];
  return { ...c, routes: routes.map((route) => route.split(" ")) };
}

/** Values for every parameter and field that any route reads, all about one group. */
function about(group) {
  const query = {
    id: group,
    parent: group,
    group,
    user: group,
    permission: VIEW[0],
    resource: "product",
    object: "1",
    kind: "roles",
    codename: "lead",
  };
  return [query, {
    name: "X",
    label: "X",
    user: "new",
    permissions: VIEW,
    scope: "object",
    object: "2",
    group: "view",
    timeZone: "UTC",
  }];
}

Deno.test("anonymous, inactive and unprivileged users are refused on every route", async () => {
  const c = await setUp();
  assertEquals([unguardedRoutes(c.app), c.routes.length > 45], [[], true]);
  const before = await c.writes();
  for (const [method, path] of c.routes) {
    for (const [query, form] of [about("a"), about("missing"), [{}, {}]]) {
      for (
        const [user, status] of [[null, 401], ["a", 403], [{ ...ROOT_USER, active: false }, 403]]
      ) {
        const response =
          await (method === "GET" ? c.get(user, path, query) : c.post(user, path, query, form));
        assertEquals(response.status, status, `${method} ${path}`);
        assert((await response.json()).error);
      }
    }
  }
  assertEquals(await c.writes(), before);
});

Deno.test("a delegate gets nothing outside their subtree on any route, whatever ids they send", async () => {
  const c = await setUp();
  const before = await c.writes();
  for (const [method, path] of c.routes) {
    for (const group of ["HIDDEN-top", "HIDDEN-peer", "HIDDEN-tenant", "missing"]) {
      const [query, form] = about(group);
      const response = await (method === "GET"
        ? c.get("delegate", path, query)
        : c.post("delegate", path, query, form));
      const open = ["", "/style.css", "/settings", "/groups", "/search"].includes(
        path.replace(/\/$/, ""),
      );
      assertEquals(
        response.status === 403,
        !open,
        `${method} ${path} on ${group}: ${response.status}`,
      );
      assert(!(await response.text()).includes("HIDDEN"));
    }
  }
  assertEquals(await c.writes(), before);
});

Deno.test("nothing that a delegate can reach names anything outside, or refuses them", async () => {
  const c = await setUp();
  const pages = await crawl(c.app, { id: "delegate" }, 30);
  assert(pages.size > 25);
  pages.set("search", {
    status: 200,
    html: await (await c.get("delegate", "/groups", { q: "e" })).text(),
  });
  for (const [url, { status, html }] of pages) {
    assertEquals([status, html.includes("HIDDEN")], [200, false], url);
  }
});

Deno.test("a delegate cannot move a group in or out, reach outside, or remove their own top", async () => {
  const c = await setUp();
  await c.tree("second");
  await c.delegate("delegate", "second");
  const before = await c.writes();
  const grant = { permissions: VIEW, scope: "object", object: "2" };
  const attempts = [
    ["/groups/move", { id: "a", parent: "HIDDEN-peer" }],
    ["/groups/move", { id: "HIDDEN-peer", parent: "a" }],
    ["/groups/move", { id: "a", root: "1" }],
    ["/groups/move", { id: "a", parent: "second" }],
    ["/groups/move", { id: "second", parent: "a" }],
    ["/groups/delete", { id: "mine" }],
    ["/groups/new", {}, { name: "Root" }],
    ["/grants/new", { user: "delegate" }, grant],
    ["/grants/new", { group: "a" }, { ...grant, reach: "upstream" }],
    ["/grants/new", { group: "mine" }, { ...grant, reach: "siblings" }],
    ["/grants/new", { group: "a" }, {
      ...grant,
      permissions: "postern_group.view",
      object: "HIDDEN-top",
    }],
    ["/grants/new", { group: "a" }, { permissions: "postern_group.view", scope: "type" }],
    ["/grants/assign", { group: "a", resource: "product" }, { object: "2", upstream: "view" }],
    ["/grants/unassign", { group: "a", resource: "product", object: "1" }],
  ];
  for (const attempt of attempts) {
    assertEquals((await c.post("delegate", ...attempt)).status, 403, JSON.stringify(attempt));
  }
  assertEquals(await c.writes(), before);

  const allowed = [
    ["/groups/new", { parent: "a" }, { name: "Sub", id: "chosen", parent: "HIDDEN-top" }],
    ["/groups/move", { id: "b", parent: "a" }],
    ["/grants/new", { group: "b" }, { ...grant, reach: "siblings" }],
    ["/grants/new", { group: "b" }, {
      ...grant,
      permissions: ["postern_group.view", "postern_member.view"],
      object: "a",
    }],
    ["/memberships/new", { group: "b" }, { user: "new", roles: "lead" }],
  ];
  for (const attempt of allowed) {
    assertEquals((await c.post("delegate", ...attempt)).status, 303, JSON.stringify(attempt));
  }
  assertEquals([await c.groups.get("chosen"), (await c.groups.children("a")).items.length], [
    null,
    2,
  ]);
  assertEquals(
    (await c.writes()).filter(({ userId }) => userId === "delegate").length,
    allowed.length,
  );
});

Deno.test("a delegation ends with its group, even if the id comes back", async () => {
  const c = await setUp();
  await c.groups.delete("mine", { subtree: true });
  await c.tree("mine");
  assertEquals((await c.get("delegate", "/groups/view", { id: "mine" })).status, 403);
});

Deno.test("each section opens with its own permission alone", async () => {
  const c = await setUp();
  const sections = {
    group: "/groups",
    profile: "/members",
    grant: "/grants",
    catalogue: "/catalogue",
    why: "/why",
    journal: "/journal",
  };
  for (const [name, own] of Object.entries(sections)) {
    const user = { id: name, permissions: [`postern_${name}.view`] };
    for (const path of Object.values(sections)) {
      assertEquals((await c.get(user, path)).status, path === own ? 200 : 403);
    }
    for (const [url, { status }] of await crawl(c.app, user, 3)) assertEquals(status, 200, url);
  }
});

Deno.test("every change needs the CSRF token, with a bearer token too", async () => {
  const c = await setUp();
  const [query, form] = about("a");
  for (const [, path] of c.routes.filter(([method]) => method === "POST")) {
    const headers = { origin: "http://localhost", authorization: "Bearer x" };
    const response = await requestAs(c.app, ROOT_USER, c.url(path, query), {
      form,
      headers,
      checkCsrf: true,
    });
    assertStringIncludes(await response.text(), "CSRF token is missing");
  }
});

Deno.test("reading and exporting the journal is journalled, and so is a refusal", async () => {
  const c = await setUp();
  await c.get(ROOT_USER, "/journal", { action: "grant" });
  await (await c.get(ROOT_USER, "/journal/export", { format: "csv" })).text();
  await c.get("delegate", "/groups/view", { id: "HIDDEN-top" });
  const { entries } = await c.authz.journal.query({ limit: 3 });
  assertEquals(
    entries.map((
      { userId, action, resource, payload },
    ) => [userId, action, resource, payload.filters]),
    [
      ["delegate", "deny", "postern_group", undefined],
      ["root", "export", "postern_journal", { format: "csv" }],
      ["root", "view", "postern_journal", { action: "grant" }],
    ],
  );
});
