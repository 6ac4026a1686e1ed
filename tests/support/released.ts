// The code of earlier releases, which run beside this version during a deployment.
import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { must, ROOT, run } from "./deno.ts";

const BEFORE_ROLES = "78e3af6";
export const WITH_ROLES = "d4aeca3";

async function unpack(commit: string, folder: string) {
  if (!(await run("git", ["cat-file", "-e", `${commit}^{commit}`])).success) {
    throw new Error(`The tests need the released commit ${commit}: run "git fetch --unshallow"`);
  }
  const draft = `${folder}-${crypto.randomUUID()}`;
  mkdirSync(draft, { recursive: true });
  try {
    await must("git", ["archive", "-o", `${draft}/source.tar`, commit, "mod.ts", "src"]);
    await must("tar", ["-xf", "source.tar"], { cwd: draft });
    renameSync(draft, folder);
  } catch (error) {
    // Another run may have got there first.
    if (!existsSync(folder)) throw error;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

/** The folder of the release's source. */
export async function releaseFolder(commit = BEFORE_ROLES) {
  // Inside the checkout, where its imports of hono and valibot resolve. Git ignores the folder.
  const folder = `${ROOT}.scratch/released-${commit}`;
  if (!existsSync(folder)) await unpack(commit, folder);
  return folder;
}

/** All that the release exports from its root, and for its stores. */
export async function loadRelease(commit = BEFORE_ROLES) {
  const folder = await releaseFolder(commit);
  const entries = ["mod.ts", "src/stores/postgres/mod.ts", "src/stores/redis/mod.ts"];
  if (commit !== BEFORE_ROLES) entries.push("src/stores/sqlite/mod.ts");
  const modules = entries.map((entry) => import(pathToFileURL(`${folder}/${entry}`).href));
  return Object.assign({}, ...await Promise.all(modules));
}

/** The release's store on the storage that `place.open()` or `place.connect()` gave. */
export function releasedStore(
  release: Awaited<ReturnType<typeof loadRelease>>,
  { sql, redis, db, prefix, name }: Record<string, unknown>,
) {
  if (db) return release.sqliteStore(db, { prefix });
  return redis
    ? release.redisStore(redis, { prefix: name })
    : release.postgresStore(sql, { schema: name });
}
