/**
 * `deno task test [--quick | --more] [--drizzle=0.44 | --drizzle=1.0] [files and flags for deno test]`.
 * Without files, it runs a batch on each core. Each core has servers of its own, since tests count a
 * server's commands and change the time zone.
 */
import { readdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { startD1 } from "../tests/support/d1.ts";
import {
  type Service,
  startPgbouncer,
  startPostgres,
  startRedis,
} from "../tests/support/servers.ts";
import { copyWithDrizzle, DRIZZLES } from "./other_drizzle.ts";

type Stoppable = Pick<Service, "stop">;

/** Files and flags for one `deno test`, and the version of Drizzle if it is not the usual one. */
interface Batch {
  readonly files: readonly string[];
  readonly drizzle?: string;
  readonly clients?: boolean;
}

const root = new URL("../", import.meta.url);

/** What `--quick` runs, on the stores that need no server. */
const QUICK =
  /^tests\/(access|delegation|hono|journal|policy|records|tenants|testing|stores\/contract)\/(?!two_copies)|layout_test/;
/** What only `--more` runs: pages in a browser, faults under load, and the package on other hosts. */
const MORE = /browser_test|soak_test|jsr_test|workers_test|deno_deploy_test/;
/** Also only for `--more`. Each runs the other suites on a database of its own. */
const EDGE = /^tests\/stores\/edge/;
/** Where `--more` also finds tests of other clients, which have "[client]" in their names. */
const CLIENTS = /contract|^tests\/(checked|records|rows)|runtimes|own_pages_test|once_test/;
/** What `--more` runs again on each other version of Drizzle. */
const ON_DRIZZLE = /^tests\/(stores\/drizzle\/(?!kit)|rows|checked)/;
/** These go first and alone, so that no core is left with one at the end. */
const SLOW = /stores\/edge|browser|runtimes|docs_test|jsr_test|api_test|soak|types_test|saas_start/;
const BATCH_SIZE = 7;

function deno(args: string[], options: Deno.CommandOptions = {}): Promise<Deno.CommandOutput> {
  return new Deno.Command(Deno.execPath(), { args, cwd: root, ...options }).output();
}

async function reachesJsr(): Promise<boolean> {
  const probe = await deno(["eval", 'import "@std/assert"'], {
    signal: AbortSignal.timeout(20_000),
  });
  if (probe.success) return true;
  console.log("JSR cannot be reached: using tests/support/assert.ts in place of @std/assert.");
  return false;
}

const copies = new Map<string, Promise<string>>();
const scratch: string[] = [];

/** The folder to run a batch in. */
function folderFor(drizzle: string | undefined): URL | Promise<string> {
  if (!drizzle) return root;
  if (!copies.has(drizzle)) {
    const folder = Deno.makeTempDirSync({ prefix: "postern-drizzle-" });
    scratch.push(folder);
    copies.set(drizzle, copyWithDrizzle(root, folder, drizzle).then(() => folder));
  }
  return copies.get(drizzle)!;
}

/** Starts the servers that the suites share. One that is not installed is skipped, loudly. */
async function startServices(started: Stoppable[]): Promise<Record<string, string>> {
  const env: Record<string, string> = {};
  const postgres = await startPostgres();
  const services = {
    POSTGRES: () => Promise.resolve(postgres),
    REDIS: () => startRedis(),
    D1: () => startD1(),
    PGBOUNCER: () => startPgbouncer(postgres),
  };
  for (const [name, start] of Object.entries(services)) {
    const service = await start();
    if (!service) continue;
    started.push(service);
    env[`POSTERN_TEST_${name}`] = service.url;
    env[`POSTERN_TEST_${name}_PORT`] = `${service.port}`;
  }
  return env;
}

function batchesOf(wanted: (file: string) => boolean): string[][] {
  const files = readdirSync(new URL("tests", root), { recursive: true }).map((file) =>
    `tests/${file}`
  )
    .filter((file) => /_test\.tsx?$/.test(file) && wanted(file)).sort();
  const rest = files.filter((file) => !SLOW.test(file)).reverse();
  const batches = files.filter((file) => SLOW.test(file)).map((file) => [file]);
  while (rest.length > 0) batches.push(rest.splice(0, BATCH_SIZE));
  return batches;
}

const quick = Deno.args.includes("--quick");
const more = Deno.args.includes("--more");
const drizzle = Deno.args.find((arg) => arg.startsWith("--drizzle="))?.split("=")[1];
if (drizzle !== undefined && !Object.hasOwn(DRIZZLES, drizzle)) {
  const known = Object.keys(DRIZZLES).join(" or ");
  throw new Error(`Cannot test on Drizzle "${drizzle}": expected ${known}`);
}
const args = Deno.args.filter((arg) => !/^--(quick$|more$|drizzle=)/.test(arg));
const named = args.some((arg) => arg.startsWith("tests"));

function chosenBatches(): Batch[] {
  const onDrizzle = (drizzle: string) =>
    batchesOf((file) => ON_DRIZZLE.test(file)).map((files) => ({ files, drizzle }));
  if (named) return [{ files: [], drizzle, clients: more }];
  if (drizzle) return onDrizzle(drizzle);
  if (!more) {
    return batchesOf((file) => quick ? QUICK.test(file) : !MORE.test(file) && !EDGE.test(file)).map(
      (files) => ({
        files,
      }),
    );
  }
  return [
    ...batchesOf((file) => MORE.test(file)).map((files) => ({ files, clients: true })),
    ...batchesOf((file) => CLIENTS.test(file) || EDGE.test(file))
      .map((files) => ({ files: [...files, "--filter", "[client]"], clients: true })),
    ...Object.keys(DRIZZLES).flatMap(onDrizzle),
  ];
}

const batches = chosenBatches();
const hasJsr = reachesJsr();
const totals = { passed: 0, failed: 0, ignored: 0 };
const failures: string[] = [];

async function runBatches(): Promise<void> {
  const started: Stoppable[] = [];
  try {
    const services = quick ? { POSTERN_TEST_QUICK: "1" } : await startServices(started);
    for (let batch = batches.shift(); batch; batch = batches.shift()) {
      const { files, drizzle, clients } = batch;
      const env = {
        ...services,
        ...drizzle && { POSTERN_TEST_DRIZZLE: drizzle },
        ...clients && { POSTERN_TEST_CLIENTS: "1" },
      };
      const cwd = await folderFor(drizzle);
      const flags = await hasJsr ? [] : ["--import-map", "tests/support/import_map.json"];
      const command = ["test", "--allow-all", "--no-check", ...flags, ...files, ...args];
      if (named) {
        Deno.exitCode =
          (await deno(command, { cwd, env, stdout: "inherit", stderr: "inherit" })).code;
        return;
      }
      const { success, stdout, stderr } = await deno(command, {
        cwd,
        env: { ...env, NO_COLOR: "1" },
      });
      const text = new TextDecoder().decode(stdout);
      console.log(text.trim(), new TextDecoder().decode(stderr).trim());
      const summary = text.match(/^(ok|FAILED) \|.*/gm)?.at(-1) ?? "";
      for (const kind of ["passed", "failed", "ignored"] as const) {
        totals[kind] += Number(new RegExp(`(\\d+) ${kind}`).exec(summary)?.[1] ?? 0);
      }
      if (!success) {
        const names = text.split(" FAILURES ")[1]?.split("FAILED |")[0]?.trim() ?? `${files}`;
        failures.push(drizzle ? `On Drizzle ${drizzle}:\n${names}` : names);
      }
    }
  } finally {
    for (const service of started.reverse()) await service.stop();
  }
}

// Ctrl-C also reaches the tests, which end; this process then stops the servers.
Deno.addSignalListener("SIGINT", () => {
  batches.length = 0;
  Deno.exitCode = 130;
});
const workers = named ? 1 : Math.min(availableParallelism(), 4);
const results = await Promise.allSettled(Array.from({ length: workers }, runBatches));
for (const folder of scratch) await Deno.remove(folder, { recursive: true });
for (const result of results) {
  if (result.status === "rejected") throw result.reason;
}
if (!named) {
  if (failures.length > 0) console.log(`\nFailures:\n${failures.join("\n")}`);
  const failed = Math.max(totals.failed, failures.length);
  console.log(`\n${totals.passed} passed, ${failed} failed, ${totals.ignored} skipped`);
  if (failed > 0) Deno.exitCode = 1;
}
Deno.exit();
