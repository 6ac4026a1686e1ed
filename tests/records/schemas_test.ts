import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { type } from "arktype";
import { type as type2 } from "arktype-2";
import * as v from "valibot";
import * as z from "zod";
import * as mini from "zod/mini";
import { z as z3 } from "zod/v3";
import { createAuthz, createRecords, memoryStore, memoryTable, PosternError } from "@postern/authz";
import { policyWith } from "../support/fixtures.ts";
import { opaque } from "../support/forms.ts";
import { tableOn } from "../support/records.ts";
import { contract } from "../support/stores.ts";

const shout = (name) => `${name}!`;
const fits = ({ stock, reserved = 0 }) => reserved <= stock;
const over = () => ({ path: ["reserved"], message: "Over the stock" });

const ark = (type) =>
  type({
    name: type("string > 0").pipe(shout),
    stock: "number = 5",
    "reserved?": "number.integer",
    "supplierId?": "string.integer.parse",
    "soldAt?": "Date | null",
    "tags?": "('new' | 'used')[]",
    "details?": "Record<string, unknown>",
    "serialNumber?": "bigint",
  }).narrow((row, context) => fits(row) || context.reject(over()));

const SCHEMAS = {
  "Zod": z.object({
    name: z.string().min(1).transform(async (name) => await shout(name)),
    stock: z.number().default(5),
    reserved: z.int().optional(),
    supplierId: z.coerce.number().optional(),
    soldAt: z.date().nullish(),
    tags: z.array(z.enum(["new", "used"])).optional(),
    details: z.record(z.string(), z.unknown()).optional(),
    serialNumber: z.bigint().exactOptional(),
  }).loose().refine(async (row) => await fits(row), over()),
  "Zod Mini": mini.object({
    name: mini.pipe(mini.string().check(mini.minLength(1)), mini.transform(shout)),
    stock: mini._default(mini.number(), 5),
    reserved: mini.optional(mini.int()),
    supplierId: mini.optional(mini.coerce.number()),
    soldAt: mini.nullish(mini.date()),
    tags: mini.optional(mini.array(mini.enum(["new", "used"]))),
    details: mini.optional(mini.record(mini.string(), mini.unknown())),
    serialNumber: mini.optional(mini.bigint()),
  }).check(mini.refine(fits, over())),
  "ArkType 3": ark(type),
  "ArkType 2": ark(type2),
};

const recordsOf = (schema) => createRecords({ table: memoryTable(), schema });
const faultsOf = async (write) => (await assertRejects(() => write, PosternError)).issues;

contract(
  "rows of any library's schema keep their values through partial updates",
  async (storage) => {
    for (const [library, schema] of Object.entries(SCHEMAS)) {
      const rows = createRecords({ table: await tableOn(storage, "items"), schema, id: "serial" });
      const given = {
        soldAt: new Date("2026-03-01T10:00Z"),
        tags: ["used"],
        details: { size: 2 },
        serialNumber: 2n ** 60n,
      };
      const made = await rows.create({ ...given, name: "Rope", supplierId: "7", admin: true });
      const { id } = made;
      assertEquals(made, { ...given, id, name: "Rope!", stock: 5, reserved: null, supplierId: 7 });
      await rows.update(id, { stock: 9 });
      await rows.update(id, { reserved: 8, id: 99, admin: true });
      assertEquals(await rows.get(id), { ...made, stock: 9, reserved: 8 }, library);

      const faults = [{ field: "reserved", message: "Over the stock" }];
      assertEquals(await faultsOf(rows.update(id, { stock: 7 })), faults, library);
      assertEquals(await faultsOf(rows.create({ name: "Nail", reserved: 6 })), faults, library);
      const bad = await faultsOf(rows.update(id, { name: "", tags: ["old"], stock: 20 }));
      assertEquals(bad.map(({ field }) => field), ["name", "tags"], library);
      assertEquals((await faultsOf(rows.create({}))).map(({ field }) => field), ["name"], library);
      assertEquals(
        await rows.update(id, { name: "Cord", reserved: null, soldAt: null }),
        { ...made, name: "Cord!", stock: 9, soldAt: null },
        library,
      );
    }
  },
);

Deno.test("a table learns each field's kind from any library", () => {
  const kinds = (schema) => {
    let shape;
    createRecords({ table: { "~table": (given) => shape = given }, schema });
    return [Object.fromEntries(shape.fields), [...shape.lists]];
  };
  const expected = kinds(v.object({
    on: v.optional(v.boolean()),
    at: v.nullable(v.date()),
    big: v.bigint(),
    doc: v.object({}),
    any: v.unknown(),
    days: v.array(v.date()),
    parsed: v.pipe(v.string(), v.transform(Number), v.number()),
    changed: v.pipe(v.string(), v.transform(Number)),
  }));
  assertEquals(
    kinds(z.object({
      on: z.boolean().optional(),
      at: z.date().nullable(),
      big: z.bigint(),
      doc: z.object({}),
      any: z.unknown(),
      days: z.date().array(),
      parsed: z.string().transform(Number).pipe(z.number()),
      changed: z.string().transform(Number),
    })),
    expected,
  );
  for (const t of [type, type2]) {
    const schema = t({
      "on?": "boolean",
      at: "Date | null",
      big: "bigint",
      doc: "object",
      any: "unknown",
      days: "Date[]",
      parsed: "string.numeric.parse",
      changed: t("string").pipe((text) => Number(text)),
    });
    assertEquals(kinds(schema), expected);
  }
});

Deno.test("a schema that cannot be taken apart is refused, with what to do", () => {
  const a = z.object({ a: z.string() });
  for (
    const [schema, text] of [
      [a.transform((row) => row), "transform its fields instead"],
      [a.overwrite((row) => row), "transform its fields instead"],
      [type({ a: "string" }).pipe((row) => row), "transform its fields instead"],
      [type2({ a: "string" }).pipe((row) => row), "transform its fields instead"],
      [type({ a: "string.trim" }).filter(() => true), "use narrow"],
      [z.union([a, z.object({ b: z.string() })]), "not that of one object"],
      [z.string(), "not that of one object"],
      [type("string"), "not that of one object"],
      [z3.object({ a: z3.string() }), "no Standard JSON Schema"],
      [opaque(z.object({ a: z.date() })), "Date cannot be represented"],
      [{ a: z.string() }, "object schema"],
    ]
  ) assertThrows(() => recordsOf(schema), PosternError, text);
});

Deno.test("ArkType's strict objects, undefined and plain checks work, and quote no row", async () => {
  for (const t of [type, type2]) {
    const rows = recordsOf(
      t({ "+": "reject", secret: "string", note: "string | undefined" })
        .narrow(({ note }) => note !== "no"),
    );
    const { id, note } = await rows.create({ secret: "s3cret", other: 1 });
    assertEquals(note, null);
    const error = await assertRejects(() => rows.update(id, { note: "no" }), PosternError);
    assert(!error.message.includes("s3cret"), error.message);
  }
});

Deno.test("another library's schema validates whole rows, and never alters a stored value", async () => {
  const rows = recordsOf(opaque(
    z.object({
      name: z.string().trim(),
      stock: z.number().default(5),
      reserved: z.int().optional(),
    })
      .loose().refine(fits, over()),
  ));
  const made = await rows.create({ name: " Rope ", admin: true });
  assertEquals(made, { id: made.id, name: "Rope", stock: 5, reserved: null });
  await rows.update(made.id, { stock: 9, admin: true });
  assertEquals(await rows.update(made.id, { reserved: 8 }), { ...made, stock: 9, reserved: 8 });
  for (const [field, value] of [["stock", "many"], ["reserved", 10], ["name", " Cord "]]) {
    assertEquals((await faultsOf(rows.update(made.id, { [field]: value })))[0].field, field);
  }
  const shouting = recordsOf(opaque(z.object({ name: z.string().transform(shout) })));
  await assertRejects(() => shouting.create({ name: "A" }), PosternError, "would change");
});

Deno.test("an async Zod check runs once, and its failure reaches the caller", async () => {
  let runs = 0;
  const schema = z.object({
    a: z.string().refine(() => (runs++, Promise.reject(new Error("Down")))),
  });
  await assertRejects(() => recordsOf(schema).create({ a: "" }), Error, "Down");
  assertEquals(runs, 1);
});

Deno.test("properties take any library's schema", async () => {
  for (
    const group of [
      z.object({ floor: z.int().default(1) }),
      type({ floor: "number.integer = 1" }),
      type2({ floor: "number.integer = 1" }),
    ]
  ) {
    const { groups } = createAuthz({
      policy: policyWith(),
      store: memoryStore(),
      properties: { group },
    });
    assertEquals((await groups.create({ name: "A", properties: {} })).properties, { floor: 1 });
    await assertRejects(
      () => groups.create({ name: "B", properties: { floor: 1.5 } }),
      PosternError,
      "Invalid properties: floor: ",
    );
  }
});
