import { assert, assertEquals, assertRejects } from "@std/assert";
import { build, stop } from "esbuild";
import { Miniflare } from "miniflare";
import { ROOT } from "../support/deno.ts";
import { emptyDatabase, exercise, prepare, SECRETS } from "../support/deployment.ts";
import { tick } from "../support/fixtures.ts";
import { REMOTE, testOn } from "../support/stores.ts";
import { builtinModules } from "node:module";

const FOLDER = `${ROOT}examples/workers`;
const config = JSON.parse(await Deno.readTextFile(`${FOLDER}/wrangler.json`));

const nodePrefix = {
  name: "node-prefix",
  setup: (build) =>
    build.onResolve(
      { filter: new RegExp(`^(${builtinModules.join("|")})$`) },
      ({ path }) => ({
        path: `node:${path}`,
        external: true,
      }),
    ),
};
const { outputFiles: [{ text: contents }] } = await build({
  entryPoints: [`${FOLDER}/${config.main}`],
  tsconfig: `${FOLDER}/${config.tsconfig}`,
  bundle: true,
  write: false,
  format: "esm",
  platform: "neutral",
  mainFields: ["module", "main"],
  conditions: ["workerd", "worker", "browser"],
  external: ["node:*", "cloudflare:*"],
  plugins: [nodePrefix],
});
await stop();

function workerd(place, bindings, { DATABASE_URL, ...upstash }) {
  const worker = new Miniflare({
    modules: [{ type: "ESModule", path: "worker.js", contents }],
    compatibilityDate: config.compatibility_date,
    compatibilityFlags: config.compatibility_flags,
    bindings: { ...bindings, ...upstash },
    hyperdrives: DATABASE_URL && { [config.hyperdrive[0].binding]: DATABASE_URL },
    // Or else Miniflare fetches a file from the internet.
    cf: false,
    unsafeTriggerHandlers: true,
    handleRuntimeStdio: (...streams) => streams.forEach((stream) => stream.resume()),
  });
  place.later(() => worker.dispose().catch(() => {}));
  return worker;
}

testOn(REMOTE, "the Workers example runs in workerd", async (place) => {
  const settings = await emptyDatabase(place);
  const inventory = await prepare(place, settings);
  const url = await workerd(place, SECRETS, settings).ready;
  const send = (path, init) => fetch(new URL(path, url), init);
  await exercise(send, inventory);

  assertEquals(await (await send("/cdn-cgi/handler/scheduled")).text(), "ok");
  const { ok, verified, unsealed } = await inventory.authz.journal.verify({
    key: SECRETS.JOURNAL_KEY,
  });
  assert(ok && verified > 510 && unsealed === 0);

  if (place.kind !== "postgres") return;
  const { sql } = place.connect();
  const database = settings.DATABASE_URL.split("/").at(-1);
  const open = async () =>
    (await sql`select from pg_stat_activity where datname = ${database}`).length;
  // Five are this test's own pool.
  for (let tries = 0; tries < 100 && await open() > 5; tries++) await tick(50);
  assert(await open() <= 5, "the Worker left connections open");
});

testOn(
  ["postgres"],
  "the Worker refuses to start without its secrets or a database",
  async (place) => {
    assertEquals(config.secrets.required, Object.keys(SECRETS));
    const start = (...args) => () => workerd(place, ...args).ready;
    await assertRejects(
      start({ ...SECRETS, JWT_SECRET: "" }, { DATABASE_URL: place.url }),
      Error,
      "failed to start",
    );
    await assertRejects(start(SECRETS, {}), Error, "failed to start");
  },
);
