import { assert, assertEquals, assertRejects } from "@std/assert";
import {
  allOf,
  createAuthz,
  createRecords,
  definePolicy,
  memoryStore,
  memoryTable,
  PermissionDenied,
  PosternError,
  resource,
  where,
} from "@postern/authz";
import * as v from "valibot";
import { schema as productSchema, tableOn } from "../support/records.ts";
import { PLAIN, testOn } from "../support/stores.ts";
import { tracker } from "../support/tracker.ts";

const schema = v.object({
  orgId: v.number(),
  name: v.string(),
  private: v.optional(v.boolean(), false),
  budget: v.optional(v.number(), 0),
});

async function kept(table = memoryTable()) {
  const { authz, give } = tracker(memoryStore(), { journal: {} });
  const projects = createRecords({
    table,
    schema,
    id: "serial",
    authz,
    resource: "project",
    authorize: true,
  });
  for (const orgId of [1, 2]) {
    await projects.create({ orgId, name: "Plan", budget: 70707 }, { unchecked: true });
  }
  await give("worker", "member", { org: 1 });
  await give("chief", "admin", { org: 1 });
  await give("chief", "viewer", { org: 2 });
  return {
    authz,
    projects,
    worker: { by: authz.for({ id: "worker" }) },
    chief: { by: authz.for({ id: "chief" }) },
  };
}

Deno.test("records with authorize refuse every write that the access would", async () => {
  const { projects, worker, chief } = await kept();
  const before = await projects.list().toArray();
  for (
    const write of [
      () => projects.create({ orgId: 2, name: "New" }, worker),
      () => projects.create({ orgId: 1, name: "New", budget: 0 }, worker),
      () => projects.update(1, { budget: 70707 }, worker),
      () => projects.update(1, { orgId: 2 }, chief),
      () => projects.update(2, { name: "Mine" }, { by: { id: "worker" } }),
      () => projects.update(1, { name: "Mine" }, { by: null }),
      () => projects.updateWhere(where({ name: "Plan" }), { name: "Mine" }, chief),
      () => projects.updateWhere(where({ orgId: 1, budget: { gt: 5 } }), { name: "Guess" }, worker),
      () => projects.updateOrCreate({ orgId: 2 }, { name: "Mine" }, chief),
      () => projects.updateOrCreate({ orgId: 3 }, { name: "Mine" }, chief),
      () => projects.getOrCreate({ orgId: 2 }, { name: "Mine" }, worker),
      () => projects.getOrCreate({ orgId: 3 }, { name: "Mine" }, worker),
      () => projects.delete(1, worker),
    ]
  ) await assertRejects(write, PermissionDenied);
  await assertRejects(() => projects.delete(1), PosternError, "for nobody");
  assertEquals(await projects.list().toArray(), before);

  assertEquals((await projects.create({ orgId: 1, name: "New" }, worker)).budget, 0);
  assertEquals(
    (await projects.updateOrCreate({ orgId: 1, name: "Other" }, {}, worker)).created,
    true,
  );
  assertEquals(
    (await projects.updateWhere(where({ orgId: 1 }), { private: true }, worker)).length,
    3,
  );
  assertEquals(await projects.delete(1, chief), true);
});

Deno.test("a row that moves between its check and its write is checked again", async () => {
  const table = memoryTable();
  let interfere = () => {};
  const racing = {
    "~table"(shape) {
      const inner = table["~table"](shape);
      return { ...inner, write: async (work) => (await interfere(), inner.write(work)) };
    },
  };
  const { projects, worker } = await kept(racing);
  const plain = createRecords({ table, schema, id: "serial" });
  interfere = () => plain.update(1, { orgId: 2 });
  await assertRejects(() => projects.update(1, { name: "Mine" }, worker), PermissionDenied);
  assertEquals((await plain.get(1)).name, "Plan");
});

Deno.test("a hidden field is no filter or order for someone who may not view it", async () => {
  const { authz, projects, worker, chief } = await kept();
  const list = async ({ by }, filter, orderBy?) =>
    await projects.list({ where: allOf(await by.condition("project.view"), filter), orderBy })
      .toArray();
  for (const gt of [0, 1e9]) {
    await assertRejects(() => list(worker, where({ budget: { gt } })), PermissionDenied, "budget");
  }
  await assertRejects(() => list(worker, allOf(), ["-budget"]), PermissionDenied, "budget");
  await assertRejects(() => list(chief, allOf(), ["budget"]), PermissionDenied, "budget");
  assertEquals((await list(chief, where({ orgId: 1, budget: { gt: 0 } }), ["budget"])).length, 1);
  assertEquals((await list(worker, allOf(), ["name"])).length, 1);
  await assertRejects(() => projects.count(where({ budget: 1 })), PosternError, "restricted");
  assertEquals(await projects.list({ orderBy: ["budget"], unchecked: true }).count(), 2);

  await projects.update(1, { budget: 80808 }, chief);
  const { entries } = await authz.journal.query({ within: { org: 1 }, action: "change" });
  assertEquals(entries.map(authz.journal.describe), [
    "chief changed the budget of project “Plan”.",
  ]);
  assert(!/70707|80808/.test(JSON.stringify(entries)));
});

Deno.test("archiving and unarchiving change a restricted field", async () => {
  const policy = definePolicy({
    resources: {
      note: resource().actions("archive").restrict({ archived: { change: "archive" } }),
    },
    baseline: { signedIn: ["note.add", "note.change"] },
  });
  const authz = createAuthz({ policy });
  const notes = createRecords({
    table: memoryTable(),
    schema: v.object({ text: v.string() }),
    archivable: true,
    authz,
    resource: "note",
    authorize: true,
  });
  const writer = { by: authz.for({ id: "writer" }) };
  const keeper = { by: authz.for({ id: "keeper", permissions: ["note.archive"] }) };
  const fieldOf = async (write) => (await assertRejects(write, PermissionDenied)).field;
  const { id } = await notes.create({ text: "Plan" }, writer);
  assertEquals(await fieldOf(() => notes.archive(id, writer)), "archived");
  assertEquals((await notes.archive(id, keeper)).archived, true);
  assertEquals(await fieldOf(() => notes.unarchive(id, writer)), "archived");
  assertEquals((await notes.unarchive(id, keeper)).archived, false);
  const born = { ...writer, set: { archived: true } };
  assertEquals(await fieldOf(() => notes.create({ text: "Old" }, born)), "archived");
});

testOn(PLAIN, "two rows that are moved into each other at once make no cycle", async (place) => {
  const storage = await place.open();
  const policy = definePolicy({
    resources: { part: resource({ parents: { part: "supplierId" } }) },
    baseline: { signedIn: ["part.add", "part.change", "part.delete"] },
  });
  const loadMany = { part: (ids) => parts.list({ where: where({ id: { in: ids } }) }).toArray() };
  const authz = createAuthz({ policy, loadMany });
  const parts = createRecords({
    table: await tableOn(storage, "parts"),
    schema: productSchema,
    id: "serial",
    authz,
    resource: "part",
    authorize: true,
  });
  const by = { id: "planner" };
  for (let round = 0; round < 4; round++) {
    const pair = [
      await parts.create({ name: "A" }, { by }),
      await parts.create({ name: "B" }, { by }),
    ];
    const results = await Promise.allSettled(
      pair.map(({ id }, at) => parts.update(id, { supplierId: pair[1 - at].id }, { by })),
    );
    assertEquals(results.map(({ reason }) => reason?.name ?? "done").sort(), [
      "PermissionDenied",
      "done",
    ]);
  }
});
