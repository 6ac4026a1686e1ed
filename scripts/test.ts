/** `deno task test [files and flags for deno test]`. */

import { startD1 } from "../tests/support/d1.ts";
import {
  type Service,
  startPgbouncer,
  startPostgres,
  startRedis,
} from "../tests/support/servers.ts";

type Stoppable = Pick<Service, "stop">;

const root = new URL("../", import.meta.url);

function deno(args: string[], options: Deno.CommandOptions = {}): Promise<Deno.CommandOutput> {
  return new Deno.Command(Deno.execPath(), { args, cwd: root, ...options }).output();
}

async function importMapFlags(): Promise<string[]> {
  const probe = await deno(["eval", 'import "@std/assert"'], {
    signal: AbortSignal.timeout(20_000),
  });
  if (probe.success) return [];
  console.log("JSR cannot be reached: using tests/support/assert.ts in place of @std/assert.");
  return ["--import-map", "tests/support/import_map.json"];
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

const started: Stoppable[] = [];
// Ctrl-C also reaches the tests, which end; this process then stops the servers.
Deno.addSignalListener("SIGINT", () => {});
let code: number;
try {
  const [flags, env] = await Promise.all([importMapFlags(), startServices(started)]);
  const targets = Deno.args.some((arg) => arg.startsWith("tests")) ? [] : ["tests"];
  ({ code } = await deno(
    ["test", "--allow-all", "--no-check", ...flags, ...targets, ...Deno.args],
    { env, stdout: "inherit", stderr: "inherit" },
  ));
} finally {
  for (const service of started.reverse()) await service.stop();
}
Deno.exit(code);
