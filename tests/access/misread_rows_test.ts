// Rows and users that are not what the policy takes them for.
import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import {
  createAuthz,
  createRecords,
  definePolicy,
  memoryTable,
  not,
  parent,
  PosternError,
  resource,
  userType,
  where,
} from "@postern/authz";
import * as v from "valibot";

function helpDesk(queue = { id: 1, closedAt: null }) {
  const policy = definePolicy({
    resources: {
      queue: resource(),
      ticket: resource({ parents: { queue: "queueId" } }).actions("notes", "reply", "reopen")
        .restrict({ internalNotes: { view: "notes" } }),
    },
    baseline: {
      signedIn: ["ticket.view", "ticket.add", "ticket.change", "ticket.reply", "ticket.reopen"],
    },
  }).rules({
    "ticket.view": where({ deletedAt: null }),
    "ticket.reopen": not(where({ deletedAt: { in: [new Date(0)] } })),
    "ticket.reply": parent("queue", where({ closedAt: null })),
  });
  return createAuthz({ policy, loadMany: { queue: () => [queue] } }).for({ id: "customer" });
}

const misspelt = (call, key) => assertRejects(call, PosternError, `has "${key}" instead`);

Deno.test("a field that is absent under the policy's name and present under another is an error", async () => {
  const access = helpDesk({ id: 1, closed_at: new Date(0) });
  for (const key of ["deleted_at", "DELETED_AT", "DeletedAt", "deletedat", "deleted-at"]) {
    const ticket = { id: 1, [key]: new Date(0) };
    assertThrows(() => access.canSync("ticket.view", ticket), PosternError, key);
    await misspelt(() => access.can("ticket.reopen", ticket), key);
    await misspelt(() => access.explain("ticket.view", { ...ticket, deletedAt: undefined }), key);
    await misspelt(() => access.filter("ticket.view", [{ id: 1, [key]: null }]), key);
  }
  class Model {
    get deleted_at() {
      return new Date(0);
    }
  }
  await misspelt(() => access.can("ticket.view", new Model()), "deleted_at");
  await misspelt(() => access.can("ticket.reply", { id: 1, queueId: 1 }), "closed_at");
  await assertRejects(
    () => access.can("ticket.reply", { id: 1, queueId: undefined, queue_id: 1 }),
    PosternError,
    "queue_id",
  );
});

Deno.test("a field that is simply absent is null", async () => {
  const access = helpDesk({ id: 1 });
  for (const more of [{}, { deletedBy: 1, _deletedAt: 1 }, { deletedAt: null, deleted_at: 1 }]) {
    assertEquals(await access.can("ticket.view", { id: 1, ...more }), true);
  }
  assertEquals(await access.can("ticket.reply", { id: 1, queueId: 1 }), true);
  assertEquals(await access.redact("ticket", { id: 1 }), { id: 1 });
});

Deno.test("a restricted field is neither shown nor set under another spelling", async () => {
  const access = helpDesk();
  const raw = { id: 1, queueId: 1, internal_notes: "Rude" };
  for (
    const call of [
      () => access.redact("ticket", raw),
      () => access.lockedFields("ticket", raw),
      () => access.canUpdate("ticket", raw, { internal_notes: "Kind" }),
    ]
  ) await misspelt(call, "internal_notes");

  const both = { ...raw, internalNotes: "Rude" };
  assertEquals(await access.redact("ticket", both), { id: 1, queueId: 1 });
  const model = { id: 1, internalNotes: "Rude", toJSON: () => raw };
  assertEquals(await access.redact("ticket", model), { id: 1, queueId: 1 });
  for (const internal_notes of ["Rude", "Kind"]) {
    assertEquals(await access.canUpdate("ticket", both, { internal_notes }), false);
  }
});

Deno.test("a field that a rule reads is not set under another spelling", async () => {
  const access = helpDesk();
  const ticket = { id: 1, _id: "a", queueId: 1, queue_id: 1, deletedAt: new Date(0) };
  assertEquals(await access.canUpdate("ticket", ticket, { deleted_at: null }), false);
  assertEquals(await access.canUpdate("ticket", ticket, { queue_id: 2 }), false);
  assertEquals(await access.canCreate("ticket", { deleted_at: new Date(0) }), false);
  assertEquals(await access.canUpdate("ticket", ticket, { ...ticket, title: "Help" }), true);
});

function approvals(rule) {
  const policy = definePolicy({
    resources: { invoice: resource().actions("approve") },
    baseline: { signedIn: ["invoice.approve"] },
  }).rules({ "invoice.approve": rule });
  return (limit) => createAuthz({ policy }).for({ id: "buyer", limit });
}

Deno.test("numerals whose order as text is not their order as numbers are an error", async () => {
  const limit = (user) => user.limit;
  for (
    const [op, amount, given] of [
      ["lte", "1000000", "5000"],
      ["lt", "600", "5000"],
      ["gt", "-2", "-1"],
      ["gte", "9.5", "10.0"],
      ["lte", "5000.00", "5000"],
      ["lt", "10000000000000000001", "9000000000000000000"],
    ]
  ) {
    for (
      const rule of [where({ amount: { [op]: limit } }), not(where({ amount: { [op]: limit } }))]
    ) {
      const error = await assertRejects(
        () => approvals(rule)(given).can("invoice.approve", { amount }),
        PosternError,
        "return a number or a bigint",
      );
      assert(!error.message.includes(amount));
    }
  }
  const of = approvals(where({ amount: { lte: limit } }));
  for (
    const [amount, given, expected] of [
      ["4000", "5000", true],
      ["60000", "5000", false],
      ["1000000", 5000, false],
      ["1000000", 5000n, false],
      [1000000, "5000", false],
      ["2026-10-01", "2026-9", true],
      ["0100", "5", true],
    ]
  ) assertEquals(await of(given).can("invoice.approve", { amount }), expected, `${amount}`);

  const invoices = createRecords({
    table: memoryTable(),
    schema: v.object({ amount: v.string() }),
  });
  await invoices.create({ amount: "1000000" });
  const condition = await of("5000").condition("invoice.approve");
  await assertRejects(() => invoices.count(condition), PosternError, "number or a bigint");
});

Deno.test("scopes that the policy does not read are reported once", () => {
  const reports = (users, user?) => {
    const policy = definePolicy({ user, resources: { note: resource() }, roles: { admin: [] } });
    const errors = [];
    for (const more of users) {
      createAuthz({ policy, onError: (error) => errors.push(error.message) }).for({
        id: 1,
        ...more,
      });
    }
    return errors;
  };
  for (
    const more of [{ scopes: ["*.view"] }, { scopes: ["openid", "note.*"] }, {
      scope: "openid note.view",
    }]
  ) {
    const errors = reports([more, more]);
    assertEquals(errors.length, 1);
    assert(errors[0].includes("userType({ scopes"));
  }
  assertEquals(
    reports([{}, { scopes: [] }, { scopes: ["admin", "repo.read"] }, { scopes: null }]),
    [],
  );
  assertEquals(reports([{ scopes: ["*.view"] }], userType({ scopes: (user) => user.scopes })), []);
});
