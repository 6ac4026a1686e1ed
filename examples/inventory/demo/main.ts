import { createApp } from "../app.ts";
import { createInventory } from "../inventory.ts";
import { inDatabase, inMemory } from "../storage.ts";
import { demoLogin, demoUser } from "./login.tsx";
import { addSampleData } from "./sample.ts";
import { findUser } from "./users.ts";

const storage = inDatabase(Deno.env.toObject()) ?? inMemory();
await storage.migrate();
await addSampleData(storage);

const inventory = createInventory(storage);
const sealKey = Deno.env.get("JOURNAL_KEY") ?? "the demo's own key, which is no secret";
await inventory.authz.journal.seal({ key: sealKey });
const app = createApp({
  inventory: () => inventory,
  secret: crypto.randomUUID(),
  user: demoUser,
  findUser,
  sealKey,
  login: demoLogin,
});

Deno.serve({
  hostname: "127.0.0.1",
  port: Number(Deno.env.get("PORT") ?? 8000),
  onListen({ port }) {
    const url = `http://127.0.0.1:${port}`;
    console.log(`The inventory demo is at ${url}
Its admin console is at ${url}/admin (sign in as Administrator)

An allow, a denial, and its explanation:
  curl -H 'Authorization: Bearer buyer' ${url}/api/products/1
  curl -H 'Authorization: Bearer manager' -X DELETE ${url}/api/products/1
  curl -H 'Authorization: Bearer manager' ${url}/api/products/1/why`);
  },
}, app.fetch);
