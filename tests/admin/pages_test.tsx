import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { Hono } from "hono";
import { createAuthz, createGuard, memoryStore } from "@postern/authz";
import { adminConsole } from "@postern/authz/admin";
import { requestAs } from "@postern/authz/testing";
import { consoleOn, crawl, PREFIX, ROOT_USER as root, unescaped } from "../support/console.ts";
import { VIEW } from "../support/directory.ts";
import { policyWith } from "../support/fixtures.ts";
import { PLAIN, testOn } from "../support/stores.ts";

const ODD = `<x-odd a="1">'/..?a=1&b#c%2F%`;

testOn(
  PLAIN,
  "every screen works with markup and URL characters in every name and id",
  async (place) => {
    const c = consoleOn((await place.open()).store);
    const post = async (...args) => {
      const response = await c.post(root, ...args);
      assertEquals(
        response.status,
        303,
        `${args[0]}: ${(await response.text()).match(/errorlist.*?<\/ul>/)}`,
      );
    };
    for (const kind of ["types", "entities", "roles"]) {
      await post("/catalogue/new", { kind }, {
        label: ODD,
        codename: ODD,
      });
    }
    const fields = {
      name: ODD,
      codename: ODD,
      type: ODD,
      entities: ODD,
      description: ODD,
      properties: JSON.stringify({ [ODD]: ODD }),
    };
    await post("/groups/new", {}, { ...fields, id: ODD });
    await post("/groups/new", { parent: ODD }, { ...fields, id: ".." });
    await post("/groups/new", {}, { name: "Other", id: "other" });
    await post("/members/new", {}, { user: ODD, name: ODD });
    await post("/memberships/new", { group: ".." }, {
      user: ODD,
      roles: ODD,
      expiresAt: "2031-01-01T00:00",
    });
    const grant = { permissions: VIEW, scope: "object", object: ODD };
    await post("/grants/new", { group: ODD }, {
      ...grant,
      role: ODD,
      reach: "downstream",
      groupType: ODD,
    });
    await post("/grants/assign", { group: "..", resource: "product" }, {
      object: ODD,
      ownerId: ODD,
      owner: "sell",
      group: "change",
    });
    assertEquals(await c.actions(ODD, ODD), ["view", "change", "sell"]);

    const pages = await crawl(c.app, root);
    const question = {
      user: ODD,
      permission: VIEW[0],
      object: ODD,
      resource: "product",
      q: ODD,
      search: ODD,
    };
    for (
      const path of [
        "/search",
        "/objects",
        "/why",
        "/grants/holders",
        "/grants",
        "/groups",
        "/members",
        "/journal",
      ]
    ) {
      const response = await c.get(root, path, question);
      const html = await response.text();
      assertStringIncludes(unescaped(html.split("</form>").at(-1)), ODD);
      pages.set(c.url(path, question), { status: response.status, html, type: "text/html" });
    }
    const paths = new Set(
      [...pages.keys()].map((url) => url.split("?")[0].replace(PREFIX, "/t/:tenant/admin")),
    );
    // This policy has no roles, and a path with a slash at its end is the same page.
    const unreached = c.app.routes.map(({ path }) => path).filter((path) =>
      !paths.has(path) && !/\/role|\/$/.test(path)
    );
    assertEquals([...new Set(unreached)], [], "no link leads to these");
    for (const [url, { status, html, type }] of pages) {
      assertEquals(
        [status, type.startsWith("text/html") && html.includes("<x-odd")],
        [200, false],
        url,
      );
    }

    await post("/groups/edit", { id: ODD }, { ...fields, name: "Renamed" });
    await post("/groups/move", { id: "..", parent: "other" });
    await post("/memberships/edit", { group: "..", user: ODD }, {});
    await post("/members/edit", { id: ODD }, { name: "Renamed" });
    await post("/catalogue/edit", { kind: "roles", codename: ODD }, { label: "Renamed" });
    await post("/grants/revoke", {
      group: ODD,
      role: ODD,
      reach: "downstream",
      groupType: ODD,
      permission: VIEW[0],
      object: ODD,
    });
    await post("/grants/unassign", { group: "..", resource: "product", object: ODD });
    assertEquals([
      (await c.groups.get("..")).fullName,
      (await c.authz.grants({ resource: "product", object: ODD })).items,
    ], [`Other - ${ODD}`, []]);
    await post("/memberships/delete", { group: "..", user: ODD });
    await post("/members/delete", { id: ODD }, { forget: "on" });
    await post("/catalogue/delete", { kind: "roles", codename: ODD });
    await post("/groups/delete", { id: "other" });
    const writes = await c.writes();
    assertEquals([writes.length, writes.every(({ userId }) => userId === "root")], [21, true]);
  },
);

Deno.test("the tree stays small, and every group stays reachable, at 10,000 groups", async () => {
  const c = consoleOn(memoryStore());
  await c.groups.create({ id: 0, name: "Group 0" });
  for (let id = 1; id < 10_000; id++) {
    await c.groups.create({ id, name: `Group ${id}`, parent: id < 120 ? 0 : id % 119 + 1 });
  }
  const nodes = (html) =>
    [...html.matchAll(/class="node"><a href="[^"]*id=(\d+)"/g)].map(([, id]) => id);
  const page = async (...args) => await (await c.get(root, ...args)).text();
  const top = await page("/groups");
  assert(nodes(top).length === 120 && top.includes("has subgroups") && top.length < 40_000);
  const seen = new Set();
  for (let query = { id: 0 }; query;) {
    const html = await page("/groups/view", query);
    for (const id of nodes(html)) seen.add(id);
    const next = html.match(/pagination__next"><a href="([^"]*)"/)?.[1];
    query = next && Object.fromEntries(new URLSearchParams(unescaped(next)));
  }
  assertEquals(seen.size, 119);
  assertStringIncludes(
    await page("/groups", { q: "group 9999" }),
    "Group 0 - Group 4 - Group 9999",
  );
  assertStringIncludes(await page("/groups/delete", { id: 0 }), "Subgroups: 9999");
});

Deno.test("the journal drills down, and shows times, in the viewer's zone", async () => {
  const c = consoleOn(memoryStore());
  for (const time of ["2025-12-31T18:29Z", "2025-12-31T18:30Z", "2026-03-05T00:00Z"]) {
    await c.authz.journal.record({ action: "old", timestamp: new Date(time) });
  }
  const view = async (query) => {
    const html = await (await c.get({ ...root, timeZone: "Asia/Kolkata" }, "/journal", {
      action: "old",
      ...query,
    })).text();
    const periods = html.match(/<\/strong><\/li>(.*?)<\/ul>/)[1].match(/(?<=">)[^<]+/g) ?? [];
    return [periods, html.match(/(?<=Z">)[^<]+/g)];
  };
  assertEquals((await view({}))[0], ["2025", "2026"]);
  assertEquals(await view({ period: "2026" }), [["January", "March"], [
    "2026-03-05 05:30:00",
    "2026-01-01 00:00:00",
  ]]);
  assertEquals(await view({ period: "2026-01" }), [["1"], ["2026-01-01 00:00:00"]]);
  assertEquals(await view({ from: "2025-12-31", to: "2025-12-31" }), [["2025"], [
    "2025-12-31 23:59:00",
  ]]);
});

Deno.test("a bad address or form gets a clear refusal, never a 500", async () => {
  const c = consoleOn(memoryStore());
  await c.tree("a", "a/b");
  const names = [
    "id",
    "group",
    "user",
    "parent",
    "cursor",
    "members",
    "grants",
    "kind",
    "codename",
    "permission",
    "resource",
    "object",
    "q",
    "period",
    "from",
    "to",
    "reach",
  ];
  for (
    const { method, path } of new Map(
      c.app.routes.map((route) => [route.method + route.path, route]),
    ).values()
  ) {
    for (const value of ["\0", "x".repeat(300), "__proto__", "0000", "9999-12-31"]) {
      for (const known of [{}, { id: "a", group: "a" }]) {
        const query = { ...Object.fromEntries(names.map((name) => [name, value])), ...known };
        const args = [root, path.replace("/t/:tenant/admin", ""), query];
        const response = await (method === "GET" ? c.get(...args) : c.post(...args, query));
        assert(response.status < 500, `${method} ${path} with ${value}`);
        await response.text();
        await c.tree("a", "a/b");
      }
    }
  }
  assertStringIncludes(
    await (await c.post(root, "/groups/move", { id: "a", parent: "b" })).text(),
    "one of its descendants",
  );
  assertStringIncludes(
    await (await c.post(root, "/grants/new", { user: 1 }, { permissions: VIEW, scope: "object" }))
      .text(),
    "Give the object",
  );
});

Deno.test("the console mounts at the root, leaves other routes alone, and takes the app's look", async () => {
  const guard = createGuard({
    authz: createAuthz({ policy: policyWith(), store: memoryStore() }),
    user: () => null,
  });
  const layout = ({ title, stylesheet, children }) => (
    <body data-css={stylesheet} title={title}>{children}</body>
  );
  const app = new Hono()
    .route(
      "/",
      adminConsole({ guard, secret: "s".repeat(32), layout, stylesheet: (css) => `${css}b{}` }),
    )
    .get("/open", (c) => c.text("open"));
  const home = await requestAs(app, root, "/");
  assertStringIncludes(home.headers.get("content-security-policy"), "default-src 'none'");
  assertStringIncludes(await home.text(), '<body data-css="/style.css" title="Home">');
  assert((await (await requestAs(app, root, "/style.css")).text()).endsWith("b{}"));
  assertStringIncludes(await (await requestAs(app, root, "/journal")).text(), "The journal is off");
  assertEquals(await (await app.request("/open")).text(), "open");
});

Deno.test("an edit keeps ids and properties exact, and does not undo someone else's", async () => {
  const c = consoleOn(memoryStore());
  const odd = "e\u0301\u00a0x";
  await c.tree("a");
  const [, _version] = (await (await c.get(root, "/groups/edit", { id: "a" })).text()).match(
    /"_version" value="(\d+)"/,
  );
  const edit = (form) => c.post(root, "/groups/edit", { id: "a" }, { name: "a", ...form });
  await edit({ properties: JSON.stringify({ odd }), _version });
  assertStringIncludes(
    await (await edit({ name: "Stale", _version })).text(),
    "Someone else changed this",
  );
  assertEquals((await edit({ properties: '{"n":12345678901234567891}' })).status, 422);
  await c.post(root, "/memberships/new", { group: "a" }, { user: ` ${odd} ` });
  assertEquals((await c.groups.of(odd)).items.map(({ name, properties }) => [name, properties]), [[
    "a",
    { odd },
  ]]);
});

Deno.test("Why? follows a delegation up the tree, and shows a rule that fails", async () => {
  const c = consoleOn(memoryStore(), {
    policy: policyWith({ [VIEW[0]]: () => "yes" }, { baseline: { signedIn: VIEW } }),
  });
  await c.tree("a", "a/b");
  await c.delegate("d", "a");
  const why = async (permission) =>
    await (await c.get(root, "/why", { user: "d", permission, object: "b" })).text();
  assertStringIncludes(await why("postern_group.change"), "Allowed");
  assertStringIncludes(await why(VIEW[0]), "not true or false");
});

Deno.test("an assignment keeps the shares that the app keys by role or type", async () => {
  const c = consoleOn(memoryStore(), { sharing: { owner: { lead: ["sell"] } } });
  await c.tree("a");
  await c.groups.addMember("a", "a", { roles: ["lead"] });
  await c.post(root, "/grants/assign", { group: "a", resource: "product" }, {
    object: "1",
    ownerId: "a",
    owner: "view",
  });
  assertEquals(await c.actions("a", 1), ["view", "sell"]);
});
