/* Two app processes on one store, under load, with one fault after another. */
import { fileURLToPath } from "node:url";
import type { JournalEntry } from "@postern/authz";
import { range, scatter } from "../measure.ts";
import { connect, type Connected, STAFF, TIMEOUT_MS, WAYS } from "./app.ts";
import { Contests, KINDS } from "./contests.ts";
import { Lane } from "./lane.ts";
import { Ledger } from "./ledger.ts";
import { sleep, type Target, type World } from "./stores.ts";

interface App {
  readonly origin: string;
  signal(signal: Deno.Signal): void;
  kill(): Promise<unknown>;
}

async function startApp(storeUrl: string, fallbackFile: string): Promise<App> {
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", fileURLToPath(new URL("app.ts", import.meta.url)), storeUrl, fallbackFile],
    stdout: "piped",
    env: { NO_COLOR: "1" },
  }).spawn();
  for await (const port of child.stdout.pipeThrough(new TextDecoderStream())) {
    return {
      origin: `http://127.0.0.1:${port.trim()}`,
      signal: (signal) => child.kill(signal),
      kill: () => Promise.try(() => child.kill("SIGKILL")).catch(() => {}).then(() => child.status),
    };
  }
  throw new Error("The app did not start");
}

function entriesIn(lines: string): JournalEntry[] {
  return lines.split("\n").filter(Boolean).map((line) => JSON.parse(line));
}

async function directly<T>(url: string, work: (connected: Connected) => Promise<T>): Promise<T> {
  const connected = connect(url, "");
  return await work(connected).finally(connected.close);
}

/** Whether the lane gets through a run of steps on each app, given a few tries. */
async function recovers(lane: Lane | Contests): Promise<boolean> {
  for (const _ of range(10)) {
    let steps = 0;
    while (steps < 12 && await lane.step(steps % 2)) steps++;
    if (steps === 12) return true;
    await sleep(500);
  }
  return false;
}

/** Each round has every fault once. The seed fixes the choices, though not their timing. */
export async function soak(store: Target, rounds: number, seed: number): Promise<Ledger> {
  await using stack = new AsyncDisposableStack();
  const fallbackFile = stack.adopt(await Deno.makeTempFile(), Deno.remove);
  const apps: App[] = [];
  const origins: string[] = [];
  stack.defer(async () => void await Promise.all(apps.map((app) => app.kill())));
  async function start(index: number): Promise<void> {
    await apps[index]?.kill();
    apps[index] = await startApp(store.appUrl, fallbackFile);
    origins[index] = apps[index].origin;
  }

  const ledger = new Ledger();
  const lanes = [...WAYS, ...WAYS].map((way, at) =>
    new Lane(way, seed * 100 + at, ledger, origins)
  );
  const hasMembers = await directly(store.url, async ({ authz, store, members }) => {
    await store.migrate();
    await members?.createTable();
    await authz.grant({ to: { user: STAFF }, roles: ["admin"], on: "everything" });
    for (const lane of lanes) await lane.setUp(authz);
    return !!members;
  });
  const contests = KINDS.filter((kind) => hasMembers || kind !== "members")
    .map((kind, at) => new Contests(kind, seed * 100 + at, ledger, origins));
  const senders = [...lanes, ...contests];
  await Promise.all([start(0), start(1)]);

  let turn = 0;
  const roll = (limit: number) => scatter(turn++, seed, limit);
  const world: World = {
    roll,
    signalApp: (signal) => apps[1]!.signal(signal),
    replaceApp: () => start(1),
  };
  let running = true;
  const load = Promise.all(senders.map(async (lane) => {
    while (running) if (!await lane.step()) await sleep(20);
  }));
  try {
    for (const fault of range(rounds).flatMap(() => Object.values(store.faults))) {
      await sleep(300 + roll(TIMEOUT_MS));
      await fault(world);
      ledger.faults++;
    }
  } finally {
    running = false;
    await load;
  }

  await Promise.all(senders.map(async (lane, index) => {
    if (!await recovers(lane)) ledger.harm("lanes that did not recover", `lane ${index}`);
  }));
  const stored = await directly(store.url, async (connected) => {
    await Promise.all(contests.map((some) => some.judge(connected)));
    return await new Response(connected.authz.journal.export()).text();
  });
  ledger.audit(entriesIn(stored), entriesIn(await Deno.readTextFile(fallbackFile)));
  return ledger;
}
