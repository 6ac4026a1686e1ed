// The demo: `deno task saas`. Delete the data folder to start again.
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { createApp } from "./app.ts";
import { openDatabase } from "./local.ts";
import { ACCOUNTS, addSampleData, PASSWORD } from "./sample.ts";
import { createServices } from "./services.ts";

const folder = Deno.env.get("DATA_FOLDER") ?? fileURLToPath(new URL(".data", import.meta.url));
const port = Number(Deno.env.get("PORT") ?? 8000);
const origin = `http://127.0.0.1:${port}`;

/** A text that is made on the first start and kept. */
async function kept(name: string, make: () => string | Promise<string>): Promise<string> {
  const path = `${folder}/${name}`;
  if (!existsSync(path)) await Deno.writeTextFile(path, await make(), { mode: 0o600 });
  return await Deno.readTextFile(path);
}

await Deno.mkdir(folder, { recursive: true });
const db = await openDatabase(`${folder}/tracker.db`);
const services = createServices({
  db,
  origin,
  ipHeader: "x-real-ip",
  secret: await kept("secret", () => crypto.randomUUID()),
});
const key = await kept("sample_key", () => addSampleData(services));

const accounts = Object.entries(ACCOUNTS).map(([name, what]) =>
  `  ${`${name}@example.com`.padEnd(24)}${what}`
);
const app = createApp(services);
Deno.serve({
  hostname: "127.0.0.1",
  port,
  onListen: () =>
    console.log(`The tracker is at ${origin}, and its data in ${folder}
Sign in with the password ${PASSWORD} as:
${accounts.join("\n")}

The JSON API, with a read-only key:
  curl -H 'Authorization: Bearer ${key}' ${origin}/api/projects`),
}, (request, { remoteAddr }) => {
  const headers = new Headers(request.headers);
  headers.set(services.ipHeader, remoteAddr.hostname);
  return app.fetch(new Request(request, { headers }));
});
