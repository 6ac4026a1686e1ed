/* The app under test. Run by itself with a store's URL and a file, it serves and prints its port. */
import { Redis } from "@upstash/redis";
import { Hono } from "hono";
import { requestId } from "hono/request-id";
import postgres from "postgres";
import {
  type Authz,
  createAuthz,
  createGuard,
  definePolicy,
  resource,
  type Store,
} from "@postern/authz";
import { postgresStore } from "@postern/authz/postgres";
import { redisStore } from "@postern/authz/redis";
import { TOKEN } from "../../tests/support/upstash_bridge.ts";

export const TIMEOUT_MS = 1000;
export const ACTIONS = ["view", "change", "delete"] as const;
export const PERMISSIONS = ACTIONS.map((action) => `product.${action}` as const);

/** How a lane's user comes by the three permissions. User, group and object all have its name. */
export const WAYS = ["grant", "membership", "assignment"] as const;
export type Way = typeof WAYS[number];

const policy = definePolicy({ resources: { product: resource<{ id: string }>() } });
export type SoakAuthz = Authz<typeof policy>;

export interface Connected {
  readonly authz: SoakAuthz;
  readonly store: Store;
  close(): unknown;
}

export function connect(url: string, fallbackFile: string): Connected {
  const sql = url.startsWith("postgres")
    ? postgres(url, { max: 4, query_timeout: 2 * TIMEOUT_MS / 1000, onnotice() {} })
    : undefined;
  const options = { timeoutMs: TIMEOUT_MS };
  const store = sql
    ? postgresStore(sql, options)
    : redisStore(new Redis({ url, token: TOKEN }), options);
  const authz = createAuthz({
    policy,
    store,
    onError() {},
    journal: {
      fallback: {
        write(entries) {
          const lines = entries.map((entry) => `${JSON.stringify(entry)}\n`).join("");
          Deno.writeTextFileSync(fallbackFile, lines, { append: true });
        },
      },
    },
  });
  return { authz, store, close: () => sql?.end() };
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
  const assignment = { resource: "product", object: lane, group: lane, by } as const;
  return on
    ? authz.assign({ ...assignment, sharing: { group: [...ACTIONS] } })
    : authz.unassign(assignment);
}

if (import.meta.main) {
  const { authz } = connect(Deno.args[0]!, Deno.args[1]!);
  const guard = createGuard({
    authz,
    user: (c) => ({ id: c.req.param("lane")! }),
    load: { product: (id) => ({ id }) },
  });
  const app = new Hono()
    .use(requestId())
    .get("/:lane", guard.require(["product.view", "lane"]), (c) => c.text("Seen"))
    .get("/:lane/held", guard.public(), async (c) => {
      const held = await c.var.access.permissions("product", { id: c.req.param("lane") });
      return c.text(`${held.length}`);
    })
    .post("/:lane/:way/:state", async (c) => {
      const { lane, way, state } = c.req.param();
      await write(authz, lane, way as Way, state === "on", c.var.requestId);
      return c.text("Done");
    })
    .onError((error, c) =>
      c.text(error.message, "code" in error && error.code === "store" ? 503 : 500)
    );
  Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen: ({ port }) => console.log(port) },
    app.fetch,
  );
}
