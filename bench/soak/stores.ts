/* The stores that the soak runs on, each with the faults that it can meet. */
import { DatabaseSync } from "node:sqlite";
import { pathToFileURL } from "node:url";
import { type Proxy, startProxy } from "../../tests/support/proxy.ts";
import { type Service, startPostgres, startRedis } from "../../tests/support/servers.ts";
import { range } from "../measure.ts";
import { TIMEOUT_MS } from "./app.ts";

/** What a fault can do to the second app. The first lives through every fault. */
export interface World {
  roll(limit: number): number;
  signalApp(signal: "SIGSTOP" | "SIGCONT"): void;
  /** Kills it and starts another. */
  replaceApp(): Promise<void>;
}

export interface Target {
  readonly url: string;
  /** The address for the apps, which faults may come between. */
  readonly appUrl: string;
  readonly faults: Readonly<Record<string, (world: World) => Promise<void>>>;
  stop(): Promise<void>;
}

export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

async function onServer(server: Service | undefined): Promise<Target | undefined> {
  if (!server) return undefined;
  const proxy = await startProxy(server.url);
  async function replies(fate: Proxy["onReply"]): Promise<void> {
    proxy.onReply = fate;
    await sleep(600);
    proxy.onReply = () => 0;
  }
  return {
    url: server.url,
    appUrl: proxy.url,
    faults: {
      async "the store crashes"({ roll }) {
        await server.crash();
        await sleep(roll(1.5 * TIMEOUT_MS));
        await server.restart();
      },
      "an app is killed": (world) => world.replaceApp(),
      "replies are cut": ({ roll }) => replies(() => roll(5) ? 0 : "cut"),
      "replies are late": ({ roll }) => replies(() => roll(8) ? 0 : roll(2 * TIMEOUT_MS)),
      "replies never come": ({ roll }) => replies(() => roll(8) ? 0 : "hold"),
    },
    stop: () => proxy.close().then(server.stop),
  };
}

async function onFile(): Promise<Target> {
  const folder = await Deno.makeTempDir({ prefix: "postern-" });
  const url = pathToFileURL(`${folder}/soak.db`);
  const db = new DatabaseSync(url);
  db.exec("pragma journal_mode = wal");

  /** Takes the lock for writing, unless someone has it all through these tries. */
  async function lock(tries: number): Promise<boolean> {
    for (const _ of range(tries)) {
      try {
        db.exec("begin immediate");
        return true;
      } catch {
        await sleep(2);
      }
    }
    return false;
  }

  /** Stops the app again and again, until it is caught with the lock. */
  async function stopMidWrite({ roll, signalApp }: World): Promise<void> {
    for (const _ of range(500)) {
      signalApp("SIGSTOP");
      if (!await lock(60)) return;
      db.exec("rollback");
      signalApp("SIGCONT");
      await sleep(1 + roll(10));
    }
    throw new Error("The app was never caught in a write");
  }

  return {
    url: url.href,
    appUrl: url.href,
    faults: {
      "an app is killed mid-write": (world) => stopMidWrite(world).then(world.replaceApp),
      async "an app stalls mid-write"(world) {
        await stopMidWrite(world);
        await sleep(world.roll(1.5 * TIMEOUT_MS));
        world.signalApp("SIGCONT");
      },
      async "another program has the file locked"({ roll }) {
        if (!await lock(5000)) throw new Error("The file was never free");
        await sleep(roll(1.5 * TIMEOUT_MS));
        db.exec("rollback");
      },
    },
    stop() {
      db.close();
      return Deno.remove(folder, { recursive: true });
    },
  };
}

export const STORES: Readonly<Record<string, () => Promise<Target | undefined>>> = {
  Postgres: async () => await onServer(await startPostgres(["fsync=on"])),
  Redis: async () => await onServer(await startRedis({ durable: true })),
  SQLite: onFile,
};
