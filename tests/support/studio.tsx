// The console and its parts on an app whose members, teams and assignees are rows.
import { Hono } from "hono";
import { getCookie } from "hono/cookie";
import {
  createAuthz,
  createGuard,
  csrfProtection,
  definePolicy,
  hasRole,
  Messages,
  messages,
  resource,
  where,
} from "@postern/authz";
import { adminConsole, adminParts } from "@postern/authz/admin";
import { checkedDb, drizzleStore } from "@postern/authz/drizzle";
import { sqliteStore } from "@postern/authz/sqlite";
import { requestAs } from "@postern/authz/testing";
import { formsIn, textOf } from "./console.ts";
import { openRows } from "./rows.ts";

const label = (row) => row.name;
const manage = (name) => ["add", "change", "delete"].map((action) => `${name}.${action}`);

const policyWith = (except) =>
  definePolicy({
    tenant: "org",
    resources: {
      org: resource({ label }).actions("invite", "audit"),
      membership: resource({ parents: { org: "orgId" } }),
      team: resource({ parents: { org: "orgId" }, label }),
      seat: resource({ parents: { team: "teamId" } }),
      project: resource({ parents: { org: "orgId" }, label })
        .closed({ when: { private: true }, except, change: "change" })
        .actions("share", "budget")
        .restrict({ budget: { view: "budget", change: "budget" } }),
      share: resource({ parents: { project: "projectId", team: "teamId" } }),
      task: resource({ parents: { project: "projectId" }, label }),
    },
    roles: {
      viewer: ["org.view", "membership.view", "team.view", "project.view", "task.view"],
      member: ["viewer", "project.add", "project.change", "task.add", "task.change"],
      admin: [
        ...["member", "org.invite", "org.audit", "seat.view", "share.view", "project.delete"],
        ...["project.share", "project.budget", ...["membership", "seat", "share"].flatMap(manage)],
      ],
      owner: { gives: ["admin", "org.delete"], keepOne: true },
    },
  }).rolesFrom(
    { resource: "membership", user: "userId", role: { field: "role", separator: "," }, on: "org" },
    { resource: "seat", user: "userId", role: "viewer", on: "team", onlyWith: "viewer" },
    {
      resource: "share",
      holders: { role: "viewer", on: "team" },
      role: { field: "role" },
      on: "project",
    },
    { resource: "project", user: "leadId", role: "member", onlyWith: "viewer" },
    { resource: "task", user: "reporterId", role: "viewer" },
  ).rules({
    "org.audit": hasRole("admin"),
    "project.delete": where({ budget: { lt: 50_000 } }),
    "task.view": where({ name: { ne: "HIDDEN task" } }),
  });

const TABLES = {
  org: { id: "id", name: "text" },
  membership: { id: "id", orgId: "id", userId: "text", role: "text" },
  team: { id: "id", orgId: "id", name: "text" },
  seat: { teamId: "id", userId: "text" },
  project: {
    id: "id",
    orgId: "id",
    name: "text",
    private: "boolean",
    budget: "integer",
    leadId: "text",
  },
  share: { id: "id", projectId: "id", teamId: "id", role: "text" },
  task: { id: "id", projectId: "id", name: "text", reporterId: "text" },
};

const ROWS = {
  org: [[1, "North Studio"], [2, "HIDDEN South"]],
  membership: [
    [1, 1, "owner", "owner"],
    [2, 1, "admin", "admin"],
    [3, 1, "buyer", "member"],
    [4, 1, "designer", "viewer,member"],
    [5, 2, "rival", "owner"],
    [6, 2, "buyer", "viewer"],
  ],
  team: [[1, 1, "Design"]],
  seat: [[1, "designer"]],
  project: [
    [1, 1, "Website", false, 12_345, "former"],
    [2, 1, "Takeover", true, 98_765, "buyer"],
    [3, 2, "HIDDEN Website", false, 1, null],
    [4, 1, "Café move", false, 2, null],
  ],
  share: [[1, 2, 1, "viewer"]],
  task: [[1, 1, "Fix the footer", "customer"], [2, 1, "HIDDEN task", null], [
    3,
    4,
    "Pack",
    "designer",
  ]],
};

const USERS = [
  ["owner", "Studio owner"],
  ["admin", "Office admin"],
  ["buyer", "Buyer"],
  ["designer", "Décor designer"],
  ["guest", "Outside counsel"],
  ["customer", "Customer"],
  ["former", "Former lead"],
  ["rival", "HIDDEN rival"],
  ["root", "Support"],
].map(([id, label]) => ({ id, label, email: `${id}@example.com`, superuser: id === "root" }));

/** With `store: false` it has only rows, and with `db: false` no checked database. */
export async function studio(
  place,
  kind = "drizzle",
  { store = true, db = true, except = ["admin"] } = {},
) {
  const data = Object.fromEntries(
    Object.entries(ROWS).map(([name, rows]) => [
      name,
      rows.map((row) => Object.fromEntries(Object.keys(TABLES[name]).map((f, at) => [f, row[at]]))),
    ]),
  );
  const tables = await openRows(place, kind, {
    tables: TABLES,
    data,
    keys: { seat: ["teamId", "userId"] },
  });
  // On D1 the usual prefix would give the store's memberships the name of the app's.
  const openOwn = async (options) => {
    const own = tables.db ? drizzleStore(tables.db, options) : sqliteStore(tables.client, options);
    return (await own.migrate(), own);
  };
  const open = () =>
    place.kind === "d1" ? openOwn({ prefix: `${tables.names.org}_` }) : tables.openStore();
  const stored = store && { store: await open(), journal: {} };
  const authz = createAuthz({ policy: policyWith(except), rows: tables.rows, ...stored });
  const users = [...USERS];
  const findUser = (id) => users.find((user) => user.id === id);
  const guard = createGuard({
    authz,
    user: (c) => findUser(getCookie(c, "demo_user")),
    ...db && kind === "drizzle" && { db: (access) => checkedDb(tables.db, access) },
  });
  if (store) await authz.grant({ to: { user: "guest" }, roles: ["viewer"], on: { project: 2 } });

  const shared = { guard, labels: { org: "Organisation" } };
  const secret = "s".repeat(32);
  const searchUsers = (text) => users.filter(({ email }) => email === text);
  const findUsers = (ids) => ids.flatMap((id) => findUser(id) ?? []);
  const parts = adminParts({ ...shared, searchUsers, findUsers });
  const tenant = { people: "org.invite", roles: "org.invite", history: "org.audit", searchUsers };
  const app = new Hono().route("/admin", adminConsole({ ...shared, secret, findUser, tenant }))
    .use(guard.middleware, messages({ secret }), csrfProtection({ secret }));
  for (const [name, permission] of [["org", "org.invite"], ["project", "project.share"]]) {
    app.on(["GET", "POST"], `/${name}/:id`, guard.require([`${name}.view`, "id"]), async (c) => {
      const members = await parts.membersList(c, { on: { [name]: c.var[name] }, permission });
      const feed = store &&
        await parts.activityFeed(c, { on: { [name]: c.var[name] }, permission: `${name}.view` });
      return members.response ?? c.html(
        <html lang="en">
          <title>People</title>
          <meta name="viewport" content="width=device-width" />
          <style dangerouslySetInnerHTML={{ __html: parts.stylesheet }} />
          <main>
            <Messages c={c} />
            {members.view}
            {feed.view}
          </main>
        </html>,
      );
    });
  }
  const send = (user, path, form?) => requestAs(app, findUser(user), path, form && { form });
  const html = async (user, path) => await (await send(user, path)).text();
  return {
    ...tables,
    app,
    authz,
    guard,
    users,
    send,
    html,
    as: (user) => checkedDb(tables.db, authz.for(findUser(user))),
    read: async (user, path) => textOf((await html(user, path)).split("<main")[1] ?? ""),
    /** Posts the form of one person's first line, as support staff are shown it. */
    async change(user, path, whose, fields) {
      const { _once, ...form } = formsIn(await html("root", path)).find((one) =>
        one.user === whose
      );
      const response = await send(user, path, { ...form, ...fields });
      return [response.status, response.messages[0]?.text ?? textOf(await response.text())];
    },
  };
}
