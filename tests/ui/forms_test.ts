import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { Hono } from "hono";
import * as v from "valibot";
import {
  createAuthz,
  createGuard,
  createRecords,
  defineForm,
  memoryStore,
  memoryTable,
  PosternError,
  timeZoneSchema,
} from "@postern/authz";
import { ALL, policyWith } from "../support/fixtures.ts";
import { bound, json, urlencoded } from "../support/forms.ts";

/** The value of one field, or its first error. */
async function read(schema, text, options = {}, use = {}, more = {}) {
  const definition = defineForm({ schema: v.object({ x: schema }), fields: { x: options } });
  const form = await bound(
    definition,
    urlencoded({ ...text !== undefined && { x: text }, ...more }),
    use,
  );
  return form.valid ? form.data.x : { error: form.fields.x.errors[0] };
}

async function table(schema, good, bad, options = {}, use = {}) {
  for (const [text, value] of good) {
    assertEquals(await read(schema, text, options, use), value, `${text}`);
  }
  for (const [text, cause] of bad) {
    assertStringIncludes(
      (await read(schema, text, options, use))?.error ?? `accepted ${text}`,
      cause,
    );
  }
}

Deno.test("numbers are read as people type them, and never guessed", () =>
  table(v.number(), [
    ["\u00a012 ", 12],
    ["+1.50", 1.5],
    [".5", 0.5],
    ["−3", -3],
    ["-0", 0],
    ["1e3", 1000],
    ["007", 7],
    ["１２．５", 12.5],
    ["١٢٫٥", 12.5],
    ["१२", 12],
    ["1\u202f234,5", 1234.5],
    ["1'234", 1234],
    ["1,5", 1.5],
    ["0,234", 0.234],
    ["1,234.5", 1234.5],
    ["1.234,5", 1234.5],
    ["1,234,567", 1234567],
    ["1,23,456", 123456],
  ], [
    ["1,234", "Write 1234 or 1.234"],
    ["", "required"],
    [" ", "required"],
    [undefined, "required"],
    ...["12abc", "0x10", "Infinity", "1 2", "1,2,3", "1..2", "-", "e3", "2²", "½", "12%"].map((
      t,
    ) => [t, "Enter a number"]),
    ["9007199254740993", "too large"],
    ["1e999", "too large"],
    [["1", "2"], "only one"],
  ]));

Deno.test("an empty optional field has no value", async () => {
  const schemas = [
    v.optional(v.number()),
    v.nullable(v.number()),
    v.optional(v.number(), 5),
    v.optional(v.string()),
  ];
  assertEquals(await Promise.all(schemas.map((schema) => read(schema, " "))), [
    undefined,
    null,
    5,
    undefined,
  ]);
  assertEquals(await read(v.bigint(), "9007199254740993"), 9007199254740993n);
});

Deno.test("text is cleaned, and passwords are left as they are", async () => {
  await table(v.string(), [["\ufeff\u200b a\u00a0b \u200f", "a b"], [
    "e\u0301 東京 👩‍👧",
    "é 東京 👩‍👧",
  ]], [["a\0", "NUL"]]);
  assertEquals(await read(v.string(), " a\r\n\r\n  b\r\n", { widget: "textarea" }), "a\n\n  b");
  assertEquals(await read(v.string(), " e\u0301 ", { widget: "password" }), " e\u0301 ");
  const definition = defineForm({ schema: v.object({ x: v.string() }) });
  const latin = await bound(definition, { ...urlencoded({}), body: "x=caf%E9" });
  assertStringIncludes(latin.fields.x.errors[0], "UTF-8");
});

Deno.test("boxes and lists give false and [] for nothing, and a list for one", async () => {
  await table(v.optional(v.boolean(), true), [[undefined, false], ["on", true], [
    ["false", "on"],
    true,
  ]], [["maybe", "yes or no"]]);
  await table(v.literal(true), [["on", true]], [[undefined, "required"]]);
  await table(v.array(v.picklist([1, 2])), [[undefined, []], ["2", [2]], [["2", " 1", "2"], [
    2,
    1,
  ]]], [["3", "listed options"]]);
  await table(v.string(), [[" a", " a"]], [["b", "listed options"]], {}, {
    choices: { x: [" a"] },
  });
});

Deno.test("dates are real, and never guessed", () =>
  table(v.date(), [["2026-03-04", new Date("2026-03-04Z")], [
    " ２０２６/3/4",
    new Date("2026-03-04Z"),
  ]], [
    ["03/04/2026", "the day or the month could come first"],
    ["2026-02-30", "no such day"],
    ["tomorrow", "YYYY-MM-DD"],
  ]));

Deno.test("a date or a time with exactly one reading is accepted", async () => {
  const day = new Date("2026-12-20Z");
  await table(v.date(), [
    ...[
      "20/12/2026",
      "12/20/2026",
      "20.12.2026",
      "20. 12. 2026",
      "20-12-2026",
      "20 12 2026",
      "\ufeff20/12/2026\r\n",
      "٢٠\u200f/١٢\u200f/٢٠٢٦",
      "20\u00a0Dec\u00a02026",
      "20-DEC-2026",
      "Dec. 20, 2026",
      "Sunday, December 20th, 2026",
      "20th of December 2026",
      "2026年12月20日",
      "2026. 12. 20.",
      "20261220",
      "12/20/2026 12:00:00 AM",
      "2026-12-20T00:00:00.000Z",
    ].map((text) => [text, day]),
    ["4/04/2026", new Date("2026-04-04Z")],
    ["1 August 2026", new Date("2026-08-01Z")],
  ], [
    ["12/11/2026", "the day or the month could come first"],
    ["0026-12-20", "year in full"],
    ["20/12/26", "the year could come first or last"],
    ...["31/04/2026", "13/13/2026", "29/2/2026", "0/5/2026"].map((text) => [text, "no such day"]),
    ["Monday 20 Dec 2026", "day of the week"],
    ...["20/12", "1 Ju 2026", "20/12/2026 10:00", "2026-12-20T00:00+01:00"].map((
      text,
    ) => [text, "YYYY-MM-DD"]),
  ]);
  await table(
    v.date(),
    [
      ...[
        "20/12/2026 14:30",
        "12/20/2026, 2:30:00\u202fPM",
        "20.12.2026 14.30",
        "20/12/2026 14h30",
        "Dec 20, 2026 at 2:30 p.m.",
        "Sun, 20 Dec 2026 13:30:00 GMT",
        "2026-12-20 19:00+0530",
        "2026-12-20 19:00 UTC+5:30",
        "2026-12-20 03:30:00-10",
        "2026-12-20T14:30+01",
      ].map((text) => [text, new Date("2026-12-20T13:30Z")]),
      ["20/12/2026 12am", new Date("2026-12-19T23:00Z")],
      ["20/12/2026 12pm", new Date("2026-12-20T11:00Z")],
    ],
    ["20/12/2026 14", "20/12/2026 14:30 am", "20/12/2026 14:30 CST", "20 Dec 2026"].map((
      text,
    ) => [text, "HH:MM"]),
    { widget: "datetime" },
    { timeZone: "Europe/Paris" },
  );
});

Deno.test("a number widget on a string gives the digits in one notation", () =>
  table(v.string(), [["1.234,50", "1234.50"]], [["12abc", "Enter a number"]], {
    widget: "number",
  }));

Deno.test("a datetime is typed in a zone, across daylight-saving changes", async () => {
  const [options, use] = [{ widget: "datetime" }, { timeZone: "US/Eastern" }];
  await table(
    v.date(),
    [
      ["2026-03-08T01:59", new Date("2026-03-08T06:59Z")],
      ["2026-03-08 3:00", new Date("2026-03-08T07:00Z")],
      ["2026-11-01T01:30-05:00", new Date("2026-11-01T06:30Z")],
    ],
    [
      ["2026-03-08T02:30", "does not exist in US/Eastern"],
      ["2026-11-01T01:30", "comes twice"],
      ["2026-03-08", "HH:MM"],
      ["2026-03-08T24:00", "HH:MM"],
      ["03/04/2026 10:00", "could come first"],
    ],
    options,
    use,
  );

  const definition = defineForm({ schema: v.object({ x: v.date() }), fields: { x: options } });
  const starts = {
    "US/Eastern": "2026-11-01T03:00Z",
    "Australia/Lord_Howe": "2026-04-04T13:00:07.250Z",
  };
  for (const [timeZone, start] of Object.entries(starts)) {
    for (let step = 0; step < 20; step++) {
      const x = new Date(Date.parse(start) + step * 900_000);
      const { values, offsets } = definition.initial({ x }, { timeZone }).fields.x;
      assertEquals(
        await read(v.date(), values[0], options, { timeZone }, { x_offset: offsets?.chosen ?? "" }),
        x,
      );
    }
  }
});

Deno.test("a time zone field takes any real name, or only its choices", async () => {
  const names = ["UTC", "Asia/Kolkata", "US/Eastern"].map((name) => [name, name]);
  await table(timeZoneSchema(), [...names, ["asia/kolkata", "Asia/Kolkata"]], [[
    "Mars/Olympus",
    "time zone",
  ], ["+05:30", "time zone"]]);
  await table(timeZoneSchema(["UTC"]), [names[0]], [["Asia/Kolkata", "listed time zones"]]);
  const { widget, choices } =
    defineForm({ schema: v.object({ x: timeZoneSchema() }) }).initial({ x: "US/Eastern" }).fields.x;
  assertEquals([widget, names.every(([name]) => choices.some(({ value }) => value === name))], [
    "select",
    true,
  ]);
});

const signUp = defineForm({
  schema: v.pipeAsync(
    v.looseObjectAsync({
      name: v.pipeAsync(
        v.string(),
        v.checkAsync((name) => Promise.resolve(name !== "taken"), "Taken"),
      ),
      age: v.optional(v.number()),
      tags: v.array(v.string()),
      password: v.pipe(v.string(), v.regex(/\d/)),
    }),
    v.check(({ name, password }) => name !== password, "Same as the name"),
  ),
  maxBytes: 2000,
});

Deno.test("urlencoded, multipart and JSON give the same data, without other fields", async () => {
  const fields = { name: " 東京 ", age: "7", tags: "a", password: "p4", admin: "true" };
  const multipart = new FormData();
  for (const entry of Object.entries(fields)) multipart.append(...entry);
  const headers = { "content-type": "Application/JSON; charset=utf-8" };
  const marked = {
    method: "POST",
    headers,
    body: `\ufeff${JSON.stringify({ ...fields, age: 7 })}`,
  };
  for (const init of [urlencoded(fields), { method: "POST", body: multipart }, marked]) {
    assertEquals((await bound(signUp, init)).data, {
      name: "東京",
      age: 7,
      tags: ["a"],
      password: "p4",
    });
  }
  multipart.set("name", new File(["x"], "x.txt"));
  assertStringIncludes(
    (await bound(signUp, { method: "POST", body: multipart })).fields.name.errors[0],
    "not a file",
  );
});

Deno.test("an invalid form keeps what was typed, but no password", async () => {
  const form = await bound(signUp, urlencoded({ name: "taken", age: "12abc", password: "secret" }));
  const { name, age, password } = form.fields;
  assertEquals([form.valid, form.data, name.errors, age.values], [false, undefined, ["Taken"], [
    "12abc",
  ]]);
  assertEquals([password.values, password.errors], [[], ["Enter a valid value."]]);
  assertEquals((await bound(signUp, urlencoded({ name: "a1", password: "a1" }))).errors, [
    "Same as the name",
  ]);
});

Deno.test("a body that is too large, malformed or of another type is refused", async () => {
  const app = new Hono().post("/", async (c) => c.json((await signUp.bind(c)).valid));
  const status = async (type, body, headers = {}) =>
    (await app.request("/", {
      method: "POST",
      headers: { "content-type": type, ...headers },
      body,
    })).status;
  const [form, large] = ["application/x-www-form-urlencoded", `name=${"x".repeat(2000)}`];
  const endless = new ReadableStream({
    pull: (controller) => controller.enqueue(new Uint8Array(500)),
  });
  assertEquals([
    await status(form, large),
    await status(form, large, { "content-length": "2005" }),
    await status(form, endless),
    await status("application/json", "{"),
    await status("application/json", "[]"),
    await status("multipart/form-data; boundary=x", "nonsense"),
    await status("text/csv", "a,b"),
  ], [413, 413, 413, 400, 400, 400, 415]);
});

Deno.test("a form that cannot work is refused when it is defined", () => {
  const schema = v.object({ x: v.string() });
  assertThrows(() => defineForm({ schema, fields: { y: {} } }), PosternError, 'unknown key "y"');
  assertThrows(
    () => defineForm({ schema, fields: { x: { widget: "checkbox" } } }),
    PosternError,
    "does not fit",
  );
  assertThrows(() => defineForm({ schema: v.object({ x: schema }) }), PosternError, "cannot show");
});

Deno.test("a form saves as the current user, and a concurrent edit comes back as an error", async () => {
  const policy = policyWith({}, { baseline: { signedIn: ALL } });
  const authz = createAuthz({ policy, store: memoryStore(), journal: {} });
  const schema = v.object({ name: v.string(), note: v.optional(v.string()) });
  const traits = { id: "serial", auditable: true, versionable: true };
  const products = createRecords({
    table: memoryTable(),
    schema,
    ...traits,
    authz,
    resource: "product",
  });
  const definition = defineForm({ schema });
  const guard = createGuard({ authz, user: () => ({ id: "editor" }) });
  let form;
  const app = new Hono().post("/:id?", guard.require("product.change"), async (c) => {
    form = await definition.bind(c);
    return c.json(await form.save(products, c.req.param()));
  });
  const post = async (path, fields) => await (await app.request(path, urlencoded(fields))).json();

  assertEquals((await post("/", { name: "Rope", note: "Old" })).createdBy, "editor");
  const _version = `${definition.initial(await products.get(1)).version}`;
  assertEquals((await post("/1", { name: "Theirs", note: "", _version })).note, null);
  assertEquals(await post("/1", { name: "Mine", _version }), null);
  assertStringIncludes(form.errors[0], "Someone else changed this");
  assertEquals([form.valid, form.fields.name.values, form.version], [false, ["Mine"], 2]);
  assertEquals([await post("/1", { name: "No version" }), await post("/1", { _version: "2" })], [
    null,
    null,
  ]);
  assertEquals((await post("/1", { name: "Mine", _version: "2" })).version, 3);
  assertEquals((await authz.journal.query()).entries.map(({ action }) => action), [
    "change",
    "change",
    "add",
  ]);
});

Deno.test("what would be misread, or take too long to read, is refused", async () => {
  await table(v.pipe(v.number(), v.integer()), [["1000", 1000]], [[
    "1.000",
    "could mark thousands",
  ]]);
  await table(v.string(), [], [[`a${"\u0301".repeat(40)}`, "too many accents"]]);
  await table(v.pipe(v.string(), v.nonEmpty("Give a name")), [], [["", "Give a name"]]);
  const definition = defineForm({ schema: v.object({ x: v.optional(v.bigint()) }) });
  assertStringIncludes(
    (await bound(definition, json('{"x":9007199254740993}'))).fields.x.errors[0],
    "as a string",
  );
  assertEquals((await bound(definition, { ...urlencoded({}), body: "\ufeffx=7" })).data, { x: 7n });
});

Deno.test("the browser is given only limits that agree with the schema", () => {
  const { crates, at } = defineForm({
    schema: v.object({
      crates: v.pipe(v.number(), v.minValue(1), v.multipleOf(6)),
      at: v.pipe(v.date(), v.minValue(new Date(1234))),
    }),
    fields: { at: { widget: "datetime" } },
  }).initial().fields;
  assertEquals([crates.attributes, at.attributes.step], [{ step: "6", min: "6" }, "any"]);
});

Deno.test("saving transforms once, and erases nothing that the user did not empty", async () => {
  const schema = v.object({
    cents: v.pipe(v.number(), v.transform((price) => price * 100)),
    stock: v.optional(v.number(), 0),
    password: v.nullable(v.string()),
  });
  const rows = createRecords({ table: memoryTable(), schema, id: "serial" });
  const definition = defineForm({ schema });
  const save = async (init, options) => await (await bound(definition, init)).save(rows, options);
  const row = await save(urlencoded({ cents: "5", stock: "9", password: "p" }));
  assertEquals(row, { id: 1, cents: 500, stock: 9, password: "p" });
  assertEquals(await save(json('{"cents":5}'), { id: 1 }), row);
  assertEquals(await save(urlencoded({ cents: "5", stock: "", password: "" }), { id: 1 }), {
    ...row,
    stock: 0,
  });
  const { choices } = definition.initial(row, { choices: { stock: [1] } }).fields.stock;
  assertEquals(choices.map(({ value }) => value), ["1", "9"]);
});

Deno.test("a whole number is read as it is shown, and the advice for one can be followed", () =>
  table(
    v.pipe(v.number(), v.integer()),
    [["12,000", 12_000], ["-1,234", -1234], ["12000", 12_000]],
    [
      ["12.000", "such as 12000"],
      ["12,5", "whole number"],
    ],
  ));

Deno.test("with endOfDay, a date alone is the end of that day in the zone", async () => {
  const [options, use] = [{ widget: "datetime", endOfDay: true }, { timeZone: "Europe/Paris" }];
  const end = new Date("2027-03-05T22:59:59.999Z");
  await table(
    v.nullable(v.date()),
    [
      [["2027-03-05", ""], end],
      ["Friday 5 March 2027", end],
      [["2027-03-05", "14:00"], new Date("2027-03-05T13:00Z")],
      ["2027-03-05T14:00", new Date("2027-03-05T13:00Z")],
      [["", ""], null],
    ],
    [[["", "14:00"], "Give a date"], ["03/05/2027", "could come first"], [
      "2027-03-05 25:00",
      "HH:MM",
    ]],
    options,
    use,
  );
  const definition = defineForm({ schema: v.object({ x: v.date() }), fields: { x: options } });
  const { values, help } = definition.initial({ x: end }, use).fields.x;
  assertEquals([values, help], [
    ["2027-03-05"],
    "In Europe/Paris time. A date alone means the end of that day.",
  ]);
  assertThrows(
    () => defineForm({ schema: v.object({ x: v.string() }), fields: { x: options } }),
    PosternError,
    "endOfDay",
  );
});
