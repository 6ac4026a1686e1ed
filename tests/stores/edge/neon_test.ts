import { assertRejects, assertThrows } from "@std/assert";
import { drizzle as overHttp } from "drizzle-orm/neon-http";
import { createRequire } from "node:module";
import postgres from "postgres";
import { createAuthz, PosternError } from "@postern/authz";
import { drizzleStore, withTransaction } from "@postern/authz/drizzle";
import { postgresStore } from "@postern/authz/postgres";
import { drizzleOver, IS_DRIZZLE_1 } from "../../support/drizzle_over.ts";
import { policy } from "../../support/tracker.ts";
import { POSTGRES, standIn, testOn } from "../../support/stores.ts";

// Drizzle knows a pool by its class, so this must be the copy that Drizzle loads.
const esm = await import("@neondatabase/serverless");
const cjs = createRequire(import.meta.url)("@neondatabase/serverless");
const [own, other] = IS_DRIZZLE_1 ? [esm, cjs] : [cjs, esm];

/** What Neon's proxy does: it passes the bytes of a WebSocket on to Postgres, and back. */
async function relay(request) {
  const { socket, response } = Deno.upgradeWebSocket(request);
  const tcp = await Deno.connect({ hostname: "127.0.0.1", port: Number(new URL(POSTGRES).port) });
  tcp.setNoDelay();
  const writer = tcp.writable.getWriter();
  socket.binaryType = "arraybuffer";
  socket.onmessage = ({ data }) => writer.write(new Uint8Array(data)).catch(() => {});
  socket.onclose = () => writer.close().catch(() => {});
  socket.onopen = () =>
    tcp.readable.pipeTo(new WritableStream({ write: (bytes) => socket.send(bytes) }))
      .catch(() => {}).then(() => socket.close());
  return response;
}

const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, relay);
server.unref();
for (const { neonConfig } of [own, other]) {
  neonConfig.wsProxy = () => `127.0.0.1:${server.addr.port}`;
  neonConfig.useSecureWebSocket = false;
  neonConfig.pipelineConnect = false;
}

function connect(place, name, options, { max = 8 }) {
  const sql = postgres(POSTGRES, { onnotice() {} });
  const driver = new own.Pool({ connectionString: POSTGRES, max });
  place.later(() => Promise.all([sql.end(), driver.end()]));
  return { name, sql, driver, store: postgresStore(driver, { schema: name, ...options }) };
}

standIn({ name: "Neon", kind: "postgres", like: ["postgres", "pg"], connect });
// It is pg underneath, which the other suites cover, and each statement through the relay is slow.
await import("../contract/grants_test.ts");
await import("../contract/races_test.ts");
await import("../../rows/checks_test.ts");
await import("../../rows/sources_test.ts");
await import("../drizzle/transaction_test.ts");

testOn(["Neon"], "what could not keep a transaction is refused by name", async (place) => {
  // Nothing is sent through it.
  const http = own.neon("postgres://user:password@127.0.0.1/none");
  assertThrows(() => postgresStore(http), PosternError, "Neon's HTTP client");
  assertThrows(() => drizzleStore(overHttp({ client: http })), PosternError, "neon-serverless");
  const pool = new other.Pool({ connectionString: POSTGRES, max: 1 });
  place.later(() => pool.end());
  const authz = createAuthz({ policy, store: drizzleStore(drizzleOver(pool)) });
  await assertRejects(() => withTransaction(authz, async () => {}), PosternError, "twice");
});
