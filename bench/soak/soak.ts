/* Two app processes on one store, under load, with one fault after another. */
import { fileURLToPath } from "node:url";
import type { JournalEntry } from "@postern/authz";
import { type Proxy, startProxy } from "../../tests/support/proxy.ts";
import { type Service, startPostgres, startRedis } from "../../tests/support/servers.ts";
import { range, scatter } from "../measure.ts";
import { connect, type Connected, TIMEOUT_MS, WAYS } from "./app.ts";
import { Lane } from "./lane.ts";
import { Ledger } from "./ledger.ts";

export const STORES = {
  Postgres: (): Promise<Service> => startPostgres(["fsync=on"]),
  Redis: (): Promise<Service | undefined> => startRedis({ durable: true }),
};

interface App {
  readonly origin: string;
  kill(): Promise<unknown>;
}

interface World {
  readonly store: Service;
  readonly proxy: Proxy;
  roll(limit: number): number;
  /** Kills the second app and starts another. The first lives through every fault. */
  replaceApp(): Promise<void>;
}

function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

async function replies({ proxy }: World, fate: Proxy["onReply"]): Promise<void> {
  proxy.onReply = fate;
  await sleep(600);
  proxy.onReply = () => 0;
}

export const FAULTS: Record<string, (world: World) => Promise<void>> = {
  async "the store crashes"({ store, roll }) {
    await store.crash();
    await sleep(roll(1.5 * TIMEOUT_MS));
    await store.restart();
  },
  "an app is killed": (world) => world.replaceApp(),
  "replies are cut": (world) => replies(world, () => world.roll(5) ? 0 : "cut"),
  "replies are late": (world) =>
    replies(world, () => world.roll(8) ? 0 : world.roll(2 * TIMEOUT_MS)),
  "replies never come": (world) => replies(world, () => world.roll(8) ? 0 : "hold"),
};

async function startApp(storeUrl: string, fallbackFile: string): Promise<App> {
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", fileURLToPath(new URL("app.ts", import.meta.url)), storeUrl, fallbackFile],
    stdout: "piped",
    env: { NO_COLOR: "1" },
  }).spawn();
  for await (const port of child.stdout.pipeThrough(new TextDecoderStream())) {
    return {
      origin: `http://127.0.0.1:${port.trim()}`,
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
async function recovers(lane: Lane): Promise<boolean> {
  for (const _ of range(10)) {
    let steps = 0;
    while (steps < 12 && await lane.step(steps % 2)) steps++;
    if (steps === 12) return true;
    await sleep(500);
  }
  return false;
}

/** Each round has every fault once. The seed fixes the choices, though not their timing. */
export async function soak(store: Service, rounds: number, seed: number): Promise<Ledger> {
  await using stack = new AsyncDisposableStack();
  const fallbackFile = stack.adopt(await Deno.makeTempFile(), Deno.remove);
  const proxy = stack.adopt(await startProxy(store.url), (proxy) => proxy.close());
  const apps: App[] = [];
  const origins: string[] = [];
  stack.defer(async () => void await Promise.all(apps.map((app) => app.kill())));
  async function start(index: number): Promise<void> {
    await apps[index]?.kill();
    apps[index] = await startApp(proxy.url, fallbackFile);
    origins[index] = apps[index].origin;
  }

  const ledger = new Ledger();
  const lanes = range(12).map((at) => new Lane(WAYS[at % 3]!, seed * 100 + at, ledger, origins));
  await directly(store.url, async ({ authz, store }) => {
    await store.migrate();
    for (const lane of lanes) await lane.setUp(authz);
  });
  await Promise.all([start(0), start(1)]);

  let turn = 0;
  const roll = (limit: number) => scatter(turn++, seed, limit);
  const world = { store, proxy, roll, replaceApp: () => start(1) };
  let running = true;
  const load = Promise.all(lanes.map(async (lane) => {
    while (running) if (!await lane.step()) await sleep(20);
  }));
  try {
    for (const fault of range(rounds).flatMap(() => Object.values(FAULTS))) {
      await sleep(300 + roll(TIMEOUT_MS));
      await fault(world);
    }
  } finally {
    running = false;
    await load;
  }

  await Promise.all(lanes.map(async (lane, index) => {
    if (!await recovers(lane)) ledger.harm("lanes that did not recover", `lane ${index}`);
  }));
  const stored = await directly(
    store.url,
    ({ authz }) => new Response(authz.journal.export()).text(),
  );
  ledger.audit(entriesIn(stored), entriesIn(await Deno.readTextFile(fallbackFile)));
  return ledger;
}
