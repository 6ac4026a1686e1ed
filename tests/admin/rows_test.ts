// The console on an app whose members are rows.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { adminConsole } from "@postern/authz/admin";
import { eq } from "drizzle-orm";
import { textOf } from "../support/console.ts";
import { testRows } from "../support/rows.ts";
import { studio } from "../support/studio.tsx";

const at = (path, query = {}) =>
  `/admin/tenant${path}?${new URLSearchParams({ tenant: "1", ...query })}`;
const PEOPLE = at("/people");
const project = (id) => at("/objects/view", { resource: "project", id });

const onDrizzle = (name, run) => testRows(name, run, (kind) => kind === "drizzle");
const once = (name, run) =>
  testRows(name, run, (kind, setup) => kind === "drizzle" && setup === "sqlite");

/** The words of each person's row. */
const rowsIn = (html) =>
  [...html.matchAll(/<li class="postern-member">(.*?)<\/li>/gs)].map(([, row]) =>
    textOf(row).replace(/ \S+@example.com/, "").trim()
  );

function includes(text, ...parts) {
  for (const part of parts) assertStringIncludes(text, part);
}

onDrizzle(
  "one list has members, shares, groups and guests, with what can be done to each",
  async (place) => {
    const w = await studio(place);
    await w.authz.groups.create({ id: "g", name: "Auditors" });
    await w.authz.grant({ to: { group: "g" }, roles: ["viewer"], on: { org: 1 } });
    await w.authz.grant({ to: { user: "buyer" }, roles: ["admin"], on: { org: 1 } });
    assertEquals(rowsIn(await w.html("admin", PEOPLE)), [
      "Auditors Group Given here Viewer Change to Member Change to Admin Remove…",
      "Buyer From the membership Member Change to Viewer Change to Admin Remove… " +
      "Given here Admin Change to Viewer Change to Member Remove…",
      "Customer Guest Only on Fix the footer Viewer",
      "Décor designer From the membership Viewer, Member Change to Viewer Change to Member Change to Admin Remove…",
      "Design Team Only on Takeover Viewer",
      "Office admin From the membership Admin Change to Viewer Change to Member Remove…",
      "Outside counsel Guest Only on Takeover Viewer",
      "Studio owner From the membership The only Owner. Give that role to someone else first. Owner",
    ]);
  },
);

testRows(
  "an object's list leaves out those whom its closing or onlyWith stops",
  async (place, kind) => {
    const w = await studio(place, kind, { db: false });
    assertEquals(rowsIn(await w.html("admin", project(2))), [
      "Buyer From the project To change this, edit the project in the app. Member",
      "Design Team From the share To change this, edit the share in the app. Viewer",
      "Office admin From their role on North Studio Admin",
      "Outside counsel Given here Viewer Change to Member Change to Admin Remove…",
      "Studio owner From their role on North Studio Owner",
    ]);
    assertStringIncludes(await w.read("admin", project(2)), "Takeover is closed");
    assert(!(await w.read("admin", project(1))).includes("Former lead"));
  },
);

once("those whom a rule refuses are listed apart", async (place) => {
  const w = await studio(place);
  const html = await w.html("root", "/admin/objects/view?resource=task&id=2");
  const [allowed, refused] = html.split("rules keep them out");
  assertEquals([rowsIn(allowed).length, rowsIn(refused).length], [0, 4]);
});

onDrizzle(
  "a membership is changed and removed as a checked write, and the history tells",
  async (place) => {
    const w = await studio(place);
    await w.authz.grant({ to: { user: "buyer" }, roles: ["viewer"], on: { project: 1 } });
    assertEquals(
      (await w.change("admin", PEOPLE, "buyer", { step: "change", role: "owner" }))[0],
      403,
    );
    const [status, text] = await w.change("admin", PEOPLE, "buyer", {
      step: "change",
      role: "viewer",
    });
    assertEquals([status, text], [303, "Buyer now has the role Viewer on North Studio."]);
    includes(
      (await w.change("admin", PEOPLE, "buyer", { step: "ask" }))[1],
      "This deletes the membership. It also ends 2 more roles or permissions here. Yes, remove",
    );
    assertEquals(await w.change("admin", PEOPLE, "buyer", { step: "removeAll" }), [
      303,
      "Removed Buyer from North Studio.",
    ]);
    assertEquals(
      (await w.all("membership")).filter(({ userId }) => userId === "buyer").map(({ orgId }) =>
        orgId
      ),
      [2],
    );
    assertEquals((await w.authz.grants({ user: "buyer" })).items, []);
    includes(
      await w.read("admin", at("/journal")),
      "Office admin changed the role of Buyer from Member to Viewer.",
      "Office admin took the role Viewer on organisation “North Studio” from Buyer.",
    );
  },
);

once("a form that is out of date, or above its sender, changes no row", async (place) => {
  const w = await studio(place);
  await w.insert("membership", [{ id: 9, orgId: 1, userId: "former", role: "owner" }]);
  for (const step of ["change", "remove", "removeAll"]) {
    assertEquals(
      (await w.change("admin", PEOPLE, "owner", { step, role: "viewer" }))[0],
      403,
      step,
    );
  }
  const row = btoa(JSON.stringify([JSON.stringify([0, "3", "1", "buyer"]), ["admin"]]));
  includes(
    (await w.change("admin", PEOPLE, "buyer", { step: "remove", row }))[1],
    "while the page was open",
  );
  assertEquals((await w.all("membership")).length, 7);
});

once("an administrator can leave by themselves", async (place) => {
  const w = await studio(place);
  await w.authz.grant({ to: { user: "admin" }, roles: ["viewer"], on: { project: 1 } });
  assertEquals(await w.change("admin", PEOPLE, "admin", { step: "removeAll" }), [
    303,
    "Removed Office admin from North Studio.",
  ]);
});

onDrizzle("offboarding ends all access, or says what stays and where to end it", async (place) => {
  const w = await studio(place);
  const offboard = (id) => at("/members/delete", { id });
  const [goes, stays] = (await w.read("admin", offboard("designer"))).split("What stays");
  includes(goes, "This deletes their seat and their membership.", "Design", "Takeover");
  includes(stays, "Pack Task From the task Change or delete the task in the app.");
  assert(!stays.includes("Takeover"));
  const { messages } = await w.send("admin", offboard("designer"), {});
  assertStringIncludes(messages[0].text, "still has access");
  assertEquals(await w.all("seat"), []);
  assertEquals((await w.send("admin", offboard("buyer"), {})).messages.map(({ text }) => text), [
    "Removed all access of Buyer in North Studio.",
  ]);
  includes(await w.read("admin", offboard("owner")), "Studio owner is the only Owner.");
  for (const id of ["owner", "customer"]) {
    const page = await w.read("admin", offboard(id));
    assertEquals([page.includes("You cannot end"), page.includes("Remove their access")], [
      true,
      false,
    ], id);
  }
});

once("with rows alone, the lists work and offer nothing that needs a store", async (place) => {
  const w = await studio(place, "drizzle", { store: false });
  const page = await w.read("admin", PEOPLE);
  assertEquals([page.includes("Buyer"), page.includes("Give someone access")], [true, false]);
  for (
    const path of [at("/roles"), at("/objects"), project(2), at("/members/view", { id: "buyer" })]
  ) {
    assertEquals((await w.send("admin", path)).status, 200, path);
  }
  assertEquals((await w.change("admin", PEOPLE, "buyer", { step: "removeAll" }))[0], 303);
});

once("in an app's page, the list shows only what the viewer may see", async (place) => {
  const w = await studio(place);
  const names = async (user, path) =>
    rowsIn(await w.html(user, path)).map((row) => row.split(" ")[0]);
  assertEquals(await names("buyer", "/org/1"), ["Buyer", "Décor", "Office", "Studio"]);
  assertEquals(await names("guest", "/project/2"), ["Buyer", "Outside"]);
  includes(
    await w.read("guest", "/project/2"),
    "something that you may not see",
    "A role above Takeover",
  );
  assertEquals((await names("admin", "/project/2")).length, 5);
  assertEquals(
    (await w.change("admin", "/org/1", "buyer", { step: "change", role: "admin" }))[0],
    303,
  );
});

testRows(
  "objects are browsed and found by name, and a tenant finds only what it may view",
  async (place, kind) => {
    const w = await studio(place, kind);
    const all = await w.read("admin", at("/objects"));
    includes(all, "Café move", "Takeover", "Fix the footer");
    assert(!all.includes("HIDDEN"));
    const found = await w.read("admin", at("/objects", { q: "CAFE" }));
    assertEquals([found.includes("Café move"), found.includes("Website")], [true, false]);
    includes(
      await w.read("root", "/admin/search?q=website"),
      "HIDDEN Website",
      "Website Project North Studio",
    );
  },
);

testRows("a name is found in a table that is too large to read", async (place, kind) => {
  const w = await studio(place, kind);
  const tasks = Array.from(
    { length: 2100 },
    (_, n) => ({ id: 10 + n, projectId: 1, name: `Chore ${n}`, reporterId: null }),
  );
  await w.insert("task", [...tasks, {
    id: 9999,
    projectId: 4,
    name: "100% needle_",
    reporterId: null,
  }]);
  for (const [user, path] of [["admin", at("/objects")], ["root", "/admin/objects?"]]) {
    includes(await w.read(user, `${path}&q=0%25+NEEDLE`), "100% needle_");
    includes(await w.read(user, `${path}&resource=task`), "There may be more.");
  }
  includes(await w.read("admin", PEOPLE), "may be missing here");
});

once("Why? takes names, and tells a tenant no value", async (place) => {
  const w = await studio(place);
  const why = (user, permission, object = "") =>
    w.read("admin", at("/why", { user, permission, object }));
  includes(
    await why("decor", "project.view", "takeover"),
    "Allowed. They have the role Viewer on Takeover, from the share.",
  );
  includes(
    await why("Décor designer", "project.change", "Takeover"),
    "Denied. They have the role Member on North Studio, but Takeover is closed to that role.",
  );
  includes(
    await why("buyer", "org.invite"),
    "No role of theirs gives this here. The roles that give it: Admin, Owner.",
  );
  const ruled = await why("owner", "project.delete", "Takeover");
  includes(ruled, "But a rule of the app refuses this.");
  assert(!/98.?765|50.?000/.test(ruled));
  for (const named of ["2", "HIDDEN task", "99"]) {
    includes(await why("buyer", "task.change", named), "No task has this name or id.");
  }
  includes(await why("rival", "org.view"), "Nobody has this name");
  includes(await why("buyer", "project.view", "e"), "More than one project matches");
  includes(
    await w.read("root", "/admin/why?user=office&permission=project.delete&object=Takeover"),
    "Office admin: Delete project · Takeover",
    "budget must be less than",
  );
  includes(
    await w.read("root", "/admin/grants/holders?permission=project.view&object=takeover"),
    "Outside counsel",
  );
});

once(
  "the feed does not name a closed object through a row that gave a role on it",
  async (place) => {
    const w = await studio(place);
    await w.as("admin").delete(w.tables.share);
    await w.change("admin", PEOPLE, "buyer", { step: "removeAll" });
    const feed = await w.read("designer", "/org/1");
    includes(feed, "took the role Member on organisation “North Studio” from Buyer.");
    assert(!feed.includes("Takeover"));
    includes(
      await w.read("admin", "/org/1"),
      "took the role Viewer on project “Takeover” from team “Design”.",
    );
  },
);

once("a tenant is not shown who has a role above it", async (place) => {
  const w = await studio(place);
  const tenant = { resource: "project", people: "project.share", searchUsers: () => [] };
  w.app.route("/inner", adminConsole({ guard: w.guard, secret: "s".repeat(32), tenant }));
  const page = await w.read("admin", "/inner/tenant/people?tenant=2");
  assertEquals(
    [page.includes("guest"), /North Studio|owner/.test(page.split("Who has access")[1])],
    [true, false],
  );
});

once("a custom role is offered only what it could give, in plain words", async (place) => {
  const w = await studio(place);
  const page = await w.read("admin", at("/roles/new"));
  includes(page, "Invite people to the organisation", "See and change the budget of the project");
  for (const words of ["See the history", "Delete organisation", "Add organisation", "Owner"]) {
    assert(!page.includes(words), words);
  }
  const response = await w.send("admin", at("/roles/new"), {
    label: "Auditor",
    gives: "org.audit",
  });
  assertEquals(response.status, 422);
  includes(textOf(await response.text()), "for its own roles");
});

once("the history says what changed, and quotes no other value", async (place) => {
  const w = await studio(place);
  const { project: projects, membership } = w.tables;
  await w.as("admin").update(projects).set({ private: true, budget: 777_777, name: "Site" }).where(
    eq(projects.id, 1),
  );
  await w.as("admin").update(projects).set({ private: false, leadId: "designer" }).where(
    eq(projects.id, 2),
  );
  await w.as("admin").insert(membership).values({
    id: 9,
    orgId: 1,
    userId: "customer",
    role: "viewer",
  });
  for (const expiresAt of ["2099-02-01T12:00", "2099-03-03T12:00", "2099-01-01T12:00", ""]) {
    await w.send("admin", project(2), {
      _part: "share:project.2",
      user: "guest@example.com",
      role: "viewer",
      expiresAt,
    });
  }
  const history = await w.read("admin", at("/journal"));
  const role = "the role Viewer of Outside counsel on project “Takeover”";
  includes(
    history,
    "made project “Site” private and changed the name and budget of project “Site”.",
    "gave Décor designer the role Member on project “Takeover” in place of Buyer and made project “Takeover” no longer private.",
    "gave Customer the role Viewer on organisation “North Studio”.",
    `limited ${role} to last until 1 February 2099, 12:00.`,
    `extended ${role} until 3 March 2099, 12:00.`,
    `shortened ${role} to last until 1 January 2099, 12:00.`,
    `made ${role} permanent.`,
  );
  assert(!history.includes("777"));
});

once("an administrator who cannot enter a closed object is not told its name", async (place) => {
  const w = await studio(place, "drizzle", { except: ["owner"] });
  const { project: projects, task } = w.tables;
  await w.as("owner").update(projects).set({ budget: 5 }).where(eq(projects.id, 2));
  await w.as("owner").insert(task).values(
    [8, 9].map((id) => ({ id, projectId: 2, name: "Takeover bid" })),
  );
  await w.as("root").update(task).set({ projectId: 1, name: "Public note" }).where(eq(task.id, 8));
  await w.as("root").delete(task).where(eq(task.id, 9));
  const pages = [
    ...[PEOPLE, project(2), at("/journal"), at("/journal/export"), "/org/1"],
    ...["/members/view", "/members/delete"].map((path) => at(path, { id: "guest" })),
  ];
  for (const path of pages) {
    const [hidden, open] = [await w.send("admin", path), await w.html("owner", path)];
    const text = await hidden.text();
    assertEquals([hidden.status, text.includes("Takeover"), open.includes("Takeover")], [
      200,
      false,
      true,
    ], path);
  }
  includes(await w.read("admin", PEOPLE), "Only on Project 2", "added task “Public note”");
  includes(await w.read("admin", at("/journal", { objectId: "Takeover bid" })), "No entry names");
});

once("a removal that could not take a share beneath is refused before any of it", async (place) => {
  const w = await studio(place);
  await w.authz.grant({ to: { user: "designer" }, permissions: ["task.delete"], object: 1 });
  const offboard = at("/members/delete", { id: "designer" });
  const page = await w.read("admin", offboard);
  includes(page, "“Delete task”, which you may not take away");
  assert(!page.includes("Remove their access"));
  assertEquals((await w.change("admin", PEOPLE, "designer", { step: "removeAll" }))[0], 403);
  assertEquals((await w.all("seat")).length, 1);
});
