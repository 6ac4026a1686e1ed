import { assert, assertEquals } from "@std/assert";
import { accessTable, findRisks } from "@postern/authz/testing";
import { OPEN_ENDPOINTS } from "../../examples/saas/auth.ts";
import { KEY_SCOPES } from "../../examples/saas/policy.ts";
import { findUser } from "../../examples/saas/users.ts";
import { ROOT } from "../support/deno.ts";
import { client, signIn, startSaas } from "../support/saas.ts";

const SNAPSHOT = `${ROOT}tests/fixtures/saas_access.txt`;
const names = (rows) => rows.map((row) => row.name ?? row.title);

Deno.test("the tracker example", async (t) => {
  const saas = await startSaas();
  const { app, auth, authz, db, origin, rows: { orgs, projects, tasks, users } } = saas;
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
          "Admin's key": await findUser(db, users.Admin.id, KEY_SCOPES["read-only"]),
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
        memberId: await memberId("Member"),
        keyId: (await db.query.apikey.findFirst()).id,
      };
      const secrets =
        /North Studio|Website|Takeover|Office move|Draft the home|12,?000|Reports|Accountant|(owner|admin|member|guest)@example/;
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
      const made = await as.rival.post("/keys", { name: "Mine", kind: "read-write" });
      const visitors = [
        as.rival,
        client(origin, /id="key">(\w+)/.exec(made.text)[1]),
        client(origin),
      ];
      await visitors[2].get("/login");
      const before = await northData();
      for (const [method, pattern] of [...routes].map((route) => route.split(" "))) {
        if (/logout|sign-out/.test(pattern)) continue;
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
      const paths = Object.values(auth.api).flatMap(({ path }) => path ?? []).filter((path) =>
        !OPEN_ENDPOINTS.includes(path.slice(1))
      );
      assert(
        paths.includes("/organization/update-member-role") && paths.includes("/api-key/create"),
      );
      for (const path of paths) {
        const answers = [
          await as.owner.get(`/api/auth${path}`),
          await as.owner.send("POST", `/api/auth${path}`, { json: {} }),
        ];
        assertEquals(answers.map(({ status }) => status), [404, 404], path);
      }
      const json = {
        name: "New",
        email: "new@example.com",
        password: "long enough",
        superuser: true,
      };
      const newcomer = client(origin);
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

    await t.step("a guest's access ends by itself", async () => {
      const { now } = Date;
      const guest = await findUser(db, users.Guest.id);
      Date.now = () => now() + 8 * 86_400_000;
      try {
        assertEquals(await saas.tracker.projects(authz.for(guest)), []);
      } finally {
        Date.now = now;
      }
    });

    await t.step("an admin cannot touch the owner, and the last owner stays", async () => {
      const path = `/orgs/${north.id}/members`;
      const [owner, admin] = [await memberId("Owner"), await memberId("Admin")];
      const answers = [
        await as.admin.post(`${path}/${owner}/remove`),
        await as.admin.post(`${path}/${owner}`, { role: "member" }),
        await as.admin.post(`${path}/${admin}`, { role: "owner" }),
        await as.admin.post(path, { email: "guest@example.com", role: "owner" }),
        await as.member.post(path, { email: "guest@example.com", role: "member" }),
      ];
      assertEquals(answers.map(({ status }) => status), answers.map(() => 403));
      await as.owner.post(`${path}/${owner}/remove`);
      await as.owner.post(`${path}/${owner}`, { role: "member" });
      assertEquals((await findUser(db, users.Owner.id)).memberships[0].role, "owner");
    });

    await t.step("someone who is demoted or removed keeps nothing that was shared", async () => {
      const path = `/orgs/${north.id}/members`;
      const form = {
        _part: `share:project.${takeover.id}`,
        user: "admin@example.com",
        role: "admin",
        expiresAt: "",
      };
      assertEquals((await as.admin.post(`/projects/${takeover.id}/sharing`, form)).status, 303);
      await as.owner.post(`${path}/${await memberId("Admin")}`, { role: "member" });
      assertEquals(names(await as.admin.json("/api/projects")), ["Office move", "Website"]);
      await as.owner.post(`${path}/${await memberId("Accountant")}/remove`);
      assertEquals(await as.accountant.json("/api/projects"), []);
    });

    await t.step("the feed tells what happened, once, and quotes no budget", async () => {
      await as.owner.send("PATCH", `/api/projects/${website.id}`, { json: { budget: 13_579 } });
      await as.member.post(`/projects/${website.id}`, { title: "<b>Proofread</b>" });
      assertEquals((await as.owner.send("DELETE", `/api/projects/${website.id}`)).status, 204);
      assertEquals((await authz.grants({ user: users.Guest.id })).items, []);
      const { text } = await as.owner.get(`/orgs/${north.id}/activity`);
      const sentences = [...text.matchAll(/<li><span>(.*?)<\/span>/g)].map(([, one]) => one);
      assertEquals(sentences.filter((one) => !one.includes("access to")).slice(0, 7), [
        "Owner deleted project “Website”.",
        "Member added task “&lt;b&gt;Proofread&lt;/b&gt;”.",
        "Owner changed project “Website”.",
        "Owner removed Accountant from organisation “North Studio”.",
        "Owner removed the stored grants of Accountant within organisation “North Studio”.",
        "Owner gave Admin the role Member on organisation “North Studio” in place of the role Admin.",
        "Owner removed the stored grants of Admin within organisation “North Studio”.",
      ]);
      const [latest] = await as.owner.json(`/api/orgs/${north.id}/activity`);
      assertEquals(latest.text, sentences[0]);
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

Deno.test("the tracker's glue is at most 15 lines, with no cast", async () => {
  const source = await Deno.readTextFile(`${ROOT}examples/saas/authorization.ts`);
  const lines = source.split("\n").filter((line) => !/^\s*(import |\/\/|$)/.test(line));
  assert(lines.length <= 15, `${lines.length} lines`);
  assertEquals(lines.filter((line) => /\bas\b|\bany\b|\w!/.test(line)), []);
});
