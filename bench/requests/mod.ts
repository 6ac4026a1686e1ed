/* Whole requests of the tracker on a distant Postgres, against the same with checks written by hand. */
import { drizzle } from "drizzle-orm/node-postgres";
import { createAuthz } from "@postern/authz";
import { drizzleStore } from "@postern/authz/drizzle";
import { policy } from "../../examples/saas/policy.ts";
import { startProxy } from "../../tests/support/proxy.ts";
import { countingPool } from "../counting_pool.ts";
import type { Database } from "../databases.ts";
import {
  duration,
  expectSame,
  type Figure,
  median,
  race,
  range,
  repeating,
  within,
} from "../measure.ts";
import { byHand } from "./by_hand.ts";
import type { App } from "./common.ts";
import { config, SET_UP, shares } from "./tables.ts";
import { rowsOf, withPostern } from "./with_postern.ts";

/** Deno's timers fire about 1 ms late, so this adds 2 ms. The first figure says what it did add. */
const TIMER_MS = 1;
const [WARM_UP, TURNS] = [40, 60];

type Call = readonly [user: string, method: string, path: string, body?: object];

/** Each is made in organisation `n`, which no earlier call has changed in a way that matters. */
const CALLS: Readonly<Record<string, (n: number) => Call>> = {
  "get a project": (n) => [`u${n}2`, "GET", `/projects/p${n}1`],
  "list 200 tasks": (n) => [`u${n}2`, "GET", "/tasks"],
  "create a task": (n) => [`u${n}2`, "POST", `/projects/p${n}1/tasks`, { title: "New" }],
  "update a task": (n) => [`u${n}2`, "PATCH", `/tasks/t${n * 300 + 31}`, { title: "Renamed" }],
  "delete a task": (n) => [`u${n}2`, "DELETE", `/tasks/t${n * 300 + 32}`],
  "delete a project": (n) => [`u${n}1`, "DELETE", `/projects/p${n}5`],
  "refuse an update": (n) => [`u${n + 1}2`, "PATCH", `/tasks/t${n * 300 + 1}`, { done: true }],
};

async function send(app: App, [authorization, method, path, body]: Call) {
  const headers = { authorization, "content-type": "application/json" };
  const response = await app.request(path, { method, headers, body: JSON.stringify(body) });
  const text = await response.text();
  // A new row's id and time differ, and so do the words of a refusal.
  const answer = method === "POST" ? text.replace(/"(id|createdAt)":".*?"/g, "") : text;
  return { status: response.status, answer: response.ok && answer };
}

/** An admin, members, a guest, a stranger and nobody, on open, shared, private and missing rows. */
const SAMPLE: readonly Call[] = ["u11", "u12", "u13", "u22", "u33", ""].flatMap((user) => [
  [user, "GET", "/tasks"] as const,
  ...["p10", "p11", "p19", "none"].flatMap((id): Call[] => [
    [user, "GET", `/projects/${id}`],
    [user, "POST", `/projects/${id}/tasks`, { title: "New" }],
    [user, "DELETE", `/projects/${id}`],
  ]),
  ...["t301", "t331", "t576", "none"].flatMap((id): Call[] => [
    [user, "PATCH", `/tasks/${id}`, { title: "Renamed" }],
    [user, "PATCH", `/tasks/${id}`, { assigneeId: null }],
    [user, "DELETE", `/tasks/${id}`],
  ]),
]);

async function compare(sql: NonNullable<Database["sql"]>, apps: Record<string, App>) {
  const restore = `
    insert into saas.projects select * from saas.first_projects on conflict do nothing;
    delete from saas.tasks where project_id in (select id from saas.first_projects);
    insert into saas.tasks select * from saas.first_tasks`;
  await sql.unsafe(`
    create table saas.first_projects as select * from saas.projects where org_id = 'o1';
    create table saas.first_tasks as
      select * from saas.tasks where project_id in (select id from saas.first_projects)`);
  // The share goes with its project for good, so that is deleted last.
  const isLast = ([user, method, path]: Call) =>
    +(`${user} ${method} ${path}` === "u11 DELETE /projects/p10");
  for (const call of SAMPLE.toSorted((a, b) => isLast(a) - isLast(b))) {
    const answers: Record<string, unknown> = {};
    for (const [name, app] of Object.entries(apps)) {
      const { answer } = answers[name] = await send(app, call);
      if (answer !== false && call[1] !== "GET") await sql.unsafe(restore);
    }
    expectSame(JSON.stringify(call), answers);
  }
}

export async function requests({ name, address, sql }: Database): Promise<Figure[]> {
  if (name !== "Postgres") return [];
  await sql!.unsafe(SET_UP);
  const relay = await startProxy(address);
  const { pool, tripsOf } = countingPool(relay.url);
  try {
    const db = drizzle(pool, config);
    const store = drizzleStore(db, { schema: "saas_store" });
    await store.migrate();
    const authz = createAuthz({ policy, store, rows: rowsOf(db) });
    for (const { userId, projectId } of await db.select().from(shares)) {
      await authz.grant({ to: { user: userId }, roles: ["viewer"], on: { project: projectId } });
    }
    await sql!`vacuum analyze`;
    const pairs = [true, false].map((isJournalled) => ({
      postern: withPostern(db, store, isJournalled),
      byHand: byHand(db, isJournalled),
    }));
    await compare(sql!, pairs[0]!);

    const ping = (delay: number) =>
      repeating(() => (relay.onReply = () => delay, pool.query("select")));
    const { far, near } = await race({ far: ping(TIMER_MS), near: ping(0) }, { rounds: 5 });
    const figures: Figure[] = [{
      work: "Added to each round trip",
      measured: duration(far - near),
    }];
    for (const [half, pair] of pairs.entries()) {
      for (const [name, callIn] of Object.entries(CALLS)) {
        const sides = Object.values<App>(pair)
          .map((app) => ({ app, times: [] as number[], trips: 0 }));
        let org = 2 + half * 2 * (WARM_UP + TURNS);
        for (const turn of range(WARM_UP + TURNS)) {
          relay.onReply = () => turn < WARM_UP ? 0 : TIMER_MS;
          for (const side of sides) {
            const start = performance.now();
            side.trips = await tripsOf(async () => {
              const { status } = await send(side.app, callIn(org++));
              expectSame(name, { ok: status < 300, expected: !name.startsWith("refuse") });
            });
            if (turn >= WARM_UP) side.times.push((performance.now() - start) * 1e6);
          }
        }
        const [own, other] = sides.map(({ times, trips }) => ({ ns: median(times), trips }));
        const work = `Request: ${name}, ${half === 0 ? "with" : "without"} the journal`;
        figures.push({
          ...within(work, own!.ns, `by hand, ${other!.trips} round trips`, other!.ns, 1.2),
          measured: `${own!.trips} round trips: ${duration(own!.ns)}`,
        });
      }
    }
    return figures;
  } finally {
    await pool.end();
    await relay.close();
  }
}
