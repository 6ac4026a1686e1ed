/* The app under test. Run by itself with a store's URL and a file, it serves and prints its port. */
import { DatabaseSync } from "node:sqlite";
import { Redis } from "@upstash/redis";
import { Hono } from "hono";
import { requestId } from "hono/request-id";
import postgres from "postgres";
import {
  type Authz,
  createAuthz,
  createGuard,
  definePolicy,
  type JournalWriter,
  PermissionDenied,
  PosternError,
  resource,
  type Store,
} from "@postern/authz";
import { postgresStore } from "@postern/authz/postgres";
import { redisStore } from "@postern/authz/redis";
import { sqliteStore } from "@postern/authz/sqlite";
import { TOKEN } from "../../tests/support/upstash_bridge.ts";
import { connectMembers, type Members } from "./members.ts";

export const TIMEOUT_MS = 1000;
export const ACTIONS = ["view", "change", "delete"] as const;
export const PERMISSIONS = ACTIONS.map((action) => `product.${action}` as const);

/** How a lane's user comes by the three permissions. User, group and objects all have its name. */
export const WAYS = ["grant", "membership", "assignment", "role", "roles", "delegate"] as const;
export type Way = typeof WAYS[number];

/** How one owner takes ownership from another. */
export const OUSTINGS = ["revoke", "demote", "forget"] as const;

/** An admin of every organisation. */
export const STAFF = "staff";

const policy = definePolicy({
  resources: {
    org: resource<{ id: string }>(),
    product: resource<{ id: string; orgId: string }>({ parents: { org: "orgId" } }),
  },
  roles: {
    editor: ["product.view", "product.change", "product.delete", "org.view"],
    admin: ["editor", "org.change"],
    owner: { gives: ["admin", "org.delete"], keepOne: true },
  },
});
export type SoakAuthz = Authz<typeof policy>;

export interface Connected {
  readonly authz: SoakAuthz;
  readonly store: Store;
  readonly members: Members | undefined;
  close(): unknown;
}

function open(url: string): Pick<Connected, "store" | "close"> {
  const options = { timeoutMs: TIMEOUT_MS };
  if (url.startsWith("postgres")) {
    const sql = postgres(url, { max: 4, query_timeout: 2 * TIMEOUT_MS / 1000, onnotice() {} });
    return { store: postgresStore(sql, options), close: () => sql.end() };
  }
  if (url.startsWith("file")) {
    const db = new DatabaseSync(new URL(url));
    return { store: sqliteStore(db, options), close: () => db.close() };
  }
  return { store: redisStore(new Redis({ url, token: TOKEN }), options), close() {} };
}

export function connect(url: string, fallbackFile: string): Connected {
  const { store, close } = open(url);
  const fallback: JournalWriter = {
    write(entries) {
      const lines = entries.map((entry) => `${JSON.stringify(entry)}\n`).join("");
      Deno.writeTextFileSync(fallbackFile, lines, { append: true });
    },
  };
  const authz = createAuthz({ policy, store, onError() {}, journal: { fallback } });
  const members = connectMembers(url, TIMEOUT_MS, fallback);
  return { authz, store, members, close: () => Promise.all([close(), members?.close()]) };
}

/** The operation's id is the actor, so that its journal entry can be found. */
function write(authz: SoakAuthz, lane: string, way: Way, on: boolean, id: string): Promise<void> {
  const by = { id };
  if (way === "membership") {
    return authz.groups[on ? "addMember" : "removeMember"](lane, lane, { by });
  }
  if (way === "grant") {
    const grant = { to: { user: lane }, permissions: PERMISSIONS, object: lane, by };
    return on ? authz.grant(grant) : authz.revoke(grant);
  }
  const role = { to: { user: lane }, roles: ["editor"], on: { org: lane } } as const;
  if (way === "role") return on ? authz.grant({ ...role, by }) : authz.revoke({ ...role, by });
  if (way === "roles") return authz.setRoles({ ...role, roles: on ? role.roles : [], by });
  if (way === "delegate") {
    const staff = authz.as(authz.for({ id: STAFF, label: id }));
    return on ? staff.grant(role) : staff.revoke(role);
  }
  const assignment = { resource: "product", object: lane, group: lane, by } as const;
  return on
    ? authz.assign({ ...assignment, sharing: { group: [...ACTIONS] } })
    : authz.unassign(assignment);
}

/** The writes that race in `contests.ts`. Each is done by the user whom the request's id names. */
function contestRoutes(authz: SoakAuthz): Hono {
  const role = <R extends "owner" | "admin" | "editor">(org: string, user: string, name: R) => ({
    to: { user },
    roles: [name],
    on: { org },
  });
  return new Hono()
    .post("/:org/found", async (c) => {
      const org = c.req.param("org");
      await authz.grantMany(["first", "second"].map((who) => role(org, `${org}-${who}`, "owner")));
      return c.text("Done");
    })
    .post("/:org/oust/:user/:how", async (c) => {
      const { org, user, how } = c.req.param();
      const actor = { id: c.var.requestId };
      const writer = c.req.query("delegated") ? authz.as(authz.for(actor)) : authz;
      const by = writer === authz ? { by: actor } : {};
      if (how === "revoke") await writer.revoke({ ...role(org, user, "owner"), ...by });
      else if (how === "demote") await writer.setRoles({ ...role(org, user, "admin"), ...by });
      else await writer.forgetUser(user, { within: { org }, ...by });
      return c.text("Done");
    })
    .post("/:org/invite", async (c) => {
      const org = c.req.param("org");
      await authz.as(authz.for({ id: c.var.requestId })).grant(role(org, `${org}-guest`, "editor"));
      return c.text("Done");
    })
    .post("/:org/dismiss/:user", async (c) => {
      const { org, user } = c.req.param();
      await authz.revoke({ ...role(org, user, "owner"), by: { id: c.var.requestId } });
      return c.text(`${await authz.for({ id: `${org}-guest` }).can("org.view", { id: org })}`);
    });
}

function statusOf(error: Error): 403 | 409 | 500 | 503 {
  if (error instanceof PermissionDenied) return 403;
  const code = "code" in error && error.code;
  // A failure of the app's own query comes as its driver throws it, perhaps inside one of Drizzle's.
  const isDrivers = !(error instanceof PosternError) && !!(code || Object(error.cause).code);
  return code === "conflict" ? 409 : code === "store" || isDrivers ? 503 : 500;
}

if (import.meta.main) {
  const { authz, members } = connect(Deno.args[0]!, Deno.args[1]!);
  const guard = createGuard({
    authz,
    user: (c) => ({ id: c.req.param("lane")! }),
    load: { product: (id) => ({ id, orgId: id }) },
  });
  const app = new Hono()
    .use(requestId())
    .route("/orgs", contestRoutes(authz))
    .route("/members", members?.routes ?? new Hono())
    .get("/:lane", guard.require(["product.view", "lane"]), (c) => c.text("Seen"))
    .get("/:lane/held", guard.public(), async (c) => {
      const id = c.req.param("lane");
      const held = await c.var.access.permissions("product", { id, orgId: id });
      return c.text(`${held.length}`);
    })
    .post("/:lane/:way/:state", async (c) => {
      const { lane, way, state } = c.req.param();
      await write(authz, lane, way as Way, state === "on", c.var.requestId);
      return c.text("Done");
    })
    .onError((error, c) => c.text(error.message, statusOf(error)));
  Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen: ({ port }) => console.log(port) },
    app.fetch,
  );
}
