import { existsSync } from "node:fs";
import { must, ROOT } from "./deno.ts";

/** The last major version that runs on Node 20. Deno cannot load it. */
const BETTER_SQLITE3 = "12.9.0";

/** Compiles it, once for each version of Node, and without the optimising that takes minutes. */
export async function installBetterSqlite3() {
  const abi = (await must("node", ["-p", "process.versions.modules"])).trim();
  const folder = `${ROOT}.scratch/better-sqlite3-${BETTER_SQLITE3}-${abi}`;
  const addon = `${folder}/node_modules/better-sqlite3`;
  await Deno.mkdir(folder, { recursive: true });
  // Test files that need it may run side by side.
  using turn = await Deno.open(`${folder}/lock`, { create: true, write: true });
  await turn.lock(true);
  if (existsSync(`${addon}/build/Release/better_sqlite3.node`)) return addon;
  const dependencies = { "better-sqlite3": BETTER_SQLITE3 };
  const manifest = { dependencies, allowScripts: { "better-sqlite3": true } };
  await Deno.writeTextFile(`${folder}/package.json`, JSON.stringify(manifest));
  const env = { npm_config_build_from_source: "true", CFLAGS: "-O0", CXXFLAGS: "-O0" };
  await must("npm", ["install", "--no-audit", "--no-fund"], { cwd: folder, env });
  return addon;
}
