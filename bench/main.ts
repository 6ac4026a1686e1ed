/**
 * `deno task bench [part...] [store...] [--write]`. Naming no part runs every part, and naming no
 * store every store. Naming only stores runs the parts that use one. `--write` renews
 * the rows of docs/performance.md that ran.
 */
import {
  findProgram,
  type Service,
  skipping,
  startPostgres,
  startRedis,
} from "../tests/support/servers.ts";
import { checked } from "./checked.ts";
import { checks } from "./checks.ts";
import { type Database, onPostgres, onRedis, onSqlite } from "./databases.ts";
import { depth } from "./depth.ts";
import { memory, overHttp } from "./http.ts";
import { inProcess } from "./in_process.ts";
import { journal } from "./journal.ts";
import { lists } from "./lists.ts";
import type { Figure, Section } from "./measure.ts";
import { publish, table } from "./report.ts";
import { requests } from "./requests/mod.ts";
import { roleChecks } from "./role_checks.ts";
import { startUp } from "./start_up.ts";
import { taskLists } from "./task_lists.ts";
import { tenantLists } from "./tenant_lists.ts";
import { whoCanPages } from "./who_can.ts";

const ON_STORES: Readonly<Record<string, (database: Database) => Promise<Figure[]>>> = {
  roles: roleChecks,
  checks,
  holders: whoCanPages,
  lists,
  tasks: taskLists,
  tenants: tenantLists,
  checked,
  requests,
  journal,
};
const PARTS = ["process", "depth", "http", "start", ...Object.keys(ON_STORES)];
const STORES = ["postgres", "sqlite", "redis"];

const named = Deno.args.filter((arg) => arg !== "--write");
const writing = Deno.args.includes("--write");
if (named.some((one) => ![...PARTS, ...STORES].includes(one))) {
  throw new Error(`Name some of ${[...PARTS, ...STORES].join(", ")}`);
}
const chosen = (all: readonly string[]) => all.filter((one) => named.includes(one));
const parts = named.length === 0
  ? PARTS
  : chosen(PARTS)[0]
  ? chosen(PARTS)
  : Object.keys(ON_STORES);
const stores = chosen(STORES)[0] ? chosen(STORES) : STORES;
const wants = (store: string) => stores.includes(store) && parts.some((part) => part in ON_STORES);

// A table with rows missing must not replace a whole one, nor be found out a quarter of an hour late.
const needed = {
  wrk: parts.includes("http"),
  "redis-server": wants("redis"),
  node: parts.includes("start"),
};
const lacking = Object.entries(needed).flatMap(([program, is]) =>
  is && !findProgram(program) ? program : []
);
if (writing && lacking.length > 0) throw new Error(`--write needs ${lacking.join(" and ")}`);

const sections: Section[] = [];
const servers: string[] = [];

function report(section: Section): void {
  sections.push(section);
  console.log(table(section));
}

async function timed<T>(name: string, work: () => Promise<T>): Promise<T> {
  const start = performance.now();
  const result = await work();
  console.error(`(${name} took ${Math.round((performance.now() - start) / 1000)} s)`);
  return result;
}

async function using<T>(service: Service, work: (service: Service) => Promise<T>): Promise<T> {
  return await work(service).finally(service.stop);
}

async function measure(database: Database): Promise<void> {
  try {
    for (const [part, run] of Object.entries(ON_STORES)) {
      if (!parts.includes(part)) continue;
      const title = `${database.name}: ${part}`;
      const figures = await timed(title, () => run(database));
      if (figures.length > 0) report({ title, figures });
    }
    servers.push(`${database.name} ${await database.version()}`);
  } finally {
    await database.close();
  }
}

// Nothing here outlives the run, and no checkpoint or vacuum should start in the middle of a race.
const postgres = (): Promise<Service> =>
  startPostgres([
    "shared_buffers=2GB",
    "maintenance_work_mem=512MB",
    "max_wal_size=16GB",
    "checkpoint_timeout=1h",
    "autovacuum=off",
    "fsync=off",
    "full_page_writes=off",
  ]);

async function served(): Promise<Figure[]> {
  const routes = (findProgram("wrk") ?? skipping("wrk"))
    ? await using(await postgres(), ({ url }) => overHttp(url))
    : [];
  return [...routes, await memory()];
}

if (parts.includes("process")) report(await timed("process", inProcess));
if (parts.includes("depth")) report({ title: "Depth", figures: await timed("depth", depth) });
if (parts.includes("http")) report({ title: "Over HTTP", figures: await timed("http", served) });
if (parts.includes("start")) report({ title: "Start-up", figures: await timed("start", startUp) });
if (wants("postgres")) {
  await using(await postgres(), async ({ url }) => await measure(await onPostgres(url)));
}
if (wants("sqlite")) {
  const folder = await Deno.makeTempDir({ prefix: "postern-" });
  await measure(onSqlite(`${folder}/bench.db`))
    .finally(() => Deno.remove(folder, { recursive: true }));
}
const redis = wants("redis") && await startRedis({ strictKeys: false });
if (redis) await using(redis, async () => await measure(await onRedis(redis)));
if (writing) await publish(sections, servers, named.length === 0);
