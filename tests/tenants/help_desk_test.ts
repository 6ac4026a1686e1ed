import { assert, assertEquals, assertRejects } from "@std/assert";
import { Hono } from "hono";
import { createAuthz, createGuard, holdingsOf, PermissionDenied } from "@postern/authz";
import { requestAs } from "@postern/authz/testing";
import { AUDIT, DESK, policy } from "../support/help_desk.ts";
import { inSql, openRows, testRows } from "../support/rows.ts";

const { data } = DESK;
const row = (resource, id) => data[resource].find((one) => one.id === id);
const idsOf = (rows) => rows.map(({ id }) => id).sort();

async function open(place, kind) {
  const app = await openRows(place, kind, DESK);
  const authz = createAuthz({ policy, rows: app.rows, store: await app.openStore() });
  await authz.roles.create(AUDIT);
  return { app, authz, as: (id) => authz.for({ id }) };
}

testRows("at a help desk, each person sees their own part", async (place, kind) => {
  const { app, as } = await open(place, kind);
  const seen = {
    owner: [[1, 2, 3], [1, 2, 3, 4]],
    billing: [[1, 3], [1, 2]],
    shipping: [[2], [3, 4]],
    specialist: [[2], [3, 4]],
    auditor: [[1, 2, 3], [1, 3]],
    buyer: [[1, 2], [1, 3]],
    visitor: [[3, 4], []],
    colleague: [[2], [3]],
    rival: [[4], [5]],
    leaver: [[], []],
    spy: [[], []],
    stranger: [[], []],
  };
  for (const [user, expected] of Object.entries(seen)) {
    for (const [at, name] of ["ticket", "comment"].entries()) {
      const listed = await app.list(name, await as(user).condition(`${name}.view`));
      assertEquals(idsOf(listed), expected[at], `${user} lists ${name}`);
      assertEquals(idsOf(await as(user).filter(`${name}.view`, data[name])), expected[at], user);
    }
  }
});

testRows("at a help desk, each person writes only their own part", async (place, kind) => {
  const { as } = await open(place, kind);
  const filed = { orgId: 1, teamId: 1, requesterId: "stranger" };
  const drafts = [
    [true, "stranger", "ticket", filed],
    [false, "stranger", "ticket", { ...filed, requesterId: "buyer" }],
    [false, "stranger", "ticket", { ...filed, assigneeId: "stranger" }],
    [false, "stranger", "ticket", { ...filed, teamId: 3 }],
    [true, "billing", "ticket", filed],
    [true, "buyer", "comment", { ticketId: 1, internal: false }],
    [false, "buyer", "comment", { ticketId: 1, internal: true }],
    [false, "buyer", "comment", { ticketId: 3, internal: false }],
    [false, "colleague", "comment", { ticketId: 2, internal: false }],
    [true, "specialist", "comment", { ticketId: 2, internal: true }],
    [true, "billing", "watcher", { ticketId: 1, userId: "colleague" }],
    [false, "stranger", "watcher", { ticketId: 1, userId: "stranger" }],
    [true, "admin", "seat", { teamId: 2, userId: "billing" }],
    [false, "billing", "seat", { teamId: 2, userId: "billing" }],
    [true, "admin", "member", { orgId: 1, userId: "recruit", role: "staff,audit" }],
    [false, "admin", "member", { orgId: 1, userId: "recruit", role: "staff,owner" }],
    [false, "admin", "member", { orgId: 1, userId: "recruit", role: "Owner" }],
    [false, "admin", "member", { orgId: 1, userId: "recruit", role: "staff, owner" }],
    [false, "rival", "member", { orgId: 2, userId: "recruit", role: "audit" }],
    [false, "stranger", "member", { orgId: 1, userId: "stranger", role: "owner" }],
  ];
  for (const [expected, user, name, draft] of drafts) {
    assertEquals(await as(user).canCreate(name, draft), expected, JSON.stringify([user, draft]));
  }
  const changes = [
    [false, "buyer", "ticket", 1, { assigneeId: "buyer" }],
    [true, "billing", "ticket", 1, { assigneeId: "specialist" }],
    [false, "admin", "member", 2, { role: "owner" }],
    [false, "admin", "member", 1, { role: "staff" }],
    [false, "admin", "member", 1, { userId: "admin" }],
    [true, "owner", "member", 2, { role: "owner" }],
    [false, "owner", "member", 1, { role: "admin" }],
  ];
  for (const [expected, user, name, id, values] of changes) {
    const allowed = await as(user).canUpdate(name, row(name, id), values);
    assertEquals(allowed, expected, JSON.stringify([user, values]));
  }
  assert(await as("billing").canDelete("member", row("member", 3)));
  assert(!await as("billing").canDelete("member", row("member", 4)));
  assert(!await as("admin").canDelete("member", row("member", 1)));
  assert(!await as("owner").canDelete("member", row("member", 1)));
  const last = await assertRejects(() => as("owner").assertDelete("member", row("member", 1)));
  assertEquals([last.code, last.getResponse().status], ["conflict", 409]);
});

testRows("an agent hands a ticket to another team without delete", async (place, kind) => {
  const { as } = await open(place, kind);
  const [ticket, handOver] = [row("ticket", 1), { handOver: true }];
  assert(!await as("billing").can("ticket.delete", ticket));
  await as("billing").assertUpdate("ticket", ticket, { teamId: 2 }, handOver);
  assert(!await as("billing").canUpdate("ticket", ticket, { teamId: 2 }));
  assert(!await as("buyer").canUpdate("ticket", ticket, { teamId: 2 }, handOver));
  assert(!await as("shipping").canUpdate("ticket", ticket, { teamId: 2 }, handOver));
  await assertRejects(
    () => as("owner").assertUpdate("ticket", ticket, { teamId: 3 }, handOver),
    PermissionDenied,
  );
});

testRows("roles from rows are explained, and listed among the holders", async (place, kind) => {
  const { as, authz } = await open(place, kind);
  const { reason } = await as("specialist").explain("ticket.change", row("ticket", 2));
  assert(/"agent".*ticket "2"/.test(reason), reason);
  const stopped = await as("buyer").explain("comment.view", row("comment", 2));
  assert(/comment "2".*closed|closed.*comment "2"/.test(stopped.reason), stopped.reason);

  const { items } = await authz.holders({ permission: "comment.view", object: 4 });
  const holders = [...new Set(items.map(({ user }) => user))].sort();
  assertEquals(holders, ["admin", "owner", "shipping", "specialist"]);
  const held = await holdingsOf(authz, "specialist");
  assertEquals(
    held.map(({ grant, stored, row }) => [grant.role, stored, row.resource, row.id]).sort(),
    [["agent", false, "ticket", "2"], ["self", false, "member", "5"], [
      "staff",
      false,
      "member",
      "5",
    ]],
  );
});

testRows("a guarded GET reads none of a user's other rows", async (place, kind) => {
  const { app, authz } = await open(place, kind);
  const guard = createGuard({ authz, user: (c) => c.get("user") });
  const server = new Hono()
    .get("/:id", guard.require(["comment.view", "id"]), (c) => c.json(c.var.comment));
  const statementsOf = async (id) => {
    app.statements.length = 0;
    assertEquals((await requestAs(server, { id }, "/3")).status, 200);
    return [...app.statements];
  };
  await statementsOf("owner");
  const few = await statementsOf("colleague");
  const watches = Array.from(
    { length: 3000 },
    (_, at) => ({ ticketId: at + 9, userId: "colleague" }),
  );
  await app.insert("watcher", watches);
  assertEquals(await statementsOf("colleague"), few);
  for (const user of ["colleague", "buyer", "shipping", "specialist", "owner"]) {
    const reads = (await statementsOf(user)).filter((text) => text.includes("comments"));
    assertEquals(reads.length, 1, user);
    // A local connection has no round trips, and reads the store in several statements.
    if (place.kind !== "sqlite") assert(app.statements.length <= 2, app.statements.join("\n"));
  }
}, inSql);
