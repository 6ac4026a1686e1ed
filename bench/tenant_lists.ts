/* Closed objects and roles from rows: lists against hand-written joins, and a watcher's GET. */
import { Hono } from "hono";
import { createAuthz, createGuard } from "@postern/authz";
import type { App } from "./apps/app.ts";
import { drive, driveAsTree } from "./apps/drive.ts";
import { helpDesk, policy, ticketId, WATCHERS } from "./apps/help_desk.ts";
import { projects, projectsWithOrgs } from "./apps/projects.ts";
import type { Database } from "./databases.ts";
import { compare, type List } from "./list_race.ts";
import { duration, expectSame, type Figure, race, repeating, within } from "./measure.ts";
import { postgresText, sqliteText, type Text, type TextClient } from "./text_clients.ts";

const APPS = [projects, projectsWithOrgs, helpDesk, driveAsTree, drive];
const QUERIES: Readonly<Record<string, (from: string) => string>> = {
  "first page by key": (from) => `select * ${from} order by id limit 50`,
  "page by title": (from) => `select * ${from} order by title limit 50`,
  "count": (from) => `select count(*) ${from}`,
};

async function listsOf(app: App, client: TextClient): Promise<Figure[]> {
  const authz = createAuthz({ policy: app.policy, rows: client.rows(app.names) });
  const make = async (id: string) =>
    client.textOf(await authz.for({ id }).condition(`${app.listed}.view`));
  const figures: Figure[] = [];
  for (const [asked, queryOf] of Object.entries(QUERIES)) {
    const select = ({ text, values }: Text) =>
      client.run({ text: queryOf(`from ${app.names[app.listed]} where ${text}`), values });
    const lists: Record<string, List<string>> = {
      Postern: async (id) => await select(await make(id)),
    };
    for (const [form, among] of Object.entries(client.forms)) {
      const text = app.byHand(among);
      lists[form] = (id) => select({ text, values: [id] });
    }
    figures.push(await compare(`${app.name}: ${asked}`, lists, app.users, 1.5));
  }
  const [user] = app.users as [string];
  const { making } = await race({ making: repeating(() => make(user)) }, { rounds: 9 });
  const characters = (await make(user)).text.length.toLocaleString("en");
  const work = `${app.name}: making its ${characters} characters of SQL`;
  return [...figures, { work, measured: duration(making) }];
}

async function watching(client: TextClient): Promise<Figure> {
  const authz = createAuthz({ policy, rows: client.rows(helpDesk.names) });
  const guard = createGuard({ authz, user: (c) => ({ id: c.req.header("user")! }) });
  const app = new Hono()
    .get("/:id", guard.require(["ticket.view", "id"]), (c) => c.body(null, 204));
  const getAs = (user: string) =>
    repeating(async (turn) => {
      const { status } = await app.request(`/${ticketId(turn % 10)}`, { headers: { user } });
      expectSame("A watcher's GET", { expected: 204, status });
    });
  const { few, many } = await race({ few: getAs(WATCHERS[0]!.id), many: getAs(WATCHERS[1]!.id) });
  return within("A guarded GET by a watcher of 100,000 tickets", many, "of 10", few, 1.3);
}

export async function tenantLists({ name, address, load }: Database): Promise<Figure[]> {
  if (!load) return [];
  for (const tables of new Set(APPS.map(({ tables }) => tables))) await load(tables);
  const client = (name === "Postgres" ? postgresText : sqliteText)(address);
  try {
    const figures = [];
    for (const app of APPS) figures.push(...await listsOf(app, client));
    return [...figures, await watching(client)];
  } finally {
    await client.close();
  }
}
