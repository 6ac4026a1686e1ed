import { assert, assertEquals } from "@std/assert";
import { build, stop } from "esbuild";
import { gzipSync } from "node:zlib";
import { ROOT } from "../support/deno.ts";

const CORE = `export {
  allOf, anyOf, createAuthz, createGuard, definePolicy, granted, inGroup, not, resource, userType, where,
} from "./mod.ts";`;
const POSTGRES = `export { postgresStore } from "./src/stores/postgres/mod.ts";`;

async function bundle(contents) {
  const { outputFiles: [file], metafile } = await build({
    stdin: { contents, resolveDir: ROOT },
    absWorkingDir: ROOT,
    bundle: true,
    minify: true,
    write: false,
    metafile: true,
    format: "esm",
    external: ["hono", "hono/*", "postgres", "@upstash/redis"],
  }).finally(stop);
  const [{ inputs, imports }] = Object.values(metafile.outputs);
  return {
    bytes: gzipSync(file.contents, { level: 9 }).length,
    files: Object.keys(inputs).filter((name) => inputs[name].bytesInOutput > 0),
    imports: imports.map(({ path }) => path),
  };
}

Deno.test("an app carries no console, forms, records, Valibot, store or driver that it does not use", async () => {
  const unused = async (contents, pattern) => {
    const { files, imports } = await bundle(contents);
    assert(files.includes("src/hono/guard.ts"));
    assertEquals([...files, ...imports].filter((name) => pattern.test(name)), []);
  };
  await unused(CORE, /admin|\/ui\/|records|stores|valibot|postgres|upstash|drizzle|csrf|messages/);
  await unused(
    CORE + POSTGRES,
    /admin|\/ui\/|records|redis|drizzle|sqlite|memory|valibot|to_sql|^postgres/,
  );
});

Deno.test("an app on Drizzle carries no driver but its own", async () => {
  const { files, imports } = await bundle(`export * from "./src/checked/mod.ts";`);
  assert(files.includes("src/stores/drizzle/to_drizzle.ts"));
  const drivers = /drizzle-orm\/(postgres-js|node-postgres|d1|better)|node_modules\/pg/;
  assertEquals([files.filter((name) => drivers.test(name)), imports], [[], []]);
});

Deno.test("the bundle does not grow unnoticed", async () => {
  const { bytes } = await bundle(CORE + POSTGRES);
  assert(bytes <= 105_000, `Engine, guard and Postgres store take ${bytes} bytes, gzipped`);
});
