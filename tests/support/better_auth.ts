// An app that mounts better-auth whole, with its real package, on SQLite or Postgres.
import { apiKey } from "@better-auth/api-key";
import { createAuthz, createGuard, definePolicy, resource, userType } from "@postern/authz";
import { createAuthBridge } from "@postern/authz/better-auth";
import { postgresRows, postgresStore } from "@postern/authz/postgres";
import { sqliteRows, sqliteStore } from "@postern/authz/sqlite";
import { assertEquals } from "@std/assert";
import { betterAuth } from "better-auth";
import { getMigrations } from "better-auth/db/migration";
import { admin, organization } from "better-auth/plugins";
import { ownerAc } from "better-auth/plugins/organization/access";
import { Hono } from "hono";
import { DatabaseSync } from "node:sqlite";
import pg from "pg";
import { POSTGRES } from "./stores.ts";

const ORIGIN = "http://localhost";

export const MEMBERS = {
  resource: "membership",
  user: "userId",
  role: { field: "role", separator: "," },
  on: "org",
};

export const DEFINITION = {
  tenant: "org",
  user: userType({ scopes: (user) => user.scopes, impersonator: (user) => user.impersonatedBy }),
  resources: {
    org: resource().actions("billing").restrict({
      metadata: { view: "billing", change: "billing" },
    }),
    membership: resource({ parents: { org: "organizationId" } }),
    team: resource({ parents: { org: "organizationId" } }),
    seat: resource({ parents: { team: "teamId" } }),
  },
  baseline: { signedIn: ["org.add"] },
  roles: {
    self: ["membership.view", "membership.delete"],
    guest: ["org.view"],
    member: ["guest", "membership.view", "team.view", "seat.view"],
    teammate: ["team.view", "team.change"],
    accountant: ["org.billing"],
    recruiter: ["member", "membership.add", "seat.add"],
    admin: [
      ...["recruiter", "self", "teammate", "org.change", "membership.change"],
      ...["team.add", "team.delete", "seat.delete"],
    ],
    owner: { gives: ["admin", "accountant", "org.delete"], keepOne: true },
  },
};

export const policy = definePolicy(DEFINITION).rolesFrom(
  MEMBERS,
  { resource: "membership", user: "userId", role: "self" },
  { resource: "seat", user: "userId", role: "teammate", on: "team", onlyWith: "guest" },
);

const TABLES = { org: "organization", membership: "member", team: "team", seat: "teamMember" };

async function connect(kind) {
  if (kind === "sqlite") {
    const database = new DatabaseSync(":memory:");
    const [store, rows] = [sqliteStore(database), sqliteRows(database, TABLES)];
    return { database, store, rows, close: () => database.close() };
  }
  const name = `t_${crypto.randomUUID().replaceAll("-", "")}`;
  const server = new pg.Pool({ connectionString: POSTGRES });
  await server.query(`create database ${name}`);
  await server.end();
  // With one connection, a check inside one of better-auth's transactions would never end.
  const database = new pg.Pool({ connectionString: POSTGRES.replace(/\w+$/, name), max: 1 });
  const [store, rows] = [postgresStore(database), postgresRows(database, TABLES)];
  return { database, store, rows, close: () => database.end() };
}

async function open(kind, { plugins = [], generateId, bridge: bridging, keys } = {}) {
  const { database, store, rows, close } = await connect(kind);
  const authz = createAuthz({ policy, store, rows, journal: {} });
  const bridge = createAuthBridge({ authz, ...bridging });
  // better-auth's own rules allow every role everything, so that each refusal is the policy's.
  const roles = Object.fromEntries(
    [...Object.keys(DEFINITION.roles), "stranger"].map((name) => [name, ownerAc]),
  );
  const hooks = {};
  const options = {
    baseURL: ORIGIN,
    secret: "a secret that is long enough for the tests",
    database,
    logger: { disabled: true },
    advanced: { database: { generateId } },
    emailAndPassword: {
      enabled: true,
      password: { hash: (text) => text, verify: ({ hash, password }) => hash === password },
    },
    user: { deleteUser: { enabled: true } },
    plugins: [
      bridge.plugin(organization({
        roles,
        teams: { enabled: true },
        organizationHooks: hooks,
        requireEmailVerificationOnInvitation: false,
      })),
      admin(),
      apiKey(keys),
      ...plugins,
    ],
  };
  await (await getMigrations(options)).runMigrations();
  await store.migrate();
  const auth = betterAuth(options);
  const { adapter } = await auth.$context;
  const guard = createGuard({ authz, user: bridge.user(auth) });
  const app = new Hono()
    .all("/api/auth/*", (c) => auth.handler(c.req.raw))
    .get("/orgs/:id", guard.require(["org.view", "id"]), (c) => c.json(c.var.access.user))
    .put("/orgs/:id", guard.require(["org.change", "id"]), (c) => c.json({}));

  /** Without a body, it is a GET. */
  const sender = (headers) => async (path, body) => {
    const response = await app.request(`${ORIGIN}/api/auth/${path}`, {
      method: body ? "POST" : "GET",
      headers: { ...headers, origin: ORIGIN, "content-type": "application/json" },
      body: body && JSON.stringify(body),
    });
    const cookie = response.headers.getSetCookie().map((one) => one.split(";")[0])
      .filter((one) => !one.endsWith("=")).join("; ");
    return { status: response.status, body: await response.json().catch(() => null), cookie };
  };

  async function person(name, siteRole) {
    const email = `${name}@example.com`;
    const { body, cookie } = await sender({})("sign-up/email", { name, email, password: email });
    const { id } = body.user;
    if (siteRole) await edit("user", id, { role: siteRole });
    const headers = { cookie };
    return { id, email, headers, token: body.token, send: sender(headers) };
  }

  const edit = (model, id, update) =>
    adapter.update({ model, where: [{ field: "id", value: id }], update });
  const owner = await person("owner");
  const created = await owner.send("organization/create", { name: "Acme", slug: "acme" });
  assertEquals(created.status, 200);
  owner.memberId = created.body.members[0].id;
  const organizationId = created.body.id;
  const [{ id: teamId }] = await adapter.findMany({ model: "team" });

  return {
    ...{ app, auth, authz, hooks, close, person, sender, edit, owner, organizationId, teamId },
    on: { org: organizationId },
    async join(name, role, more) {
      const user = await person(name);
      const body = { userId: user.id, role, organizationId, ...more };
      return { ...user, memberId: (await auth.api.addMember({ body })).id };
    },
    all: (model) => adapter.findMany({ model }),
    /** The organisation's history, oldest first, as "who action resource". */
    async history() {
      const { entries } = await authz.journal.query({ within: { org: organizationId } });
      return entries.reverse().map((one) =>
        `${one.userLabel || "app"} ${one.action} ${one.resource}`
      );
    },
  };
}

export function testAuth(name, run, options) {
  for (const kind of POSTGRES ? ["sqlite", "postgres"] : ["sqlite"]) {
    Deno.test(`${name} (${kind})`, async () => {
      const world = await open(kind, options);
      try {
        await run(world);
      } finally {
        await world.close();
      }
    });
  }
}

export async function expectStatus(status, sent) {
  const answer = await sent;
  assertEquals([answer.status, answer.body], [status, answer.body]);
  return answer.body;
}
