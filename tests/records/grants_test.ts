import { assertEquals, assertRejects } from "@std/assert";
import * as v from "valibot";
import { createRecords, memoryTable, RecordError } from "@postern/authz";
import { postgresTable } from "@postern/authz/postgres";
import { VIEW } from "../support/directory.ts";
import { recordsTest } from "../support/records.ts";
import { PLAIN, testOn } from "../support/stores.ts";
import { placesOf, tracker, without } from "../support/tracker.ts";

const by = { id: "buyer" };

recordsTest("a reused id inherits no grant of a deleted row", async (world) => {
  const { authz, products, viewers } = world;
  for (const id of [7, 8]) {
    await products.create({ name: "Rope" }, { by, set: { id } });
    await authz.grant({ to: { user: "guest" }, permissions: VIEW, object: id });
  }
  await assertRejects(() => products.delete(7, { by, version: 9 }), RecordError, "version");
  assertEquals(await viewers(["guest"], 7), ["guest"]);
  await products.delete(7, { by });
  await products.create({ name: "Anchor" }, { by, set: { id: 7 } });
  assertEquals([await viewers(["guest"], 7), await viewers(["guest"], 8)], [[], ["guest"]]);
});

recordsTest("the journal tells an archive from a change", async ({ authz, products }) => {
  const { id } = await products.create({ name: "Rope" }, { by });
  await products.archive(id, { by });
  await products.update(id, { stock: 1 }, { by });
  await products.unarchive(id, { by });
  const { entries } = await authz.journal.query();
  assertEquals(entries.map(({ action }) => action), ["unarchive", "change", "archive", "add"]);
}, { journal: {} });

testOn(
  ["postgres"],
  "a deletion that the app rolls back loses no grant, and is reported",
  async (place) => {
    const { store, sql, name } = await place.open();
    const errors = [];
    const { authz, give, may } = tracker(store, { onError: (error) => errors.push(error.message) });
    await sql.unsafe(
      `create table ${name}.orgs (id int primary key, name text); insert into ${name}.orgs values (1, 'North')`,
    );
    await give("founder", "owner", { org: 1 });
    const schema = v.object({ name: v.string() });
    await assertRejects(
      () =>
        sql.begin(async (tx) => {
          await createRecords({
            table: postgresTable(tx, `${name}.orgs`),
            schema,
            id: "serial",
            authz,
            resource: "org",
          }).delete(1);
          throw new Error("changed its mind");
        }),
      Error,
      "changed its mind",
    );
    assertEquals([
      await may("founder", "org.delete", 1),
      errors.map((text) => text.includes("withTransaction")),
    ], [true, [true]]);
  },
);

testOn(PLAIN, "deleting a record takes the grants on what went with it", async (place) => {
  const { authz, rows, give } = tracker((await place.open()).store);
  const schema = v.object({ name: v.string() });
  const orgs = createRecords({ table: memoryTable(), schema, authz, resource: "org" });
  await orgs.create({ name: "North" }, { by, set: { id: 1 } });
  for (const task of [111, 211]) await give("guest", "viewer", { task });
  without(rows, { project: [11], task: [111] });
  await orgs.delete(1, { by });
  assertEquals(await placesOf(authz, "guest"), ["task 211"]);
});
