import { assertEquals, assertNotEquals, assertStringIncludes } from "@std/assert";
import * as v from "valibot";
import { createRecords, defineForm, memoryStore, memoryTable } from "@postern/authz";
import { consoleOn, ROOT_USER } from "../support/console.ts";
import { recordsTest } from "../support/records.ts";
import { bound, urlencoded } from "../support/forms.ts";

const schema = v.object({ name: v.string(), note: v.optional(v.string()) });
const definition = defineForm({ schema });
const sent = (fields) => bound(definition, urlencoded(fields));

/** Runs when this process has forgotten every form, as another one never knew them. */
async function elsewhere(work) {
  const { now } = Date;
  Date.now = () => now() + 7_200_000;
  try {
    return await work();
  } finally {
    Date.now = now;
  }
}

for (const id of ["uuid", "serial"]) {
  Deno.test(`one showing of a form makes one ${id} row of the same values`, async () => {
    const rows = createRecords({ table: memoryTable(), schema, id, versionable: true });
    const save = async (fields, options) => await (await sent(fields)).save(rows, options);
    const fields = { name: "Rope", _once: crypto.randomUUID() };
    const [first, ...repeats] = await Promise.all([1, 2, 3].map(() => save(fields)));
    assertEquals([...repeats, await save(fields), await rows.count()], [first, first, first, 1]);

    const edit = { ...fields, name: "Cord", _version: "1" };
    for (const _ of [1, 2]) assertEquals((await save(edit, { id: first.id })).version, 2);
    const late = await sent(fields);
    assertEquals([await late.save(rows), await rows.count()], [null, 1]);
    assertStringIncludes(late.errors[0], "sent before");

    await save({ ...fields, name: "Other values" });
    await save({ ...fields, _once: crypto.randomUUID() });
    for (const _ of [1, 2]) await save({ name: "Rope" });
    assertEquals(await rows.count(), 5);
  });
}

Deno.test("one request may save a form to several rows", async () => {
  const rows = createRecords({ table: memoryTable(), schema });
  const form = await sent({ name: "Rope", _once: crypto.randomUUID() });
  assertNotEquals((await form.save(rows)).id, (await form.save(rows)).id);
});

recordsTest("a repeat that reaches another process makes no second uuid row", async ({ make }) => {
  const rows = await make("orders", { id: "uuid" });
  const fields = { name: "Rope", _once: crypto.randomUUID() };
  const save = async () => await (await sent(fields)).save(rows);
  assertEquals(await save(), await elsewhere(save));
  assertEquals(await rows.count(), 1);
});

Deno.test("a repeat that reaches another process makes no second group or entry", async () => {
  const { authz, post } = consoleOn(memoryStore());
  const send = async () => {
    await post(ROOT_USER, "/groups/new", {}, { name: "Sales", _once: "a" });
    await post(ROOT_USER, "/catalogue/new", { kind: "roles" }, { label: "Lead", _once: "b" });
  };
  await send();
  await elsewhere(send);
  const lists = await Promise.all([authz.groups.list(), authz.catalogue.roles.list()]);
  assertEquals(lists.map(({ items }) => items.length), [1, 1]);
});
