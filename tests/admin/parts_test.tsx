import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { Hono } from "hono";
import { createGuard, csrfProtection, memoryStore, messages } from "@postern/authz";
import { adminParts } from "@postern/authz/admin";
import { requestAs } from "@postern/authz/testing";
import { formsIn, PEOPLE, peopleMatching, textOf } from "../support/console.ts";
import { honoTest } from "../support/hono_copies.ts";
import { tracker } from "../support/tracker.ts";

const secret = "s".repeat(32);

async function setUp({ App = Hono, protect = csrfProtection({ secret }) } = {}) {
  const w = tracker(memoryStore(), { journal: {} });
  const load = { org: (id) => w.find("org", id), project: (id) => w.find("project", id) };
  const guard = createGuard({ authz: w.authz, user: () => null, load });
  const parts = adminParts({
    guard,
    searchUsers: (text, { org }) => peopleMatching(text, org),
    findUsers: (ids) => PEOPLE.filter(({ id }) => ids.includes(id)),
  });
  const app = new App().use(guard.middleware, messages({ secret }), protect)
    .onError((error, c) => error.getResponse?.() ?? c.text(error.message, 500));
  for (const [kind, permission] of [["org", "org.invite"], ["project", "project.share"]]) {
    app.on(["GET", "POST"], `/${kind}/:id`, guard.require([`${kind}.view`, "id"]), async (c) => {
      const on = { [kind]: c.var[kind] };
      const members = await parts.membersList(c, { on, permission });
      const share = await parts.shareForm(c, { on, permission });
      const feed = await parts.activityFeed(c, { on, permission: `${kind}.view` });
      return members.response ?? share.response ??
        c.html(<main>{members.view}{share.view}{feed.view}</main>);
    });
  }
  for (const role of ["owner", "admin", "viewer"]) await w.give(role, role, { org: 1 });
  await w.give("rival", "owner", { org: 2 });
  const page = async (user, path = "/org/1") =>
    await (await requestAs(app, { id: user }, path)).text();
  const post = async (user, form, path = "/org/1", init = {}) => {
    const response = await requestAs(app, { id: user }, path, { form, ...init });
    return [response.status, response.messages[0]?.text ?? textOf(await response.text())];
  };
  return {
    ...w,
    page,
    post,
    share: (user, fields, path = "/org/1") =>
      post(user, { _part: `share:${path.slice(1).replace("/", ".")}`, ...fields }, path),
    /** The hidden fields of one member's row, as the owner gets them. */
    row: async (user) => {
      const { _once, ...fields } = formsIn(await page("owner")).find((form) =>
        form.user === "viewer"
      );
      // The last owner's row has no form, though a page that was opened earlier may.
      const row = new TextEncoder().encode(
        JSON.stringify([{ user }, user === "new" ? "viewer" : user]),
      );
      return { ...fields, user, row: row.toBase64({ alphabet: "base64url", omitPadding: true }) };
    },
    held: async (user) =>
      (await w.authz.grants({ user })).items.map(({ role, object }) => `${role} ${object}`),
  };
}

honoTest("a colleague is given a role by name, and the feed tells of it", async ({ Hono }) => {
  const w = await setUp({ App: Hono });
  assertEquals(await w.share("admin", { user: " new\u00a0 COLLEAGUE\u200b", role: "member" }), [
    303,
    "Gave New colleague the role Member on North.",
  ]);
  assertEquals(await w.held("new"), ["member 1"]);
  assertStringIncludes(
    textOf(await w.page("viewer")),
    "North admin gave New colleague the role Member on org “North”.",
  );
  assertEquals((await w.authz.journal.query({ action: "invite" })).entries, []);
});

Deno.test("the picker offers only the roles that the user could give", async () => {
  const w = await setUp();
  await w.authz.roles.create({ label: "Accountant", of: { org: 1 }, gives: ["project.budget"] });
  await w.authz.roles.create({ label: "HIDDEN role", of: { org: 2 }, gives: ["viewer"] });
  const options = (await w.page("admin")).split("postern-share")[1].match(
    /(?<=<option[^>]*>)[^<]+/g,
  );
  assertEquals(options, ["Choose…", "Viewer", "Member", "Admin", "Accountant"]);
  assertEquals((await w.share("admin", { user: "new", role: "owner" }))[0], 422);
  assertEquals(
    (await w.post("admin", { ...await w.row("viewer"), step: "change", role: "owner" }))[0],
    403,
  );
  const [status, text] = await w.post("admin", { ...await w.row("owner"), step: "remove" });
  assertEquals(status, 403);
  assertStringIncludes(text, "This would take away “Delete org”, which you do not hold.");
});

Deno.test("a doubt about the person is asked, and only the search's answers count", async () => {
  const w = await setUp();
  const role = "viewer";
  assertStringIncludes(
    (await w.share("admin", { user: "Namesake", role }))[1],
    "Namesake one@example.com Namesake two@example.com",
  );
  for (
    const fields of [{ user: "selller" }, { user: "rival" }, { user: "rival", chosen: "rival" }, {
      user: "Namesake",
      chosen: "rival",
    }]
  ) {
    const [status, text] = await w.share("admin", { ...fields, role });
    assertEquals([status, text.includes("HIDDEN")], [422, false]);
  }
  assertStringIncludes(
    (await w.share("admin", { user: "new", role, expiresAt: "2020-01-01T00:00" }))[1],
    "has passed",
  );
  assertEquals([await w.held("rival"), await w.held("new")], [["owner 2"], []]);
  await w.share("admin", { user: "Namesake", chosen: "two", role });
  await w.share("admin", { user: "ONE@example.com", role }, "/project/12");
  assertEquals([await w.held("one"), await w.held("two")], [["viewer 12"], ["viewer 1"]]);
});

Deno.test("a role is changed with its expiry kept, and the last owner is told why not", async () => {
  const w = await setUp();
  const expiresAt = new Date("2099-01-01Z");
  await w.give("new", "viewer", { org: 1 }, expiresAt);
  const row = await w.row("new");
  assertEquals((await w.post("admin", { ...row, step: "change", role: "member" }))[0], 303);
  assertEquals(
    (await w.authz.grants({ user: "new" })).items.map((one) => [one.role, one.expiresAt]),
    [["member", expiresAt]],
  );
  assertStringIncludes(
    (await w.post("admin", { ...row, step: "change", role: "admin" }))[1],
    "while the page was open",
  );
  for (const step of ["change", "remove", "removeAll"]) {
    const [status, text] = await w.post("owner", { ...await w.row("owner"), step, role: "admin" });
    assertEquals(status, 422);
    assertStringIncludes(
      text,
      "North owner is the last Owner of North. Give that role to someone else first.",
    );
  }
});

Deno.test("a removal asks first, and can take all that the person has in this tenant alone", async () => {
  const w = await setUp();
  await w.give("viewer", "member", { project: 12 });
  await w.give("viewer", "member", { project: 21 });
  const row = await w.row("viewer");
  assertStringIncludes(
    (await w.post("admin", { ...row, step: "ask" }))[1],
    "They have 1 more role or permission here.",
  );
  assertEquals((await w.held("viewer")).length, 3);
  await w.post("admin", { ...row, step: "removeAll" });
  assertEquals(await w.held("viewer"), ["member 21"]);
});

Deno.test("a change needs the part's permission, the CSRF middleware and the route's own object", async () => {
  const w = await setUp();
  const form = { _part: "share:org.1", user: "new", role: "viewer" };
  assert(!(await w.page("viewer")).includes("<form"));
  assertEquals((await w.post("viewer", form))[0], 403);
  assertEquals((await w.post("viewer", { ...await w.row("viewer"), step: "remove" }))[0], 403);
  assertEquals((await w.post("owner", form, "/org/1", { checkCsrf: true }))[0], 403);
  assertEquals((await w.post("rival", form, "/org/2"))[0], 200);
  assertEquals([await w.held("new"), await w.held("viewer")], [[], ["viewer 1"]]);
  const bare = await setUp({ protect: (_, next) => next() });
  assertStringIncludes((await bare.post("owner", form))[1], "csrfProtection");
  assertEquals(await bare.held("new"), []);
});

Deno.test("the feed leaves out what the user may not view, refusals, and other tenants", async () => {
  const w = await setUp();
  for (const project of [11, 12, 21]) await w.give("new", "viewer", { project });
  await w.page("rival");
  const seen = async (user) =>
    (await w.page(user)).split("postern-activity")[1].match(/Project \d+|HIDDEN|rival/g);
  assertEquals([await seen("viewer"), await seen("admin")], [["Project 11"], [
    "Project 12",
    "Project 11",
  ]]);
});
