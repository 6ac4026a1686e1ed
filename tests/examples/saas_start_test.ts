import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { build, stop } from "esbuild";
import { Miniflare } from "miniflare";
import { readdirSync } from "node:fs";
import { launch, must, ROOT } from "../support/deno.ts";
import { client, hiddenIn, signIn } from "../support/saas.ts";

const FOLDER = `${ROOT}examples/saas`;
const readJson = async (path) => JSON.parse(await Deno.readTextFile(path));
const names = (rows) => rows.map(({ name }) => name);

const from = (at) => ({ "cf-connecting-ip": `10.0.0.${at}` });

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
      ).sort()
    ) {
      const text = await Deno.readTextFile(`${FOLDER}/${migrations_dir}/${name}`);
      await d1.exec(text.replaceAll("\n", " ").replaceAll("--> statement-breakpoint", "\n"));
    }
    assertEquals((await client(origin).get("/api/projects")).status, 401);
    const key = client(origin, (await client(origin).get("/sample")).text);
    const [admin, guest, rival] = await Promise.all(
      ["admin", "guest", "rival"].map((name, at) => signIn(origin, name, from(at))),
    );
    assertEquals(names(await key.json("/api/projects")), ["Office move", "Takeover", "Website"]);
    const [website] = await guest.json("/api/projects");
    const path = `/api/projects/${website.id}`;
    assertEquals([website.name, website.budget, (await guest.json("/api/tasks")).length], [
      "Website",
      null,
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

    // The bridge: an invitation, a change of role, the last owner, and a removal with its shares.
    const organizationId = website.orgId;
    const call = async (who, action, json) =>
      (await who.send("POST", `/api/auth/organization/${action}`, {
        json: { organizationId, ...json },
      })).status;
    const invitations = `/orgs/${organizationId}/invitations`;
    await admin.post(invitations, { email: "guest@example.com", role: "member" });
    const link = /<code>[^<]*(\/invitations\/\w+)/.exec((await admin.get(invitations)).text)[1];
    assertEquals([(await rival.post(link)).status, (await guest.post(link)).status], [404, 303]);
    assertEquals(names(await guest.json("/api/projects")), ["Office move", "Website"]);
    const { members } = await guest.json(
      `/api/auth/organization/list-members?organizationId=${organizationId}`,
    );
    const idOf = (name) => members.find(({ user }) => user.name === name).id;
    const owner = await signIn(origin, "owner", from(3));
    assertEquals([
      await call(admin, "update-member-role", { memberId: idOf("Guest"), role: "owner" }),
      await call(admin, "update-member-role", {
        memberId: idOf("Guest"),
        role: ["admin", "member"],
      }),
      await call(owner, "leave"),
      (await guest.json("/api/projects")).length,
      await call(admin, "remove-member", { memberIdOrEmail: idOf("Guest") }),
      (await guest.json("/api/projects")).length,
    ], [403, 200, 409, 3, 200, 0]);
    assertEquals((await rival.post("/", { name: "East Labs" })).status, 303);
    assertEquals((await admin.post(`/orgs/${organizationId}`, { name: "Shop" })).status, 303);
    const share = hiddenIn(await admin.get(`/projects/${website.id}/sharing`), "expiresAt");
    await admin.post(`/projects/${website.id}/sharing`, {
      ...share,
      user: "guest@example.com",
      role: "viewer",
    });
    assertEquals(names(await guest.json("/api/projects")), ["Website"]);

    const guesser = client(origin, undefined, from(9));
    await guesser.get("/login");
    const guess = () => guesser.post("/login", { email: "nobody@example.com", password: "wrong" });
    const guesses = await Promise.all(Array.from({ length: 4 }, guess));
    assertEquals(guesses.map(({ status }) => status).sort(), [422, 422, 422, 429]);

    assertEquals((await admin.send("DELETE", path)).status, 204);
    assertEquals(await guest.json("/api/projects"), []);
    const grants = await d1.prepare("select * from postern_grants").all();
    assert(grants.results.length > 0 && !JSON.stringify(grants).includes(website.id));
  } finally {
    await worker.dispose();
  }
});
