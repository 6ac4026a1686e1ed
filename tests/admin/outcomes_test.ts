// What a page says after a change or a search is what happened, and all of it.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { formsIn, ROOT_USER as root, textOf, trackerConsole } from "../support/console.ts";

const tenant = { tenant: "1" };
const said = ({ messages }) => messages.map(({ level, text }) => `${level}: ${text}`);
const share = (c, fields, path = "/tenant/people") =>
  c.post("owner", path, tenant, { _part: "share:org.1", role: "viewer", ...fields });

async function rowOf(c, user, path, query) {
  const page = await (await c.get("owner", path, query)).text();
  const { _once, ...row } = formsIn(page).find((form) => form.user === user);
  return row;
}

Deno.test("a form works on a page that was opened with a slash, and a refused one is no 200", async () => {
  const c = await trackerConsole();
  assertEquals((await share(c, { user: "new" }, "/tenant/people/")).status, 303);
  assertEquals((await share(c, { user: "selller" })).status, 422);
  await c.give("one", "owner", { org: 1 });
  const row = await rowOf(c, "owner", "/tenant/people", tenant);
  assertEquals(
    (await c.post("admin", "/tenant/people", tenant, { ...row, step: "remove" })).status,
    403,
  );
  assertEquals((await c.post("rival", "/tenant/people/", tenant, row)).status, 403);
});

Deno.test("an address is taken as a mail program copies it, and a list of them is not", async () => {
  const c = await trackerConsole();
  for (
    const user of ["Colleague, New <NEW@example.com>", "mailto:new@example.com", "new@example.com;"]
  ) {
    assertEquals(said(await share(c, { user })), [
      "success: Gave New colleague the role Viewer on North.",
    ]);
  }
  for (
    const user of ["one@example.com, two@example.com", "A <one@example.com>, B <two@example.com>"]
  ) {
    assertEquals((await share(c, { user })).status, 422);
  }
});

Deno.test("giving a role tells of its expiry, and of the roles that it does not replace", async () => {
  const c = await trackerConsole();
  assertEquals(said(await share(c, { user: "admin", expiresAt: "2099-01-01T10:00" })), [
    "success: Gave North admin the role Viewer on North until 2099-01-01 10:00. They also have: Admin.",
  ]);
});

Deno.test("offboarding that finds nothing to remove reports no success", async () => {
  const c = await trackerConsole();
  assertEquals(said(await c.post(root, "/members/delete", { id: "selller" })), [
    "warning: selller had no role or permission of their own to remove.",
  ]);
  c.findUser("new").carried = [{ role: "viewer", on: { org: 1 } }];
  assertEquals(said(await c.post("owner", "/tenant/members/delete", { ...tenant, id: "new" })), [
    "warning: New colleague still has access that cannot be removed here.",
    "warning: New colleague had no role or permission of their own to remove in North.",
  ]);
  const clerk = { id: "clerk", permissions: ["postern_profile.delete"] };
  assertEquals((await c.post(clerk, "/members/delete", { id: "selller" })).status, 422);
});

Deno.test("a removal tells of inherited and carried roles, before and after", async () => {
  const c = await trackerConsole();
  await c.give("admin", "viewer", { project: 11 });
  c.findUser("admin").carried = [{ role: "member", on: { project: 11 } }];
  const page = ["/tenant/objects/view", { ...tenant, resource: "project", id: "11" }];
  const row = await rowOf(c, "admin", ...page);
  const stays =
    "They keep what the app itself gives them here. They keep what they inherit from above Project 11.";
  const send = (step) => c.post("owner", ...page, { ...row, step });
  assertStringIncludes(textOf(await (await send("ask")).text()), stays);
  assertEquals(said(await send("remove")), [
    `success: Took Viewer on Project 11 from North admin. ${stays}`,
  ]);
});

Deno.test("a role that expired while the page was open is not changed", async () => {
  const c = await trackerConsole();
  await c.give("new", "viewer", { org: 1 });
  const row = await rowOf(c, "new", "/tenant/people", tenant);
  await c.give("new", "viewer", { org: 1 }, new Date(1000));
  const response = await c.post("owner", "/tenant/people", tenant, {
    ...row,
    step: "change",
    role: "member",
  });
  assertEquals(response.status, 422);
  assertStringIncludes(await response.text(), "while the page was open");
});

Deno.test("a tenant's People lists guests, and says whom it cannot list", async () => {
  const c = await trackerConsole();
  await c.give("new", "viewer", { project: 12 });
  await c.give("one", "viewer", { project: 11 });
  c.find("project", 11).orgId = 2;
  const page = await c.read("owner", "/tenant/people", tenant);
  for (
    const part of [
      "New colleague new@example.com On Project 12",
      "also gives roles from its own data",
      "may be missing here",
    ]
  ) {
    assertStringIncludes(page, part);
  }
  assert(!page.includes("one@example.com"));
});

Deno.test("a filter takes a name for its id, or says why it found nothing", async () => {
  const c = await trackerConsole();
  await c.give("new", "viewer", { project: 11 });
  await c.authz.groups.create({ id: "g", name: "Sales" });
  await c.authz.grant({ to: { group: "g" }, roles: ["member"], on: { project: 12 } });
  const project = { resource: "project" };
  for (
    const [user, path, query, text] of [
      [root, "/grants", { ...project, object: "project 11" }, "New colleague Viewer"],
      [root, "/grants", { ...project, object: "99" }, "No project has the id or the name “99”."],
      [root, "/grants", project, "These are the grants on the whole kind."],
      [root, "/grants", { group: "sales" }, "Member Project 12"],
      [root, "/grants", { group: "sails" }, "No group has the id or the name “sails”."],
      [root, "/journal", { action: "granted" }, "No entry has the action “granted”."],
      [root, "/journal", { objectId: "Proj" }, "No entry names an object “Proj”."],
      ["owner", "/tenant/journal", { ...tenant, action: "deny" }, "Refusals are not shown here."],
      [
        "owner",
        "/tenant/journal",
        { ...tenant, ...project, objectId: "Project 11", beneath: "1" },
        "gave New colleague",
      ],
    ]
  ) assertStringIncludes(await c.read(user, path, query), text);

  c.find("project", 12).name = c.find("project", 21).name = "Project 11";
  assertStringIncludes(
    await c.read("owner", "/tenant/journal", { ...tenant, objectId: "Project 11" }),
    "This shows only project 11. “Project 11” is also the name of project 12.",
  );
  c.find("project", 11).name = "Roof";
  const found = await c.read("owner", "/tenant/objects", { ...tenant, ...project, q: "11" });
  assert(found.includes("Roof") && found.includes("Project 11"), found);
});
