import { assert, assertEquals, assertMatch } from "@std/assert";
import { accessTable, findRisks } from "@postern/authz/testing";
import { eq } from "drizzle-orm";
import { DatabaseSync } from "node:sqlite";
import * as schema from "../../examples/saas/db/schema.ts";
import { KEY_SCOPES } from "../../examples/saas/policy.ts";
import { findUser, searchPeople } from "../../examples/saas/people.ts";
import { ROOT } from "../support/deno.ts";
import { client, hiddenIn, newKey, signIn, startSaas } from "../support/saas.ts";

const SNAPSHOT = `${ROOT}tests/fixtures/saas_access.txt`;
const RELEASED_KEY = "ZNRsenbdDqomXcDaZPrEgmGXiHOGQxJgNKmocIyMwdnlRzUoMNPzUeyxEJfnajjw";
const names = (rows) => rows.map((row) => row.name ?? row.title);

Deno.test("the tracker example", async (t) => {
  const saas = await startSaas();
  const { app, authz, db, origin, rows: { orgs, projects, tasks, users } } = saas;
  const [north, south] = [orgs["North Studio"], orgs["South Works"]];
  const { Website: website, Takeover: takeover, Prototype: prototype } = projects;
  const as = Object.fromEntries(
    await Promise.all(
      ["owner", "admin", "member", "accountant", "guest", "rival", "staff"]
        .map(async (name) => [name, await signIn(origin, name)]),
    ),
  );
  const memberId = async (name) =>
    (await db.query.member.findMany()).find(({ userId }) => userId === users[name].id)?.id;
  const northData = async () =>
    JSON.stringify([
      await db.query.organization.findMany({ where: (row, { eq }) => eq(row.id, north.id) }),
      await db.query.member.findMany({ where: (row, { eq }) => eq(row.organizationId, north.id) }),
      await as.owner.json("/api/projects"),
      await as.owner.json("/api/tasks"),
      await db.query.apikey.findMany({
        columns: { id: true },
        where: (row, { eq }) => eq(row.referenceId, users.Admin.id),
      }),
      await authz.roles.list({ of: { org: north.id } }),
      await authz.grants({ on: { org: north.id } }),
      await authz.grants({ on: { project: website.id } }),
    ]);

  try {
    await t.step("shows no risk", async () => assertEquals(await findRisks({ authz, app }), []));

    // Renew it with POSTERN_WRITE_FIXTURES=1.
    await t.step("allows what its snapshot says", async () => {
      const everyone = await Promise.all(
        Object.values(users).map(async ({ id, name }) => [name, await findUser(db, id)]),
      );
      let table = await accessTable({
        authz,
        users: {
          ...Object.fromEntries(everyone),
          "Admin's key": { ...await findUser(db, users.Admin.id), scopes: KEY_SCOPES["read-only"] },
        },
        objects: {
          org: [north, south],
          project: Object.values(projects),
          task: [tasks["Read the accounts"], tasks["Draft the home page"]],
        },
      });
      // The ids are random, and decide the order.
      for (const [name, { id }] of Object.entries({ ...orgs, ...projects, ...tasks })) {
        table = table.replaceAll(new RegExp(`${id} +`, "g"), name.padEnd(24));
      }
      const lines = table.split("\n").slice(1).filter((line) => line && !line.includes("(type)"))
        .sort();
      if (Deno.env.get("POSTERN_WRITE_FIXTURES")) {
        await Deno.writeTextFile(SNAPSHOT, lines.join("\n") + "\n");
      }
      assertEquals(lines, (await Deno.readTextFile(SNAPSHOT)).trimEnd().split("\n"));
    });

    await t.step("no route lets one tenant see or change another", async () => {
      const [custom] = (await authz.roles.list({ of: { org: north.id } })).items;
      const theirs = {
        orgId: north.id,
        tenant: north.id,
        projectId: website.id,
        taskId: tasks["Draft the home page"].id,
        invitationId: (await saas.auth.api.createInvitation({
          body: { organizationId: north.id, email: "recruit@example.com", role: "member" },
          headers: { cookie: as.owner.cookie() },
        })).id,
        keyId: (await db.query.apikey.findFirst()).id,
      };
      const secrets =
        /North Studio|Website|Takeover|Office move|Draft the home|12,?000|Reports|Accountant|(owner|admin|member|guest|recruit)@example/;
      const body = {
        name: "Mine",
        title: "Mine",
        role: "owner",
        done: true,
        orgId: north.id,
        projectId: website.id,
      };
      const about = {
        resource: "project",
        id: website.id,
        object: website.id,
        objectId: website.id,
      };
      const routes = new Set(
        app.routes.filter(({ method }) => method !== "ALL").map(({ method, path }) =>
          `${method} ${path}`
        ),
      );
      await as.rival.get("/keys");
      const visitors = [
        as.rival,
        client(origin, await newKey(as.rival, "Mine", "read-write")),
        client(origin),
      ];
      await visitors[2].get("/login");
      const before = await northData();
      for (const [method, pattern] of [...routes].map((route) => route.split(" "))) {
        if (/logout|api\/auth/.test(pattern)) continue;
        // With North's ids throughout, and with them under the visitor's own organisation.
        for (const ids of [theirs, { ...theirs, orgId: south.id, tenant: south.id }]) {
          if (ids !== theirs && !/:orgId|tenant/.test(pattern)) continue;
          const path = pattern.replace(/:(\w+)/g, (_, name) => {
            assert(ids[name] || pattern.startsWith("/admin"), `Give ${pattern} an id of North's`);
            return ids[name] ?? custom.id;
          });
          const query = new URLSearchParams({ ...about, tenant: ids.tenant });
          const isTheirs = Object.values(theirs).some((id) => path.includes(id)) ||
            (pattern.startsWith("/admin/tenant") && ids === theirs);
          const form = {
            ...body,
            user: "rival@example.com",
            email: "rival@example.com",
            _part: `share:project.${website.id}`,
          };
          const sent = method === "GET" ? {} : path.startsWith("/api") ? { json: body } : { form };
          for (const visitor of visitors) {
            const { status, text, location } = await visitor.send(
              method,
              `${path}?${query}`,
              sent,
            );
            const at = `${method} ${pattern} gave ${status}`;
            assertEquals(secrets.exec(text)?.[0], undefined, at);
            // A refusal for want of a CSRF token would prove nothing. Only the key has none.
            assert(status < 500 && (visitor === visitors[1] || !text.includes("forgery")), at);
            const refused = [401, 403, 404].includes(status) || location?.includes("/login");
            assert(refused || !isTheirs, at);
          }
        }
      }
      assert(routes.size > 40);
      const move = (path, json) => as.rival.send("PATCH", path, { json });
      assertEquals([
        (await move(`/api/projects/${prototype.id}`, { orgId: north.id })).status,
        (await move(`/api/tasks/${tasks["Order the parts"].id}`, { projectId: website.id })).status,
      ], [403, 403]);
      assertEquals(await northData(), before);
    });

    await t.step("better-auth's own endpoints are no way round the policy", async () => {
      const organizationId = north.id;
      const call = async (who, path, json) =>
        (await who.send("POST", `/api/auth/${path}`, { json })).status;
      const before = await northData();
      const [owner, admin] = [await memberId("Owner"), await memberId("Admin")];
      assertEquals([
        await call(as.admin, "organization/update", { organizationId, data: { name: "Mine" } }),
        await call(as.admin, "organization/remove-member", {
          organizationId,
          memberIdOrEmail: owner,
        }),
        await call(as.admin, "organization/update-member-role", {
          organizationId,
          memberId: admin,
          role: "owner",
        }),
        await call(as.rival, "organization/invite-member", {
          organizationId,
          email: "rival@example.com",
          role: "member",
        }),
        await call(as.owner, "organization/leave", { organizationId }),
        await call(as.owner, "organization/update", {
          organizationId,
          data: { name: "Caf\ufffd" },
        }),
        await call(as.member, "update-user", { superuser: true }),
      ], [403, 403, 403, 403, 409, 400, 400]);
      assertEquals(await northData(), before);
      const json = {
        name: "New",
        email: "new@example.com",
        password: "long enough",
      };
      const newcomer = client(origin);
      assertEquals(await call(newcomer, "sign-up/email", { ...json, superuser: true }), 400);
      assertEquals((await newcomer.send("POST", "/api/auth/sign-up/email", { json })).status, 200);
      assertEquals([(await newcomer.get("/admin")).status, await newcomer.json("/api/projects")], [
        403,
        [],
      ]);
    });

    await t.step("each sees their own projects, and budgets only with the right to", async () => {
      const seen = async (who) =>
        (await who.json("/api/projects")).map(({ name, budget }) =>
          budget ? `${name} ${budget}` : name
        );
      assertEquals(await seen(as.admin), ["Office move", "Takeover 480000", "Website 12000"]);
      assertEquals(await seen(as.member), ["Office move", "Website"]);
      assertEquals(await seen(as.accountant), ["Office move", "Website 12000"]);
      assertEquals(await seen(as.guest), ["Website"]);
      assertEquals(await seen(client(origin, saas.key)), ["Office move", "Takeover", "Website"]);
      assertEquals((await as.member.json("/api/tasks")).length, 4);
      for (
        const path of [
          "/",
          `/orgs/${north.id}`,
          `/orgs/${north.id}/people`,
          `/projects/${website.id}`,
          `/projects/${website.id}/settings`,
        ]
      ) {
        const { status, text } = await as.member.get(path);
        assertEquals([status, /12,?000|Takeover/.test(text)], [200, false], path);
      }
    });

    await t.step("a member, a guest and a key are refused what is not theirs", async () => {
      const key = client(origin, saas.key);
      const patch = (who, { id }, json) => who.send("PATCH", `/api/projects/${id}`, { json });
      const answers = [
        await patch(as.member, website, { budget: 1 }),
        await patch(as.member, website, { private: true }),
        await patch(as.member, takeover, { name: "Seen" }),
        await as.member.post(`/tasks/${tasks["Read the accounts"].id}/delete`),
        await as.guest.post(`/projects/${website.id}`, { title: "Mine" }),
        await as.guest.get(`/orgs/${north.id}/people`),
        await patch(key, website, { name: "Renamed" }),
      ];
      assertEquals(answers.map(({ status }) => status), answers.map(() => 403));
      assertEquals((await key.post("/keys", { name: "Wider", kind: "read-write" })).status, 401);
      assertEquals((await client(origin, "wrong").get("/api/projects")).status, 401);
      assertEquals((await patch(as.member, website, { name: "" })).status, 400);
      assertEquals((await patch(as.member, website, {})).status, 200);
    });

    await t.step("a guest's access ends by itself, and their task with it", async () => {
      const { now } = Date;
      const guest = await findUser(db, users.Guest.id);
      const finishes = () => authz.for(guest).can("task.change", tasks["Choose the photographs"]);
      assertEquals(await finishes(), true);
      Date.now = () => now() + 8 * 86_400_000;
      try {
        assertEquals([await authz.for(guest).can("project.view", website), await finishes()], [
          false,
          false,
        ]);
      } finally {
        Date.now = now;
      }
    });

    await t.step(
      "an assignee changes their own task, and only a colleague can be one",
      async () => {
        const patch = async (who, title, json) =>
          (await who.send("PATCH", `/api/tasks/${tasks[title].id}`, { json })).status;
        assertEquals([
          await patch(as.guest, "Choose the photographs", { done: true }),
          await patch(as.guest, "Draft the home page", { done: true }),
          await patch(as.guest, "Choose the photographs", { assigneeId: null }),
          await patch(as.member, "Check it on a phone", { assigneeId: users.Rival.id }),
          await patch(as.member, "Check it on a phone", { assigneeId: "nobody" }),
          await patch(as.member, "Check it on a phone", { assigneeId: users.Guest.id }),
          await patch(as.member, "Check it on a phone", { assigneeId: null }),
        ], [200, 403, 403, 400, 400, 200, 200]);
        const stock = (await as.accountant.json("/api/tasks")).find(({ title }) =>
          title === "Value the stock"
        );
        assertEquals([stock.project, stock.assignee], [null, { name: "Accountant" }]);
      },
    );

    await t.step("a guest's task names no other guest", async () => {
      const share = {
        to: { user: users.Staff.id },
        roles: ["viewer"],
        on: { project: website.id },
      };
      await authz.grant(share);
      const path = `/tasks/${tasks["Choose the photographs"].id}`;
      const names = async (who) => (await who.get(path)).text.includes(">Staff<");
      assertEquals([await names(as.member), await names(as.guest)], [true, false]);
      await authz.revoke(share);
    });

    await t.step("a bad body is refused in words, and nothing of it is stored", async () => {
      const post = async (sent) => {
        const { status, text } = await as.owner.send(
          "POST",
          `/api/orgs/${north.id}/projects`,
          sent,
        );
        return `${status} ${JSON.parse(text).message}`;
      };
      const latin = Uint8Array.from('{"name":"Café"}', (letter) => letter.charCodeAt(0));
      assertMatch(await post({ body: latin }), /^400 The body is not UTF-8/);
      assertMatch(
        await post({ json: { name: "Shop", budget: "much" } }),
        /^400 budget: .*expected number/,
      );
      assertEquals((await as.owner.json("/api/projects")).length, 3);
    });

    await t.step(
      "a settings form that stayed open does not make a project public again",
      async () => {
        const { id } = projects["Office move"];
        const [path, api] = [`/projects/${id}/settings`, `/api/projects/${id}`];
        const open = hiddenIn(await as.admin.get(path), "name");
        await as.owner.send("PATCH", api, { json: { private: true } });
        assertEquals(
          (await as.admin.post(path, { ...open, name: "Office move", budget: "12,000" })).status,
          303,
        );
        const saved = await as.owner.json(api);
        assertEquals([saved.private, saved.budget], [true, 12_000]);
        await as.admin.post(path, {
          ...hiddenIn(await as.admin.get(path), "name"),
          name: "Office move",
          budget: "",
        });
        assertEquals(await as.owner.json(api), projects["Office move"]);
      },
    );

    await t.step("a form that is sent twice adds one thing", async () => {
      const twice = async (path, field, more = {}) => {
        const form = { ...hiddenIn(await as.rival.get(path), field), [field]: "Twice", ...more };
        const answers = await Promise.all([1, 2].map(() => as.rival.post(path, form)));
        assertEquals(answers.map(({ status }) => status), [303, 303]);
      };
      await twice("/", "name");
      await twice(`/orgs/${south.id}`, "name");
      await twice(`/projects/${prototype.id}`, "title");
      await twice("/keys", "name", { kind: "read-only" });
      for (const table of ["organization", "projects", "tasks", "apikey"]) {
        assertEquals(names(await db.query[table].findMany()).filter((name) => name === "Twice"), [
          "Twice",
        ]);
      }
    });

    await t.step("a key over its quota gets 429, and a steady poller gets a new one", async () => {
      const key = client(origin, await newKey(as.member, "Poller", "read-only"));
      const set = (values) =>
        db.update(schema.apikey).set(values).where(eq(schema.apikey.name, "Poller"));
      const poll = async () => (await key.get("/api/projects")).status;
      await set({ remaining: 1 });
      assertEquals([await poll(), await poll()], [200, 429]);
      // Its last request was a moment ago, but its minute began earlier.
      await set({ createdAt: new Date(Date.now() - 61_000) });
      assertEquals([await poll(), await poll()], [200, 200]);
    });

    await t.step("the API gives long lists in pages", async () => {
      const rows = Array.from(
        { length: 200 },
        (_, at) => ({ projectId: prototype.id, title: `Part ${at}` }),
      );
      await db.insert(schema.tasks).values(rows);
      const first = await as.rival.get("/api/tasks");
      assertEquals(first.headers.get("link"), '</api/tasks?page=2>; rel="next"');
      const all = [...JSON.parse(first.text), ...await as.rival.json("/api/tasks?page=2")];
      assertEquals(
        new Set(all.map(({ id }) => id)).size,
        await db.$count(schema.tasks, eq(schema.tasks.projectId, prototype.id)),
      );
      assertEquals(await as.rival.json("/api/tasks?page=3"), []);
    });

    await t.step(
      "people are found whatever their accents, but only in their organisation",
      async () => {
        await db.update(schema.user).set({ name: "Élodie Müller" }).where(
          eq(schema.user.id, users.Member.id),
        );
        const found = async (text, org) =>
          (await searchPeople(db, text, org.id)).map(({ email }) => email);
        for (const text of ["elodie", "MULLER", "müller élodie"]) {
          assertEquals([await found(text, north), await found(text, south)], [[
            "member@example.com",
          ], []]);
        }
        assertEquals(await found("member@example.com", south), ["member@example.com"]);
        await db.update(schema.user).set({ name: "Member" }).where(
          eq(schema.user.id, users.Member.id),
        );
      },
    );

    await t.step("a member may have two roles, and keeps nothing once removed", async () => {
      const call = (path, json) =>
        as.owner.send("POST", `/api/auth/organization/${path}`, {
          json: { organizationId: north.id, ...json },
        });
      const id = await memberId("Accountant");
      await call("update-member-role", { memberId: id, role: ["admin", "member"] });
      assertEquals(names(await as.accountant.json("/api/projects")), [
        "Office move",
        "Takeover",
        "Website",
      ]);
      assertMatch(
        (await as.accountant.get(`/orgs/${north.id}/invitations`)).text,
        /Invite by email/,
      );
      await call("remove-member", { memberIdOrEmail: id });
      assertEquals([
        await as.accountant.json("/api/projects"),
        await as.accountant.json("/api/tasks"),
      ], [[], []]);
    });

    await t.step("the feed tells what happened, once, and quotes no budget", async () => {
      await as.owner.send("PATCH", `/api/projects/${website.id}`, { json: { budget: 13_579 } });
      await as.member.post(`/projects/${website.id}`, { title: "<b>Proofread</b>" });
      assertEquals((await as.owner.send("DELETE", `/api/projects/${website.id}`)).status, 204);
      assertEquals((await authz.grants({ user: users.Guest.id })).items, []);
      const { text } = await as.owner.get(`/orgs/${north.id}/activity`);
      const sentences = [...text.matchAll(/<li><span>(.*?)<\/span>/g)].map(([, one]) => one);
      assertEquals(sentences.slice(0, 4), [
        "Owner removed any stored access to project “Website”.",
        "Owner deleted project “Website”.",
        "Member added task “&lt;b&gt;Proofread&lt;/b&gt;”.",
        "Owner changed the budget of project “Website”.",
      ]);
      assertEquals(sentences.filter((one) => one.includes(" invited ")).length, 1);
      const [, deletion] = await as.owner.json(`/api/orgs/${north.id}/activity`);
      assertEquals(deletion.text, sentences[1]);
      assertEquals(/13,?579/.test(text), false);
    });

    await t.step("staff have the whole console, and an owner their organisation's", async () => {
      const roles = `/admin/tenant/roles?tenant=${north.id}`;
      assert((await as.owner.get(roles)).text.includes("Accountant"));
      assertEquals((await as.member.get(roles)).status, 403);
      assertEquals([
        (await as.staff.get("/admin/journal")).status,
        (await as.member.get("/admin/journal")).status,
      ], [200, 403]);
    });
  } finally {
    await saas.stop();
  }
});

Deno.test("a database of the first release opens, with its members, shares and keys", async () => {
  const folder = await Deno.makeTempDir();
  const old = new DatabaseSync(`${folder}/tracker.db`);
  old.exec(await Deno.readTextFile(`${ROOT}tests/fixtures/saas_first_release.sql`));
  old.close();
  const { origin, db, stop } = await startSaas(`${folder}/tracker.db`);
  try {
    const seen = async (name) => names(await (await signIn(origin, name)).json("/api/projects"));
    assertEquals(await seen("member"), ["Office move", "Website"]);
    const accountant = await signIn(origin, "accountant");
    assertEquals((await accountant.json("/api/projects")).at(-1).budget, 12_000);
    const key = client(origin, RELEASED_KEY);
    assertEquals(names(await key.json("/api/projects")), ["Office move", "Takeover", "Website"]);
    assertEquals((await db.query.apikey.findFirst()).remaining, 599);
  } finally {
    await stop();
    db.$client.close();
    await Deno.remove(folder, { recursive: true });
  }
});
