import { Redis } from "@upstash/redis";
import postgres, { type Sql } from "postgres";
import {
  type Authz,
  createAuthz,
  definePolicy,
  type GrantOptions,
  resource,
  type Store,
  userType,
} from "@postern/authz";
import { postgresStore } from "@postern/authz/postgres";
import { redisStore } from "@postern/authz/redis";
import { TOKEN } from "../tests/support/upstash_bridge.ts";
import { range, scatter } from "./measure.ts";
import type { Member } from "./workload.ts";

export interface Item {
  readonly id: number;
  readonly tenant: string;
  readonly published: boolean;
  readonly createdBy: string;
}

export const policy = definePolicy({
  user: userType<Member>(),
  resources: {
    product: resource<Pick<Item, "id"> & Partial<Item>>(),
    report: resource<{ id: number }>(),
  },
});

/** A database, with one client for all that is measured on it. */
export interface Database {
  readonly name: "Postgres" | "Redis";
  readonly sql?: Sql;
  store(name: string): Store;
  /** What its plainest read is called, and that read. */
  readonly plainest: string;
  read(turn: number): Promise<unknown>;
  /** Lets it settle after a bulk load. */
  settle(): Promise<unknown>;
  version(): Promise<string>;
  close(): Promise<void>;
}

export async function onPostgres(url: string): Promise<Database> {
  const sql = postgres(url, { max: 4, onnotice() {} });
  await sql`create table if not exists plain as select id, 'value' as text from generate_series(0, 99999) id`;
  await sql`create unique index if not exists plain_key on plain (id)`;
  return {
    name: "Postgres",
    sql,
    store: (schema) => postgresStore(sql, { schema, timeoutMs: 120_000 }),
    plainest: "a primary-key `SELECT`",
    read: (turn) => sql`select * from plain where id = ${scatter(turn, 0, 100_000)}`,
    settle: () => sql`vacuum analyze`.then(() => sql`checkpoint`),
    version: async () => (await sql`show server_version`)[0]!.server_version.split(" ")[0],
    close: () => sql.end(),
  };
}

export async function onRedis(url: string): Promise<Database> {
  const redis = new Redis({ url, token: TOKEN });
  await redis.set("plain", "value");
  const nothing = () => Promise.resolve();
  return {
    name: "Redis",
    store: (prefix) => redisStore(redis, { prefix, timeoutMs: 120_000 }),
    plainest: "a `GET`",
    read: () => redis.get("plain"),
    settle: nothing,
    version: async () =>
      /redis_version:(\S+)/.exec(await redis.exec<string>(["INFO", "server"]))![1]!,
    close: nothing,
  };
}

export interface Dataset {
  readonly store: Store;
  readonly authz: Authz<typeof policy>;
  /** A user, and an object that was granted to them (on even turns) or to someone else. */
  question(turn: number): readonly [user: string, object: number];
}

export const WIDELY_SHARED = 0;

export async function inParallel<T>(
  items: readonly T[],
  work: (item: T) => Promise<unknown>,
): Promise<void> {
  const queue = items.values();
  await Promise.all(
    range(4).map(async () => {
      for (const item of queue) await work(item);
    }),
  );
}

/** A chain of ten groups, and under those a tree in which each has three children, ten deep in all. */
function parentOf(group: number): number | null {
  if (group < 10) return group === 0 ? null : group - 1;
  return group < 13 ? 1 : 10 + Math.floor((group - 13) / 3);
}

/**
 * At full size, 1,000,000 grants, 100,000 users in two groups each, and 10,000 groups. Of each
 * object's five grants three are to users and two to groups, one of these with a reach.
 */
export async function load(database: Database, name: string, scale: number): Promise<Dataset> {
  const [groups, users, objects] = [10_000 * scale, 100_000 * scale, 197_800 * scale];
  const store = database.store(name);
  await store.migrate();
  const authz = createAuthz({ policy, store });
  const question: Dataset["question"] = (turn) => {
    const object = 1 + scatter(turn, 9, objects);
    return [`user${scatter(object, turn % 2 ? 8 : 0, users)}`, object];
  };
  if (await authz.groups.get("loaded")) return { store, authz, question };

  for (const id of range(groups)) {
    await authz.groups.create({ id, name: `Group ${id}`, parent: parentOf(id) });
  }
  const members = range(groups).map((): string[] => []);
  for (const user of range(users)) {
    for (const salt of [0, 1]) members[scatter(user, salt, groups)]!.push(`user${user}`);
  }
  for (const group of range(1000)) members[group * groups / 1000]!.push("joiner");
  members[0]!.push("director");
  await inParallel(range(groups), (group) => authz.groups.addMembers(group, members[group]!));

  type Grant = GrantOptions<typeof policy>;
  const view = ["product.view"] as const;
  const grantsOn = (object: number): Grant[] =>
    [
      ...[0, 1, 2].map((salt) => ({ user: `user${scatter(object, salt, users)}` })),
      { group: scatter(object, 3, groups) },
      {
        group: scatter(object, 4, groups),
        reach: (["downstream", "upstream", "siblings"] as const)[object % 3],
      },
    ].map((to) => ({ to, permissions: view, object }));
  const batches = Map.groupBy(range(objects), (at) => Math.floor(at / 200));
  await inParallel(
    [...batches.values()],
    (batch) => authz.grantMany(batch.flatMap((at) => grantsOn(at + 1))),
  );
  await authz.grantMany(
    range(10_000).map((user) => ({
      to: { user: `user${user}` },
      permissions: view,
      object: WIDELY_SHARED,
    })),
  );
  await authz.grantMany(
    range(groups / 10).map((at) => ({
      to: { group: at * 10, reach: "downstream" },
      permissions: ["report.view"],
    })),
  );
  await authz.groups.create({ id: "loaded", name: "Marks a whole load" });
  await database.settle();
  return { store, authz, question };
}
