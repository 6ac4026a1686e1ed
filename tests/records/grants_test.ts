import { assertEquals, assertRejects } from "@std/assert";
import { RecordError } from "@postern/authz";
import { VIEW } from "../support/directory.ts";
import { recordsTest } from "../support/records.ts";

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
