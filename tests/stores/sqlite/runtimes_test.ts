import { assert, assertEquals } from "@std/assert";
import { readdirSync } from "node:fs";
import { installBetterSqlite3 } from "../../support/better_sqlite3.ts";
import { bundle } from "../../support/bundle.ts";
import { startWorker } from "../../support/d1.ts";
import { must, ROOT } from "../../support/deno.ts";
import { clientTest, testOn } from "../../support/stores.ts";
import { tracker } from "../../support/tracker.ts";

Deno.test("in workerd a check is one call, and owners who remove each other leave one", async () => {
  const worker = await startWorker(
    await bundle('export { default } from "./tests/support/d1_worker.ts"', {}),
  );
  async function call(route, input) {
    const body = JSON.stringify({ route, ...input });
    const response = await fetch(worker.url, { method: "POST", body });
    assert(response.ok, response.ok ? "" : await response.text());
    return await response.json();
  }
  try {
    assertEquals([await call("setUp"), await call("check"), await call("list")], [3, [true, 1], [[
      11,
    ]]]);
    const outcomes = await Promise.all(Array.from({ length: 10 }, async (_, index) => {
      const both = ["first", "second"].map((user) => call("remove", { user, org: index + 1 }));
      return (await Promise.all(both)).sort();
    }));
    assertEquals(outcomes, Array(10).fill(["conflict", "removed"]));
    assertEquals(await call("owners"), Array(10).fill([1]));
  } finally {
    await worker.stop();
  }
});

const REMOVER = `
import { DatabaseSync } from "node:sqlite";
import { sqliteStore } from "@postern/authz/sqlite";
import { tracker } from "./tests/support/tracker.ts";

const [path, user] = Deno.args;
const db = new DatabaseSync(path);
const { authz } = tracker(sqliteStore(db));
await authz.profiles.set(user, { name: "Ready" });
while (!await authz.profiles.get(user === "first" ? "second" : "first"));
db.exec("pragma synchronous = off; pragma busy_timeout = 0");
for (let org = 1; org <= 100; org++) {
  await authz.revoke({ to: { user }, roles: ["owner"], on: { org } })
    .catch((error) => error.code === "conflict" || Promise.reject(error));
}`;

testOn(["sqlite"], "two processes on one file that remove each other leave one", async (place) => {
  const { store, path, run } = await place.open();
  const users = ["first", "second"];
  await tracker(store).authz.grantMany(
    Array.from({ length: 200 }, (_, n) => ({
      to: { user: users[n % 2] },
      roles: ["owner"],
      on: { org: (n >> 1) + 1 },
    })),
  );
  await Promise.all(
    users.map((user) =>
      must(Deno.execPath(), ["eval", REMOVER, path, user], { signal: AbortSignal.timeout(60_000) })
    ),
  );
  assertEquals(
    await run("select count(*) as owners, count(distinct object_id) as orgs from postern_grants"),
    [{ owners: 100, orgs: 100 }],
  );
});

/** As much of Deno as the suites use, for those of their tests that are on a local connection. */
const DENO = `
import { readFile } from "node:fs/promises";
import { test as nodeTest } from "node:test";
globalThis.Deno = {
  readTextFile: (url) => readFile(url, "utf8"),
  env: { get: (name) => process.env[name] },
  test: ({ name }, run) => name?.endsWith("[sqlite]") && nodeTest(name, run),
};`;

clientTest("the contracts hold on better-sqlite3, under Node", async () => {
  const suites = [
    // fast-check, which that one suite uses, does not load in Node 20.
    ...readdirSync(`${ROOT}tests/stores/contract`).filter((name) => name !== "holdings_test.ts")
      .map((name) => `stores/contract/${name}`),
    ...["journal/contract", "records/contract"].map((name) => `${name}_test.ts`),
    ...["store", "table", "to_sql", "transaction"].map((name) => `stores/sqlite/${name}_test.ts`),
    ...["lists", "loaders", "transaction"].map((name) => `stores/drizzle/${name}_test.ts`),
  ];
  const file = `${ROOT}.scratch/better_sqlite3_suites.mjs`;
  const support = JSON.stringify(new URL("../../support/", import.meta.url));
  const addon = await installBetterSqlite3();
  // Drizzle asks for it by name.
  const env = {
    POSTERN_TEST_BETTER_SQLITE3: addon,
    NODE_PATH: `${addon}/..`,
    POSTERN_TEST_CLIENTS: "",
  };
  const imports = suites.map((suite) => `import "./tests/${suite}";`).join("\n");
  const options = {
    platform: "node",
    packages: "external",
    ignoreAnnotations: true,
    banner: { js: DENO },
    define: { "import.meta.url": support },
  };
  await Deno.writeTextFile(file, await bundle(imports, options));
  const report = await must("node", ["--test-reporter=tap", file], { env });
  assert(Number(/^# pass (\d+)/m.exec(report)[1]) > 80, report);
});
