import { createApp } from "../app.ts";
import { createInventory } from "../inventory.ts";
import { inDatabase, inMemory } from "../storage.ts";
import { demoLogin, demoUser } from "./login.tsx";
import { addSampleData } from "./sample.ts";

const storage = inDatabase(Deno.env.toObject()) ?? inMemory();
await storage.migrate();
await addSampleData(storage);

const inventory = createInventory(storage);
const app = createApp({
  inventory: () => inventory,
  secret: crypto.randomUUID(),
  user: demoUser,
  login: demoLogin,
});

Deno.serve({
  hostname: "127.0.0.1",
  port: Number(Deno.env.get("PORT") ?? 8000),
  onListen({ port }) {
    const url = `http://127.0.0.1:${port}`;
    console.log(`The inventory demo is at ${url}

An allow, a denial, and its explanation:
  curl -H 'Authorization: Bearer buyer' ${url}/api/products/1
  curl -H 'Authorization: Bearer manager' -X DELETE ${url}/api/products/1
  curl -H 'Authorization: Bearer manager' ${url}/api/products/1/why`);
  },
}, app.fetch);
