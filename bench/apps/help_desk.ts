/* A help desk: 500,000 tickets in the 5,000 queues of 500 organisations, each with ten teams. */
import { definePolicy, resource } from "@postern/authz";
import type { AppTables } from "../bulk.ts";
import { range, scatter } from "../measure.ts";
import { orgId, TABLES } from "../tracker.ts";
import { uuid } from "../workload.ts";
import { type Among, type App, userId } from "./app.ts";

const [ORGS, TEAMS, QUEUES, AGENTS, TICKETS] = [500, 5000, 5000, 20_000, 500_000];

const teamId = (team: number) => uuid(7, team % TEAMS);
const queueId = (queue: number) => uuid(8, queue % QUEUES);
export const ticketId = (ticket: number): string => uuid(9, ticket % TICKETS);

/** One of the 40 agents of the organisation that a ticket is in. */
const agentFor = (ticket: number, salt: number) =>
  userId(ticket % ORGS + ORGS * scatter(ticket, salt, AGENTS / ORGS));

/** Two outsiders, who each watch so many tickets from the first on. */
export const WATCHERS = [10, 100_000].map((count, nth) => ({ id: uuid(10, nth), count }));

const watched = WATCHERS.flatMap(({ id, count }) => range(count).map((at) => [at, id] as const));

const tables: AppTables = {
  desk_orgs: { ...TABLES.orgs!, count: ORGS },
  desk_members: {
    columns: "id integer primary key, org_id uuid not null, user_id uuid not null, " +
      "role text not null",
    count: AGENTS,
    row: (at) => [at, orgId(at % ORGS), userId(at), at < ORGS ? "admin" : "staff"],
    indexed: ["user_id, org_id", "org_id"],
  },
  desk_teams: {
    columns: "id uuid primary key, org_id uuid not null",
    count: TEAMS,
    row: (team) => [teamId(team), orgId(team % ORGS)],
    indexed: ["org_id"],
  },
  desk_seats: {
    columns: "team_id uuid not null, user_id uuid not null, primary key (team_id, user_id)",
    count: AGENTS,
    row: (agent) => [teamId(agent), userId(agent)],
    indexed: ["user_id"],
  },
  desk_queues: {
    columns: "id uuid primary key, org_id uuid not null",
    count: QUEUES,
    row: (queue) => [queueId(queue), orgId(queue % ORGS)],
    indexed: ["org_id"],
  },
  desk_duties: {
    columns: "queue_id uuid not null, team_id uuid not null, primary key (queue_id, team_id)",
    count: 2 * QUEUES,
    row: (at) => [queueId(at), teamId(at < QUEUES ? at : at + ORGS)],
    indexed: ["team_id"],
  },
  desk_tickets: {
    columns: "id uuid primary key, queue_id uuid not null, requester_id uuid not null, " +
      "assignee_id uuid, title text not null",
    count: TICKETS,
    row: (at) => [
      ticketId(at),
      queueId(at),
      uuid(11, at >> 2),
      agentFor(at, 1),
      `${scatter(at, 5, 1e9)} ${at}`,
    ],
    indexed: ["queue_id", "requester_id", "assignee_id"],
  },
  desk_watchers: {
    columns: "ticket_id uuid not null, user_id uuid not null, primary key (ticket_id, user_id)",
    count: TICKETS + watched.length,
    row(at) {
      const [ticket, user] = watched[at - TICKETS] ?? [at, agentFor(at, 2)];
      return [ticketId(ticket), user];
    },
    indexed: ["user_id"],
  },
};

type Member = { id: number; orgId: string; userId: string; role: string };
type Ticket = { id: string; queueId: string; requesterId: string; assigneeId: string | null };

export const policy = definePolicy({
  tenant: "org",
  resources: {
    org: resource<{ id: string }>(),
    membership: resource<Member>({ parents: { org: "orgId" } }),
    team: resource<{ id: string; orgId: string }>({ parents: { org: "orgId" } }),
    seat: resource<{ teamId: string; userId: string }>({ parents: { team: "teamId" } }),
    queue: resource<{ id: string; orgId: string }>({ parents: { org: "orgId" } }),
    duty: resource<{ queueId: string; teamId: string }>({
      parents: { queue: "queueId", team: "teamId" },
    }),
    ticket: resource<Ticket>({ parents: { queue: "queueId" } }),
    watcher: resource<{ ticketId: string; userId: string }>({ parents: { ticket: "ticketId" } }),
  },
  roles: {
    staff: ["org.view"],
    teammate: ["team.view"],
    reader: ["ticket.view"],
    agent: ["reader", "ticket.change"],
    admin: ["staff", "agent", "ticket.delete"],
  },
}).rolesFrom(
  { resource: "membership", user: "userId", role: { field: "role" }, on: "org" },
  { resource: "seat", user: "userId", role: "teammate", on: "team", onlyWith: "staff" },
  { resource: "duty", holders: { role: "teammate", on: "team" }, role: "agent", on: "queue" },
  { resource: "ticket", user: "requesterId", role: "reader" },
  { resource: "ticket", user: "assigneeId", role: "agent", onlyWith: "staff" },
  { resource: "watcher", user: "userId", role: "reader", on: "ticket" },
);

function byHand(among: Among): string {
  const mine = "from desk_queues q join desk_members m on m.org_id = q.org_id where m.user_id = $1";
  const queues = `select q.id ${mine} and m.role = 'admin'
    union all select d.queue_id from desk_duties d
    join desk_seats s on s.team_id = d.team_id join desk_teams t on t.id = d.team_id
    join desk_members m on m.org_id = t.org_id and m.user_id = s.user_id where s.user_id = $1`;
  return `${among("queue_id", queues)} or requester_id = $1 or
    (assignee_id = $1 and exists (select 1 ${mine} and q.id = queue_id)) or
    ${among("id", "select ticket_id from desk_watchers where user_id = $1")}`;
}

export const helpDesk: App = {
  name: "Help desk",
  policy,
  tables,
  names: {
    org: "desk_orgs",
    membership: "desk_members",
    team: "desk_teams",
    seat: "desk_seats",
    queue: "desk_queues",
    duty: "desk_duties",
    ticket: "desk_tickets",
    watcher: "desk_watchers",
  },
  listed: "ticket",
  users: range(8).map((nth) => userId(1000 + nth * 1111)),
  byHand,
};
