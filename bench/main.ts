/** `deno task bench [process] [postgres] [redis] [lists] [journal] [http] [--write]`. Default: every part. */
import {
  findProgram,
  type Service,
  skipping,
  startPostgres,
  startRedis,
} from "../tests/support/servers.ts";
import { checks } from "./checks.ts";
import { type Database, onPostgres, onRedis } from "./dataset.ts";
import { importTime, memory, overHttp } from "./http.ts";
import { inProcess } from "./in_process.ts";
import { journal } from "./journal.ts";
import { lists } from "./lists.ts";
import { loadTenants, roleLists } from "./role_lists.ts";
import type { Figure, Section } from "./measure.ts";
import { publish, table } from "./report.ts";

const PARTS = ["process", "postgres", "redis", "lists", "journal", "http"];
const named = Deno.args.filter((arg) => arg !== "--write");
const writing = Deno.args.includes("--write");
if (named.some((part) => !PARTS.includes(part)) || (writing && named.length > 0)) {
  throw new Error(`Name some of ${PARTS.join(", ")}, or none with --write`);
}
const wants = (part: string): boolean => named.length === 0 || named.includes(part);

const sections: Section[] = [];
const servers: string[] = [];

function report(section: Section): void {
  sections.push(section);
  console.log(table(section));
}

async function using(
  service: Service | undefined,
  work: (url: string) => Promise<void>,
): Promise<void> {
  if (!service) return;
  await work(service.url).finally(service.stop);
}

async function measure(database: Database): Promise<void> {
  const figures: Figure[] = [];
  if (wants(database.name.toLowerCase())) {
    figures.push(...await checks(database));
  }
  if (wants("lists") && database.sql) {
    await loadTenants(database);
    figures.push(...await lists(database), ...await roleLists(database));
  }
  if (wants("journal")) figures.push(...await journal(database));
  servers.push(`${database.name} ${await database.version()}`);
  await database.close();
  report({ title: database.name, figures });
}

const postgres = (): Promise<Service> =>
  startPostgres(["shared_buffers=2GB", "max_wal_size=8GB", "fsync=off"]);

if (wants("process")) report(await inProcess());
if (wants("http")) {
  await using(await postgres(), async (url) => {
    const served = (findProgram("wrk") ?? skipping("wrk")) ? await overHttp(url) : [];
    report({
      title: "Over HTTP, memory and start-up",
      figures: [...served, await memory(), await importTime()],
    });
  });
}
if (wants("postgres") || wants("lists") || wants("journal")) {
  await using(await postgres(), async (url) => await measure(await onPostgres(url)));
}
if (wants("redis") || wants("journal")) {
  await using(
    await startRedis({ strictKeys: false }),
    async (url) => await measure(await onRedis(url)),
  );
}
if (writing) await publish(sections, servers.join(", "));
