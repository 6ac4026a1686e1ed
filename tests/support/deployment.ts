import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { Redis } from "@upstash/redis";
import { sign } from "hono/jwt";
import postgres from "postgres";
import { addSampleData } from "../../examples/inventory/demo/sample.ts";
import { createInventory } from "../../examples/inventory/inventory.ts";
import { inDatabase } from "../../examples/inventory/storage.ts";
import { must } from "./deno.ts";
import { TOKEN } from "./upstash_bridge.ts";

export const SECRETS = {
  APP_SECRET: "a".repeat(32),
  JWT_SECRET: "j".repeat(32),
  JOURNAL_KEY: "k".repeat(32),
};
export const NO_DATABASE = {
  DATABASE_URL: "",
  UPSTASH_REDIS_REST_URL: "",
  UPSTASH_REDIS_REST_TOKEN: "",
};

/** The settings of an empty database, where the example can use the default schema or prefix. */
export async function emptyDatabase(place) {
  if (place.kind === "memory") return {};
  if (place.kind === "redis") {
    const redis = new Redis({ url: place.url, token: TOKEN });
    for (const key of await redis.keys("postern:*")) await redis.del(key);
    return { UPSTASH_REDIS_REST_URL: place.url, UPSTASH_REDIS_REST_TOKEN: TOKEN };
  }
  const name = `app_${crypto.randomUUID().slice(0, 8)}`;
  const sql = postgres(place.url);
  await sql`create database ${sql(name)}`;
  await sql.end();
  return { DATABASE_URL: place.url.replace(/\w+$/, name) };
}

/** Migrates by the example's own step, and returns the sample inventory as another process sees it. */
export async function prepare(place, settings) {
  await must(Deno.execPath(), ["task", "migrate"], { env: { ...NO_DATABASE, ...settings } });
  const storage = inDatabase(settings);
  place.later(storage.close);
  await addSampleData(storage);
  return createInventory(storage);
}

/** What must hold of the example wherever it runs. `send` takes a path and a RequestInit. */
export async function exercise(send, { authz }) {
  const admin = (await must(Deno.execPath(), ["task", "token"], { env: SECRETS })).trim();
  const seller = await sign(
    { sub: "seller", tenant: "acme", exp: Date.now() / 1000 + 600 },
    SECRETS.JWT_SECRET,
  );
  const ask = async (token, path, method = "GET") => {
    const response = await send(path, {
      method,
      headers: token ? { authorization: `Bearer ${token}` } : {},
    });
    return { status: response.status, text: await response.text() };
  };
  assertEquals((await ask(undefined, "/api/products/1")).status, 401);
  for (let round = 0; round < 4; round++) {
    assertEquals(JSON.parse((await ask(seller, "/api/products")).text).count, 21);
  }
  const together = await Promise.all(
    Array.from({ length: 12 }, () => ask(seller, "/api/products/2")),
  );
  assert(together.every(({ status }) => status === 200));
  assertEquals(
    (await authz.journal.query({ userId: "seller", resource: "product", objectId: 2 })).entries
      .length,
    12,
  );

  assertEquals((await ask(seller, "/api/products/1/sell", "POST")).status, 200);
  await authz.revoke({
    to: { group: "sales", reach: "downstream" },
    permissions: ["product.sell"],
  });
  assertEquals((await ask(seller, "/api/products/1/sell", "POST")).status, 403);
  const { entries } = await authz.journal.query({ userId: "seller", limit: 2 });
  assertEquals(entries.map(({ action }) => action), ["deny", "sell"]);

  assertStringIncludes((await ask(seller, "/products")).text, "Alpine rope");
  assertStringIncludes((await ask(admin, "/admin/groups/view?id=sales")).text, "Sales lead");
  assertStringIncludes((await ask(admin, "/admin/groups/edit?id=sales")).text, 'name="_csrf"');
  assertStringIncludes((await ask(admin, "/admin/journal")).text, "<time");
  // More than one page, so that the export is still querying after its handler has returned.
  await Promise.all(Array.from({ length: 510 }, () => authz.journal.record({ action: "import" })));
  const exported = await ask(admin, "/admin/journal/export?format=jsonl&action=import");
  assertEquals(exported.text.trimEnd().split("\n").length, 510);
}
