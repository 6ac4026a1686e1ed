import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { build, stop } from "esbuild";
import { Miniflare } from "miniflare";
import { readdirSync } from "node:fs";
import { launch, must, ROOT } from "../support/deno.ts";
import { client, signIn } from "../support/saas.ts";

const FOLDER = `${ROOT}examples/saas`;
const readJson = async (path) => JSON.parse(await Deno.readTextFile(path));
const names = (rows) => rows.map(({ name }) => name);

function freePort() {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  listener.close();
  return listener.addr.port;
}

Deno.test("one command starts the tracker, and its data survives a restart", async () => {
  const env = { DATA_FOLDER: await Deno.makeTempDir(), PORT: `${freePort()}` };
  const { tasks } = await readJson(`${ROOT}deno.json`);
  const start = () => launch(tasks.saas.split(" ").slice(1), env, /curl .*projects/);
  let demo = await start();
  try {
    const admin = await signIn(`http://127.0.0.1:${env.PORT}`, "admin");
    const [{ orgId }] = await admin.json("/api/projects");
    await admin.post(`/orgs/${orgId}`, { name: "Kept" });
    await demo.stop("SIGKILL");
    demo = await start();
    const printed = JSON.parse(await must("sh", ["-c", demo.output.match(/curl .*/)[0]]));
    assertEquals(names(printed), ["Kept", "Office move", "Takeover", "Website"]);
    assertEquals(names(await admin.json("/api/projects")), names(printed));
  } finally {
    await demo.stop();
    await Deno.remove(env.DATA_FOLDER, { recursive: true });
  }
});

Deno.test("the tracker runs in workerd on D1", async () => {
  const config = await readJson(`${FOLDER}/wrangler.json`);
  const { outputFiles: [{ text: contents }] } = await build({
    entryPoints: [`${ROOT}tests/support/saas_worker.ts`],
    tsconfig: `${FOLDER}/${config.tsconfig}`,
    bundle: true,
    write: false,
    format: "esm",
    platform: "neutral",
    mainFields: ["module", "main"],
    conditions: ["workerd", "worker", "browser"],
    external: ["node:*"],
  }).finally(stop);
  const port = freePort();
  const origin = `http://127.0.0.1:${port}`;
  const [{ binding, migrations_dir }] = config.d1_databases;
  const worker = new Miniflare({
    modules: [{ type: "ESModule", path: "worker.js", contents }],
    compatibilityDate: config.compatibility_date,
    compatibilityFlags: config.compatibility_flags,
    bindings: { ORIGIN: origin, APP_SECRET: crypto.randomUUID() },
    d1Databases: [binding],
    host: "127.0.0.1",
    port,
    // Or else Miniflare fetches a file from the internet.
    cf: false,
  });
  try {
    const d1 = await worker.getD1Database(binding);
    for (
      const name of readdirSync(`${FOLDER}/${migrations_dir}`).filter((name) =>
        name.endsWith(".sql")
      )
    ) {
      const text = await Deno.readTextFile(`${FOLDER}/${migrations_dir}/${name}`);
      await d1.exec(text.replaceAll("\n", " ").replaceAll("--> statement-breakpoint", "\n"));
    }
    assertEquals((await client(origin).get("/api/projects")).status, 401);
    const key = client(origin, (await client(origin).get("/sample")).text);
    const [admin, guest, rival] = await Promise.all(
      ["admin", "guest", "rival"].map((name) => signIn(origin, name)),
    );
    assertEquals(names(await key.json("/api/projects")), ["Office move", "Takeover", "Website"]);
    const [website] = await guest.json("/api/projects");
    const path = `/api/projects/${website.id}`;
    assertEquals([website.name, website.budget, (await guest.json("/api/tasks")).length], [
      "Website",
      undefined,
      3,
    ]);
    for (const other of [key, guest, rival]) {
      assertEquals((await other.send("DELETE", path)).status, 403);
    }
    assertEquals((await admin.post(`/projects/${website.id}`, { title: "Publish" })).status, 303);
    for (const page of ["people", "activity"]) {
      assertStringIncludes((await admin.get(`/orgs/${website.orgId}/${page}`)).text, "Accountant");
    }
    assertEquals((await admin.get(`/admin/tenant/people?tenant=${website.orgId}`)).status, 200);
    assertEquals((await admin.send("DELETE", path)).status, 204);
    assertEquals(await guest.json("/api/projects"), []);
    const grants = await d1.prepare("select * from postern_grants").all();
    assert(grants.results.length > 0 && !JSON.stringify(grants).includes(website.id));
  } finally {
    await worker.dispose();
  }
});
