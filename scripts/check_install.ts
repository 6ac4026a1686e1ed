/** `deno task check:install`: installs the package outside the checkout, as the README says to. */
import { cpSync, existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { startPostgres, startRedis } from "../tests/support/servers.ts";
import { TOKEN } from "../tests/support/upstash_bridge.ts";
import { DRIZZLES } from "./other_drizzle.ts";

const root = fileURLToPath(new URL("../", import.meta.url));
const manifest = JSON.parse(await Deno.readTextFile(`${root}package.json`));
const readme = await Deno.readTextFile(`${root}README.md`);

/** Each dependency and peer, at the oldest version that its range allows. */
const OLDEST = Object.entries<string>({ ...manifest.dependencies, ...manifest.peerDependencies })
  .map(([name, range]) => `${name}@${range.match(/\d+\.\d+\.\d+/g)!.sort()[0]}`);

async function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(command, { args, cwd }).output();
  const [out, errors] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  if (!success) throw new Error(`${command} ${args.join(" ")} failed in ${cwd}:\n${out}${errors}`);
  return out!.trim();
}

function expect(what: string, actual: unknown, expected: unknown): void {
  if (actual !== expected) throw new Error(`${what}: expected ${expected}, got ${actual}`);
}

/** A repository with the checkout's files as they are now, committed or not. */
async function copyCheckout(folder: string): Promise<void> {
  const files = await run(root, "git", "ls-files", "--cached", "--others", "--exclude-standard");
  for (const file of files.split("\n")) {
    if (existsSync(root + file)) cpSync(root + file, `${folder}/${file}`);
  }
  await run(folder, "git", "init");
  await run(folder, "git", "add", ".");
  await run(
    folder,
    "git",
    "-c",
    "user.name=check",
    "-c",
    "user.email=check@example.com",
    "commit",
    "-m",
    "Copy",
  );
}

/** An app without Drizzle, which the README's quick start needs. */
const PROJECTS = `
import { Hono } from "hono";
import { createAuthz, createGuard, definePolicy, memoryRows, memoryStore, resource } from "@postern/authz";

type Project = { id: string; orgId: string };
const projects: Project[] = [{ id: "1", orgId: "north" }, { id: "2", orgId: "south" }];
const policy = definePolicy({
  resources: { org: resource(), project: resource<Project>({ parents: { org: "orgId" } }) },
  roles: { admin: ["project.view", "project.delete"] },
});
const authz = createAuthz({ policy, rows: memoryRows({ project: projects }), store: memoryStore() });
await authz.grant({ to: { user: "consultant" }, roles: ["admin"], on: { org: "north" } });
const guard = createGuard({ authz, user: () => ({ id: "consultant" }) });
export default new Hono()
  .delete("/projects/:id", guard.require(["project.delete", "id"]), (c) => c.json(c.var.project));
`;

const USE = `
import { createAuthz, definePolicy, memoryStore, resource, timeZone } from "@postern/authz";
import { adminConsole } from "@postern/authz/admin";
import { requestAs, unguardedRoutes } from "@postern/authz/testing";
import { createGuard } from "@postern/authz";
import { Hono } from "hono";
import projects from "./projects.ts";

// Exported, so that their types must be nameable.
export const policy = definePolicy({ resources: { note: resource<{ id: string }>() } });
export const authz = createAuthz({ policy, store: memoryStore(), journal: {} });
export const guard = createGuard({ authz, user: () => null });
// @ts-expect-error This compiles only if the types did not resolve.
export const misspelt = () => guard.require("note.veiw");

const app = new Hono().route("/", projects);
app.route("/admin", adminConsole({ guard, secret: "s".repeat(32) }));
const answers = await Promise.all([
  ...[1, 2, 3].map((id) => app.request(\`/projects/\${id}\`, { method: "DELETE" })),
  requestAs(app, { id: 1, superuser: true }, "/admin/groups/new", { form: { name: "Sales" } }),
  requestAs(app, { id: 1, superuser: true }, "/admin/journal"),
]);
const midnight = timeZone("Asia/Kolkata").at(new Date("2026-01-01T18:30Z")).time;
console.log([...answers.map(({ status }) => status), unguardedRoutes(app).length, midnight].join(" "));
`;
const TSC = ["node_modules/typescript/lib/tsc.js", "-p", "tsconfig.node.json"];
const EXPECTED = "200 403 404 303 200 0 00:00:00";

const USE_STORES = `
import { Redis } from "@upstash/redis";
import postgres from "postgres";
import * as v from "valibot";
import { createAuthz, createRecords, definePolicy, resource } from "@postern/authz";
import { postgresRows, postgresStore, postgresTable, toSql, withTransaction } from "@postern/authz/postgres";
import { redisStore, redisTable } from "@postern/authz/redis";

const sql = postgres(POSTGRES, { onnotice: () => {} });
const redis = new Redis({ url: REDIS, token: TOKEN });
const policy = definePolicy({ resources: { note: resource<{ id: number }>() } });
await sql\`create table notes (id serial primary key, text text)\`;
for (const [store, table] of [
  [postgresStore(sql), postgresTable(sql, "notes")],
  [redisStore(redis), redisTable(redis, "notes")],
] as const) {
  await store.migrate();
  const authz = createAuthz({ policy, store, journal: {} });
  const notes = createRecords({ table, schema: v.object({ text: v.string() }), id: "serial" });
  const note = await notes.create({ text: "Café" });
  await authz.grant({ to: { user: 1 }, permissions: ["note.view"], object: note.id });
  const can = (id: number) => authz.for({ id }).can("note.view", note);
  console.log(note.text, await can(1), await can(2));
}
const authz = createAuthz({ policy, store: postgresStore(sql), rows: postgresRows(sql, { note: "notes" }) });
const visible = toSql(sql, await authz.for({ id: 1 }).condition("note.view"));
const rows = await withTransaction(authz, async (_, tx) => await tx\`select id from notes where \${visible}\`);
console.log(rows.length);
await sql.end();
`;

const USE_PG = `
import pg from "pg";
import { createAuthz, definePolicy, resource } from "@postern/authz";
import { postgresStore, withTransaction } from "@postern/authz/postgres";

const pool = new pg.Pool({ connectionString: POSTGRES });
const store = postgresStore(pool);
await store.migrate();
const policy = definePolicy({ resources: { note: resource<{ id: number }>() } });
const authz = createAuthz({ policy, store });
await withTransaction(authz, async (authz, tx: pg.PoolClient) => {
  postgresStore(tx);
  const { rows } = await tx.query<{ id: number }>("select 7 as id");
  await authz.grant({ to: { user: 1 }, permissions: ["note.view"], object: rows[0].id });
});
console.log(await authz.for({ id: 1 }).can("note.view", { id: 7 }));
await pool.end();
`;

const USE_DRIZZLE = `
import { sql } from "drizzle-orm";
import { drizzle } from "drizzle-orm/DRIVER";
import { pgTable, serial } from "drizzle-orm/pg-core";
import { createAuthz, definePolicy, resource } from "@postern/authz";
import { drizzleLoaders, drizzleRows, drizzleStore, toDrizzle, withTransaction } from "@postern/authz/drizzle";

const notes = pgTable("notes", { id: serial() });
const db = drizzle(POSTGRES);
const store = drizzleStore(db);
await store.migrate();
await db.execute(sql\`create table notes (id serial)\`);
const policy = definePolicy({ resources: { note: resource<{ id: number }>() } });
const authz = createAuthz({ policy, store, rows: drizzleRows(db, { note: notes }) });
await withTransaction(authz, async (authz, tx) => {
  const [, note] = await tx.insert(notes).values([{}, {}]).returning();
  await authz.grant({ to: { user: 1 }, permissions: ["note.view"], object: note.id });
});
(await drizzleLoaders(db, { note: notes }).load.note(2))!.id satisfies number;
const visible = toDrizzle(await authz.for({ id: 1 }).condition("note.view"), notes);
console.log(JSON.stringify(await db.select().from(notes).where(visible)));
await db.$client.end();
`;
const tryDrizzle = (folder: string, driver: string) =>
  tryStores(folder, USE_DRIZZLE.replace("DRIVER", driver), '[{"id":2}]');

/** Runs the app's own drivers against throwaway servers. */
async function tryStores(folder: string, program: string, expected: string): Promise<void> {
  const [postgres, redis] = await Promise.all([startPostgres(), startRedis()]);
  try {
    if (!redis) throw new Error("Cannot try the stores: redis-server is not installed");
    const settings = JSON.stringify([postgres.url, redis.url, TOKEN]);
    await Deno.writeTextFile(
      `${folder}/use.ts`,
      `const [POSTGRES, REDIS, TOKEN] = ${settings};${program}`,
    );
    await run(folder, "node", ...TSC);
    expect("Stores", await run(folder, "node", "out/use.js"), expected);
  } finally {
    await Promise.all([postgres.stop(), redis?.stop()]);
  }
}

async function tryApp(folder: string, source: string, ...beside: string[]): Promise<void> {
  await Deno.mkdir(folder);
  const compilerOptions = {
    strict: true,
    declaration: true,
    target: "es2022",
    module: "nodenext",
    rewriteRelativeImportExtensions: true,
    skipLibCheck: true,
    outDir: "out",
  };
  await Deno.writeTextFile(`${folder}/package.json`, '{ "type": "module" }');
  await Deno.writeTextFile(`${folder}/projects.ts`, PROJECTS);
  await Deno.writeTextFile(`${folder}/use.ts`, USE);
  await Deno.writeTextFile(
    `${folder}/tsconfig.node.json`,
    JSON.stringify({ compilerOptions, files: ["use.ts"] }),
  );
  await run(
    folder,
    "npm",
    "install",
    source,
    "--no-audit",
    ...beside,
    `typescript@${manifest.devDependencies.typescript}`,
  );

  const installed = (await run(folder, "npm", "ls", "--all", "--parseable")).split("\n");
  expect("copies of Hono", installed.filter((path) => path.endsWith("/hono")).length, 1);
  expect(
    "drivers installed",
    installed.filter((path) => /\/(postgres|redis|drizzle-orm)$/.test(path)).length,
    beside.filter((name) => /^(postgres|@upstash|drizzle)/.test(name)).length,
  );
  await run(folder, "node", ...TSC);
  expect("Node", await run(folder, "node", "out/use.js"), EXPECTED);
  expect("Deno", await run(folder, Deno.execPath(), "run", "--check", "use.ts"), EXPECTED);
  console.log(
    `Works from ${source.replace(/\/.*\//, "…/")} with ${beside.join(", ")} on Node ${await run(
      folder,
      "node",
      "-v",
    )} and Deno ${Deno.version.deno}`,
  );
}

/** Installs what the README adds for its quick start, which must then give the result that it shows. */
async function tryQuickStart(folder: string): Promise<void> {
  const packages = /^npm install (drizzle-orm.*?) +#/m.exec(readme)![1]!.split(" ");
  await run(folder, "npm", "install", "--no-audit", ...packages);
  const program = /```ts\n(.*?)```/s.exec(readme)![1]!.replace(
    /^(.+); \/\/ => (.+)$/m,
    "console.log(JSON.stringify($1) === JSON.stringify($2));",
  );
  await Deno.writeTextFile(`${folder}/use.ts`, program);
  await run(folder, "node", ...TSC);
  expect("The quick start on Node", await run(folder, "node", "out/use.js"), "true");
  const onDeno = await run(folder, Deno.execPath(), "run", "-A", "--check", "use.ts");
  expect("The quick start on Deno", onDeno, "true");
}

const scratch = await Deno.makeTempDir({ prefix: "postern-install-" });
try {
  const copy = `${scratch}/postern`;
  await copyCheckout(copy);
  const advised = /^npm install (\S+) git\+/m.exec(readme)![1]!;
  await tryApp(`${scratch}/from-git`, `git+file://${copy}`, advised);
  await tryQuickStart(`${scratch}/from-git`);
  // npm only warns of a package that needs a newer Node.
  const { engines } = JSON.parse(
    await Deno.readTextFile(`${scratch}/from-git/node_modules/hono/package.json`),
  );
  const oldestNode = (range: string) => Number(/\d+/.exec(range)![0]);
  expect(
    `The README's ${advised} runs on Node ${manifest.engines.node}`,
    oldestNode(engines.node) <= oldestNode(manifest.engines.node),
    true,
  );
  await run(copy, "npm", "install", "--no-audit");
  const tarball = `${copy}/${(await run(copy, "npm", "pack")).split("\n").at(-1)}`;
  // Drizzle asks for a newer @upstash/redis, which must not trouble an app that has no Drizzle.
  const drizzle = OLDEST.find((name) => name.startsWith("drizzle-orm@"))!;
  await tryApp(`${scratch}/oldest`, tarball, ...OLDEST.filter((name) => name !== drizzle));
  await tryStores(`${scratch}/oldest`, USE_STORES, "Café true false\nCafé true false\n1");
  await tryApp(`${scratch}/on-hono-5`, tarball, "hono@5.0.3", "pg@8", "@types/pg@8");
  await tryStores(`${scratch}/on-hono-5`, USE_PG, "true");
  // Without postgres.js, the declarations themselves must still check.
  const declarations = await new Deno.Command("node", {
    args: [...TSC, "--noEmit", "--skipLibCheck", "false"],
    cwd: `${scratch}/on-hono-5`,
  }).output();
  const faults = new TextDecoder().decode(declarations.stdout).match(/^.*@postern.*$/gm);
  expect("faults in the declarations", faults, null);
  await run(`${scratch}/on-hono-5`, "npm", "install", "--no-audit", drizzle);
  await tryDrizzle(`${scratch}/on-hono-5`, "node-postgres");
  await run(`${scratch}/on-hono-5`, "npm", "install", "--no-audit", "postgres@3");
  await tryDrizzle(`${scratch}/on-hono-5`, "postgres-js");
  const newest = `drizzle-orm@${DRIZZLES["1.0"]}`;
  await run(`${scratch}/on-hono-5`, "npm", "install", "--no-audit", newest);
  await tryDrizzle(`${scratch}/on-hono-5`, "postgres-js");
} finally {
  await Deno.remove(scratch, { recursive: true });
}
