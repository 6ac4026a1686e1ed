// The code of the last release, which runs beside this version during a deployment.
import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { must, ROOT, run } from "./deno.ts";

const COMMIT = "78e3af6";
// Inside the checkout, where its imports of hono and valibot resolve. Git ignores the folder.
const FOLDER = `${ROOT}.scratch/released-${COMMIT}`;

async function unpack() {
  if (!(await run("git", ["cat-file", "-e", `${COMMIT}^{commit}`])).success) {
    throw new Error(`The tests need the released commit ${COMMIT}: run "git fetch --unshallow"`);
  }
  const draft = `${FOLDER}-${crypto.randomUUID()}`;
  mkdirSync(draft, { recursive: true });
  try {
    await must("git", ["archive", "-o", `${draft}/source.tar`, COMMIT, "mod.ts", "src"]);
    await must("tar", ["-xf", "source.tar"], { cwd: draft });
    renameSync(draft, FOLDER);
  } catch (error) {
    // Another run may have got there first.
    if (!existsSync(FOLDER)) throw error;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

/** The folder of the release's source. */
export async function releaseFolder() {
  if (!existsSync(FOLDER)) await unpack();
  return FOLDER;
}

/** All that the release exports from its root, `/postgres` and `/redis`. */
export async function loadRelease() {
  const folder = await releaseFolder();
  const entries = ["mod.ts", "src/stores/postgres/mod.ts", "src/stores/redis/mod.ts"];
  const modules = entries.map((entry) => import(pathToFileURL(`${folder}/${entry}`).href));
  return Object.assign({}, ...await Promise.all(modules));
}

/** The release's store on the storage that `place.open()` or `place.connect()` gave. */
export function releasedStore(
  release: Awaited<ReturnType<typeof loadRelease>>,
  { sql, redis, name }: { sql?: unknown; redis?: unknown; name: string },
) {
  return redis
    ? release.redisStore(redis, { prefix: name })
    : release.postgresStore(sql, { schema: name });
}
