import { assert, assertEquals } from "@std/assert";
import { type } from "arktype";
import { type as type2 } from "arktype-2";
import * as v from "valibot";
import * as z from "zod";
import { createRecords, defineForm, memoryTable } from "@postern/authz";
import { bound, opaque, urlencoded } from "../support/forms.ts";

const START = new Date("2020-01-01");
const reference = v.object({
  name: v.pipe(v.string(), v.minLength(2), v.maxLength(5)),
  email: v.optional(v.pipe(v.string(), v.email())),
  count: v.pipe(v.number(), v.integer(), v.minValue(1)),
  price: v.nullable(v.pipe(v.number(), v.gtValue(0))),
  serial: v.optional(v.bigint()),
  due: v.pipe(v.date(), v.minValue(START)),
  size: v.optional(v.picklist(["l", "s"]), "s"),
  tags: v.pipe(v.array(v.picklist([1, 2])), v.minLength(1)),
  active: v.boolean(),
  terms: v.literal(true),
});
const ark = (type) =>
  type({
    name: "2 <= string <= 5",
    "email?": "string.email",
    count: "number.integer >= 1",
    price: "number > 0 | null",
    "serial?": "bigint",
    due: type.Date.atOrAfter(START),
    size: "'l' | 's' = 's'",
    tags: "(1 | 2)[] >= 1",
    active: "boolean",
    terms: "true",
  });
const SCHEMAS = {
  "Zod": z.object({
    name: z.string().min(2).max(5),
    email: z.email().optional(),
    count: z.coerce.number().int().min(1),
    price: z.number().positive().nullable(),
    serial: z.bigint().optional(),
    due: z.date().min(START),
    size: z.enum(["l", "s"]).default("s"),
    tags: z.array(z.literal([1, 2])).min(1),
    active: z.boolean(),
    terms: z.literal(true),
  }),
  "ArkType 3": ark(type),
  "ArkType 2": ark(type2),
};
const GOOD = { name: "Rope", count: "3", due: "2026-12-20", tags: ["2"], terms: "on" };
const errorsOf = ({ fields }) =>
  Object.fromEntries(Object.values(fields).map(({ name, errors }) => [name, errors]));
/** Without the keys whose value is undefined. */
const plain = (value) => JSON.parse(JSON.stringify(value));

for (const [library, schema] of Object.entries(SCHEMAS)) {
  Deno.test(`a form of ${library} shows, reads and refuses as one of Valibot does`, async () => {
    const [theirs, ours] = [defineForm({ schema }), defineForm({ schema: reference })];
    assertEquals(plain(theirs.initial().fields), plain(ours.initial().fields));
    for (
      const [valid, body] of [
        [true, GOOD],
        [true, { ...GOOD, price: "1,5", serial: "9007199254740993", size: "l", admin: "1" }],
        [false, {}],
        [false, { ...GOOD, name: "R", email: "x", count: "0", price: "0", due: "2019-01-01" }],
        [false, { ...GOOD, name: "Too long", count: "1.5", size: "m", tags: ["3"] }],
      ]
    ) {
      const [got, wanted] = await Promise.all(
        [theirs, ours].map((d) => bound(d, urlencoded(body))),
      );
      assertEquals([got.valid, got.data, errorsOf(got)], [valid, wanted.data, errorsOf(wanted)]);
    }
  });
}

Deno.test("titles, descriptions and messages come from the schema", async () => {
  const meta = { title: "Title", description: "Shown on the cover." };
  const zod = z.object({ a: z.string().max(2, "Shorter!").meta(meta).optional() });
  const ark = type({ "a?": type("string <= 2").configure({ ...meta, message: "Shorter!" }) });
  for (const schema of [zod, ark, opaque(zod)]) {
    const { label, help, errors, attributes } =
      (await bound(defineForm({ schema }), urlencoded({ a: "abc" }))).fields.a;
    assertEquals(
      [label, help, errors, attributes.maxlength],
      [meta.title, meta.description, ["Shorter!"], "2"],
    );
  }
  const schema = z.object({ a: z.string().min(1, "Say it"), b: z.enum(["x"], "Pick it") });
  const form = await bound(defineForm({ schema }), urlencoded({ b: "y" }));
  assertEquals(errorsOf(form), { a: ["Say it"], b: ["Pick it"] });
});

Deno.test("ArkType's fields come in the order of the `fields` option", () => {
  const schema = type({ title: "string", body: "string", author: "string" });
  const { fields } = defineForm({ schema, fields: { title: {}, body: {} } }).initial();
  assertEquals(Object.keys(fields), ["title", "body", "author"]);
});

Deno.test("an ISO date and time is typed in the user's zone", async () => {
  const definition = defineForm({ schema: z.object({ at: z.iso.datetime(), on: z.iso.date() }) });
  const use = { timeZone: "Europe/Paris" };
  const data = { at: "2026-07-01T12:00:00.000Z", on: "2026-07-01" };
  const { at, on } = definition.initial(data, use).fields;
  assertEquals([at.widget, at.values, on.widget], ["datetime", ["2026-07-01T14:00"], "date"]);
  const body = urlencoded({ at: at.values, on: "1 July 2026" });
  assertEquals((await bound(definition, body, use)).data, data);
});

Deno.test("a check that spans fields reports to its field, and no password is quoted", async () => {
  const same = ({ password, again }) => password === again;
  const issue = () => ({ path: ["again"], message: "Not the same" });
  const ark = (t) =>
    t({ password: "/^\\d+$/", again: "string" }).narrow((row, c) => same(row) || c.reject(issue()));
  const zod = z.object({
    password: z.string().regex(/^\d+$/),
    again: z.string(),
  }).refine(same, issue());
  const quoting = z.object({
    password: z.string().regex(/^\d+$/, { error: ({ input }) => `Not ${input}` }),
    again: z.string(),
  }).refine(same, issue());
  for (const schema of [zod, ark(type), ark(type2), opaque(quoting)]) {
    const post = (body) => bound(defineForm({ schema }), urlencoded(body));
    assertEquals(errorsOf(await post({ password: "1", again: "2" })).again, ["Not the same"]);
    const { errors } = (await post({ password: "hunter", again: "x" })).fields.password;
    assert(errors.length === 1 && !errors[0].includes("hunter"), errors[0]);
  }
});

Deno.test("saving transforms a value once, also through a partial schema", async () => {
  const shout = (text) => `${text}!`;
  for (
    const schema of [
      z.object({
        name: z.string().transform(shout),
        note: z.string().transform(shout).default("-"),
      }),
      type({ name: type("string").pipe(shout), "note?": type("string").pipe(shout) }),
    ]
  ) {
    const rows = createRecords({ table: memoryTable(), schema });
    for (const shown of [schema, schema.partial()]) {
      const form = await bound(defineForm({ schema: shown }), urlencoded({ name: "A" }));
      const { name, note } = await form.save(rows);
      assertEquals([name, note], ["A!", schema.shape ? "-" : null]);
    }
  }
});
