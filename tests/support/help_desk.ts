// A help desk whose roles are all in its own rows.
import { anyOf, definePolicy, hasRole, resource, where } from "@postern/authz";

export const policy = definePolicy({
  tenant: "org",
  resources: {
    org: resource(),
    member: resource({ parents: { org: "orgId" } }),
    team: resource({ parents: { org: "orgId" } }),
    seat: resource({ parents: { team: "teamId" } }),
    ticket: resource({ parents: { org: "orgId", team: { field: "teamId", move: "assign" } } })
      .actions("assign")
      .restrict({ assigneeId: { change: "assign" } }),
    watcher: resource({ parents: { ticket: "ticketId" } }),
    comment: resource({ parents: { ticket: "ticketId" } })
      .closed({ when: { internal: true }, except: ["agent"] }),
  },
  baseline: { signedIn: ["ticket.add"] },
  roles: {
    watcher: ["ticket.view", "comment.view"],
    requester: ["watcher", "comment.add"],
    agent: ["requester", "ticket.change", "ticket.assign", "watcher.add", "watcher.delete"],
    staff: ["org.view", "team.view", "member.view"],
    self: ["member.delete"],
    admin: ["staff", "agent", "self", "member.add", "member.change", "seat.add", "seat.delete"],
    owner: { gives: ["admin", "org.delete", "ticket.delete"], keepOne: true },
  },
}).rolesFrom(
  { resource: "member", user: "userId", role: { field: "role", separator: "," }, on: "org" },
  { resource: "member", user: "userId", role: "self" },
  { resource: "seat", user: "userId", role: "agent", on: "team", onlyWith: "staff" },
  { resource: "ticket", user: "requesterId", role: "requester" },
  { resource: "ticket", user: "assigneeId", role: "agent", onlyWith: "staff" },
  { resource: "watcher", user: "userId", role: "watcher", on: "ticket" },
).rules({
  "ticket.add": anyOf(where({ requesterId: (user) => user.id }), hasRole("staff")),
  "comment.add": anyOf(where({ internal: false }), hasRole("agent")),
});

const member = (id, orgId, userId, role) => ({ id, orgId, userId, role });
const ticket = (id, orgId, teamId, requesterId, assigneeId = null) => (
  { id, orgId, teamId, requesterId, assigneeId }
);

export const DESK = {
  tables: {
    org: { id: "id" },
    member: { id: "id", orgId: "id", userId: "text", role: "text" },
    team: { id: "id", orgId: "id" },
    seat: { teamId: "id", userId: "text" },
    ticket: { id: "id", orgId: "id", teamId: "id", requesterId: "text", assigneeId: "text" },
    watcher: { ticketId: "id", userId: "text" },
    comment: { id: "id", ticketId: "id", internal: "boolean" },
  },
  keys: { seat: ["teamId", "userId"], watcher: ["ticketId", "userId"] },
  data: {
    org: [{ id: 1 }, { id: 2 }],
    member: [
      member(1, 1, "owner", "owner"),
      member(2, 1, "admin", "admin"),
      member(3, 1, "billing", "staff"),
      member(4, 1, "shipping", "staff"),
      member(5, 1, "specialist", "staff"),
      member(6, 1, "auditor", "staff,audit"),
      member(7, 2, "rival", "owner"),
      member(8, 2, "spy", "audit"),
    ],
    team: [{ id: 1, orgId: 1 }, { id: 2, orgId: 1 }, { id: 3, orgId: 2 }],
    seat: [
      { teamId: 1, userId: "billing" },
      { teamId: 2, userId: "shipping" },
      { teamId: 1, userId: "leaver" },
    ],
    ticket: [
      ticket(1, 1, 1, "buyer"),
      ticket(2, 1, 2, "buyer", "specialist"),
      ticket(3, 1, 1, "visitor", "leaver"),
      ticket(4, 2, 3, "visitor"),
    ],
    watcher: [{ ticketId: 2, userId: "colleague" }],
    comment: [
      { id: 1, ticketId: 1, internal: false },
      { id: 2, ticketId: 1, internal: true },
      { id: 3, ticketId: 2, internal: false },
      { id: 4, ticketId: 2, internal: true },
      { id: 5, ticketId: 4, internal: true },
    ],
  },
};

/** The custom role that the members' rows name. */
export const AUDIT = { id: "audit", label: "Auditor", of: { org: 1 }, gives: ["watcher"] };
