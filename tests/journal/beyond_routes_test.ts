import { assertEquals, assertRejects } from "@std/assert";
import { Hono } from "hono";
import {
  createAuthz,
  createGuard,
  definePolicy,
  memoryRows,
  memoryStore,
  PermissionDenied,
  resource,
} from "@postern/authz";
import * as postgres from "@postern/authz/postgres";
import * as sqlite from "@postern/authz/sqlite";
import { testOn } from "../support/stores.ts";

const policy = definePolicy({
  resources: {
    org: resource().actions("export"),
    ticket: resource({ parents: { org: "orgId" } }).actions("close"),
  },
  roles: { agent: ["org.export", "ticket.view", "ticket.change", "ticket.close"] },
});

async function open({ store = memoryStore(), journal = {}, ...guarding } = {}) {
  const data = { org: [{ id: 1 }], ticket: [1, 2].map((id) => ({ id, orgId: id })) };
  const authz = createAuthz({ policy, store, journal, rows: memoryRows(data) });
  await authz.grant({ to: { user: "agent" }, roles: ["agent"], on: { org: 1 } });
  const guard = createGuard({ authz, user: () => ({ id: "agent" }), ...guarding });
  const seen = new Set();
  const told = async () =>
    (await authz.journal.query({ limit: 200 })).entries.filter(({ id }) =>
      seen.size < seen.add(id).size
    )
      .map(({ action, resource, objectId }) => `${action} ${resource} ${objectId}`).sort();
  await told();
  const serve = (handler, method = "POST", gate = guard.signedIn()) =>
    new Hono().all("/:id", gate, async (c) => await handler(c.var.access, c) ?? c.body(null))
      .request("/1", { method });
  return { authz, guard, data, told, serve, access: authz.for({ id: "agent" }) };
}

const caught = (...calls) => Promise.allSettled(calls).then(() => {});

Deno.test("require gives the object, a 404 or a denial, and tells nobody anonymous what exists", async () => {
  const { authz, access, data, serve } = await open({
    load: { ticket: (id) => id === "first" ? { id: 1, orgId: 1 } : null },
  });
  assertEquals(await access.require("ticket.view", "1"), data.ticket[0]);
  await assertRejects(() => access.require("ticket.view", 2), PermissionDenied);
  for (const id of [3, "", "\0"]) {
    const { code, status } = await assertRejects(() => access.require("ticket.view", id));
    assertEquals([code, status], ["not-found", 404]);
  }
  await assertRejects(() => authz.for(null).require("ticket.view", 3), PermissionDenied);
  await assertRejects(
    () => access.require("ticket.view", data.ticket[0]),
    Error,
    "expected the id",
  );
  data.ticket[0] = { id: 1, orgId: 2 };
  await assertRejects(() => access.require("ticket.view", 1), PermissionDenied);
  const statusOf = async (id) =>
    (await serve(async (access) => void await access.require("ticket.view", id))).status;
  assertEquals([await statusOf("first"), await statusOf(2)], [200, 404]);
});

Deno.test("each check and each denial is recorded, though the request answers 200", async () => {
  const { told, serve, data } = await open();
  await serve((access) =>
    caught(
      access.require("ticket.close", 1),
      access.require("ticket.close", 2),
      access.require("ticket.close", 2),
      access.assert("org.export", { id: 2 }),
    )
  );
  assertEquals(await told(), ["close ticket 1", "deny org 2", "deny ticket 2"]);
  await serve(async (access) => {
    await access.require("ticket.view", 1);
    await access.assertUpdate("ticket", await access.require("ticket.change", 1), { title: "x" });
  });
  assertEquals(await told(), ["change ticket 1"]);
  await serve(async (access, c) => (await access.require("ticket.close", 1), c.body(null, 422)));
  assertEquals(await told(), []);
  await serve((access) =>
    caught(
      ...Array.from({ length: 150 }, (_, id) =>
        access.assert("ticket.view", { ...data.ticket[1], id })),
    )
  );
  assertEquals((await told()).length, 100);
});

Deno.test("outside a request they are recorded too", async () => {
  const { told, access, data, authz } = await open();
  await caught(
    access.require("ticket.close", 1),
    access.require("ticket.close", 2),
    access.assertUpdate("ticket", data.ticket[0], { title: "x" }),
    access.can("ticket.view", data.ticket[1]),
  );
  assertEquals(await told(), ["change ticket 1", "close ticket 1", "deny ticket 2"]);
  assertEquals((await authz.journal.query({ within: { org: 2 } })).entries.length, 1);
});

testOn(
  ["postgres", "sqlite"],
  "a denial survives the rollback that takes a change with it",
  async (place) => {
    const { store } = await place.open({ client: { max: 1 } });
    const { told, authz, access } = await open({ store });
    const { withTransaction } = place.kind === "sqlite" ? sqlite : postgres;
    await assertRejects(() =>
      withTransaction(authz, async (inner) => {
        await inner.for(access.user).require("ticket.close", 1);
        await caught(authz.for(null).assert("org.export"));
        await inner.for(access.user).require("ticket.close", 2);
      }), PermissionDenied);
    await authz.journal.flush();
    assertEquals(await told(), ["deny org null", "deny ticket 2"]);
  },
);

Deno.test("a route says what it is, and views can be left out", async () => {
  const { told, serve, guard, access } = await open({ journal: { views: false } });
  await serve(() => {}, "GET", guard.require(["org.export", "id"], { action: "export" }));
  await serve(
    (access) => caught(access.require("ticket.view", 1)),
    "GET",
    guard.require(["ticket.view", "id"]),
  );
  await caught(access.require("ticket.view", 1), access.require("ticket.view", 2));
  assertEquals(await told(), ["deny ticket 2", "export org 1"]);
});

Deno.test("refresh gives a new user, and refuses one that cannot have changed", async () => {
  let user = { id: "agent" };
  const { serve, guard, data, told } = await open({
    user: () => user,
    db: (access) => access.user,
  });
  await serve(async (_, c) => {
    await assertRejects(() => guard.refresh(c), Error, "the same object");
    user = { id: "agent", active: false };
    const access = await guard.refresh(c);
    assertEquals([c.var.access === access, c.var.db], [true, user]);
    await caught(access.assert("ticket.view", data.ticket[0]));
  }).then(({ status }) => assertEquals(status, 200));
  assertEquals(await told(), ["deny ticket 1"]);
});

testOn(
  ["d1"],
  "on D1 an entry writes seven rows, and one for each place that it is in",
  async (place) => {
    const { store, db } = await place.open();
    const { serve, guard, authz } = await open({ store });
    let written = 0;
    const { batch } = db;
    db.batch = async (statements) => {
      const replies = await batch(statements);
      for (const { meta } of replies) written += meta.rows_written;
      return replies;
    };
    await serve(() => {}, "GET", guard.require(["ticket.view", "id"]));
    assertEquals(written, 9);
    written = 0;
    await caught(authz.for(null).assert("org.export"));
    assertEquals(written, 7);
  },
);
