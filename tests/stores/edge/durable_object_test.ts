import { assert, assertEquals } from "@std/assert";
import { Miniflare } from "miniflare";
import { bundle } from "../../support/bundle.ts";
import { ROOT } from "../../support/deno.ts";

const VERSION = Deno.env.get("POSTERN_TEST_DRIZZLE");

/** As much of Deno as the suites use. */
const DENO = `globalThis.Deno = {
  tests: new Map(),
  test: ({ name }, run) => name?.endsWith("[Durable Object]") && Deno.tests.set(name, run),
  env: Object.assign(new Map(${
  JSON.stringify([["POSTERN_TEST_QUICK", "1"], ["POSTERN_TEST_DRIZZLE", VERSION]])
})),
  inspect: String,
};`;

/** The clients of other databases are left out, and Drizzle is not loaded on demand. */
const OTHERS =
  /^(pg|postgres|postgres-3|@upstash\/redis|node:module)$|\/(sqlite|upstash_bridge)\.ts$/;
const STAND_IN = `import * as driver from "drizzle-orm/durable-sqlite";
  export const createRequire = () => () => driver;
  export let Redis, TOKEN, connectSqlite;
  export default {};`;
const withoutOthers = {
  name: "without-others",
  setup(build) {
    build.onResolve({ filter: OTHERS }, () => ({ path: "others", namespace: "stand-in" }));
    build.onLoad(
      { filter: /./, namespace: "stand-in" },
      () => ({ contents: STAND_IN, resolveDir: ROOT }),
    );
  },
};

const contents = await bundle(
  'export * from "./tests/support/durable_worker.ts"; export { default } from "./tests/support/durable_worker.ts"',
  {
    external: ["node:*", "cloudflare:*"],
    ignoreAnnotations: true,
    banner: { js: DENO },
    define: { "import.meta.url": '"file:///tests/support/"' },
    plugins: [withoutOthers],
  },
);

Deno.test("the suites hold inside workerd [client] [Durable Object]", async (test) => {
  const worker = new Miniflare({
    modules: [{ type: "ESModule", path: "worker.js", contents }],
    compatibilityDate: "2025-09-15",
    compatibilityFlags: ["nodejs_compat"],
    durableObjects: {
      SUITES: { className: "Suites", useSQLite: true },
      SHARED: { className: "Shared", useSQLite: true },
    },
    host: "127.0.0.1",
    cf: false,
  });
  try {
    const url = await worker.ready;
    const call = async (body, path = "") => {
      const response = await fetch(url + path, { method: "POST", body });
      const text = await response.text();
      assert(response.ok, text);
      return text;
    };
    const names = JSON.parse(await call(""));
    assert(names.length > 100);
    for (const name of names) await test.step(name, () => call(name));
    await test.step("a rollback takes no other request's statement with it", async () => {
      await Promise.all(Array.from({ length: 20 }, (_, id) => call(`${id}`, "shared")));
      assertEquals(JSON.parse(await call("21", "shared")), [21, 10]);
    });
  } finally {
    await worker.dispose();
  }
});
