/* The tutorial's list of tasks, against the better of two ways to write it by hand. */
import { Hono } from "hono";
import { createAuthz, createGuard } from "@postern/authz";
import type { Database } from "./databases.ts";
import { compare, type List, summary } from "./list_race.ts";
import { expectSame, type Figure } from "./measure.ts";
import { peopleIn, type Person, policy, TABLES } from "./tracker.ts";
import {
  type Client,
  onDrizzle,
  onNodeSqlite,
  onPostgresJs,
  type Query,
} from "./tracker_clients.ts";

const CLIENTS = { Postgres: [onDrizzle, onPostgresJs], SQLite: [onNodeSqlite], Redis: [] };
const REACHES = [4, 30, 1000];
const QUERIES: Readonly<Record<string, (person: Person) => Query>> = {
  "first page by key": () => ({ orderBy: "id" }),
  "page by title": () => ({ orderBy: "title" }),
  "count": () => ({}),
  "one task by id": ({ taskId }) => ({ orderBy: "id", only: ["id", taskId] }),
  "one project's tasks": ({ projectId }) => ({ orderBy: "id", only: ["project_id", projectId] }),
};

async function cases(client: Client): Promise<Figure[]> {
  const authz = createAuthz({ policy, rows: client.rows });
  const figures = [];
  for (const reach of REACHES) {
    for (const [asked, queryOf] of Object.entries(QUERIES)) {
      const lists: Record<string, List<Person>> = {
        async Postern(person) {
          const condition = await authz.for(person).condition("task.view");
          return await client.select(client.filterOf(condition), queryOf(person));
        },
      };
      for (const [form, filterOf] of Object.entries(client.byHand)) {
        lists[form] = (person) => client.select(filterOf(person), queryOf(person));
      }
      const work = `${reach.toLocaleString("en")} organisations, ${asked}`;
      figures.push(await compare(work, lists, peopleIn(reach)));
    }
  }
  return figures;
}

async function sizes(client: Client, withStore: boolean): Promise<Figure[]> {
  const [how, characters, statements] = withStore ? ["with", 1000, 2] : ["without", 500, 1];
  const store = withStore ? client.store : undefined;
  await store?.migrate();
  const authz = createAuthz({ policy, rows: client.rows, store });
  const [person, other, third] = peopleIn(4) as [Person, Person, Person];
  // A store adds nothing for someone whose own roles are enough, so this one is a guest as well.
  if (store) {
    const to = { user: person.id };
    await authz.grant({ to, roles: ["member"], on: { project: other.projectId } });
    await authz.grant({ to, permissions: ["task.view"], object: third.taskId });
  }
  const { length } = client.textOf(await authz.for(person).condition("task.view"));

  const guard = createGuard({ authz, user: () => person });
  const app = new Hono().get("/:id", guard.require(["task.view", "id"]), (c) => c.body(null, 204));
  const get = async () => (await app.request(`/${(store ? other : person).taskId}`)).status;
  const first = await get();
  const before = client.sent();
  expectSame("A guarded GET", { expected: 204, first, second: await get() });
  const sent = client.sent() - before;

  const atMost = (work: string, value: number, most: number) => ({
    work: `${work}, ${how} a store`,
    measured: value.toLocaleString("en"),
    goal: { text: `at most ${most.toLocaleString("en")}`, met: value <= most },
  });
  return [
    atMost("characters of the condition's SQL", length, characters),
    atMost("statements of a guarded GET", sent, statements),
  ];
}

export async function taskLists({ name, address, load }: Database): Promise<Figure[]> {
  await load?.(TABLES);
  const figures = [];
  for (const open of CLIENTS[name]) {
    const client = open(address) as Client;
    try {
      const lists = await cases(client);
      const all = [summary(lists), await sizes(client, false), await sizes(client, true), lists];
      figures.push(...all.flat().map((one) => ({ ...one, work: `${client.name}: ${one.work}` })));
    } finally {
      await client.close();
    }
  }
  return figures;
}
