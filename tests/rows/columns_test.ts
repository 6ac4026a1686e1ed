import { assert } from "@std/assert";
import * as pgCore from "drizzle-orm/pg-core";
import * as sqliteCore from "drizzle-orm/sqlite-core";
import {
  createAuthz,
  definePolicy,
  not,
  parent,
  PosternError,
  resource,
  where,
} from "@postern/authz";
import { drizzleLoaders } from "@postern/authz/drizzle";
import { NOON, TYPES } from "../support/column_values.ts";
import { IS_DRIZZLE_1 } from "../support/drizzle_over.ts";
import { inSql, openRows, testRows } from "../support/rows.ts";
import { testOn } from "../support/stores.ts";

const declared = (type) => (t) => t.customType({ dataType: () => type })();
const mood = (t) => t.pgEnum("rows_mood", ["sad", "ok", "7"])();
const quoted = (texts) => texts.map((text) => `'${text}'`);

/** Drizzle's columns for each of Postgres's types. The catalogue is tried on the first. */
const MODES = {
  text: [(t) => t.text()],
  "varchar(40)": [(t) => t.varchar({ length: 40 })],
  citext: [declared("citext")],
  mood: [mood],
  uuid: [(t) => t.uuid()],
  int2: [(t) => t.smallint()],
  int4: [(t) => t.integer()],
  int8: [
    (t) => t.bigint({ mode: "bigint" }),
    declared("bigint"),
    ...IS_DRIZZLE_1 ? [(t) => t.bigint({ mode: "string" })] : [],
  ],
  float4: [(t) => t.real()],
  float8: [(t) => t.doublePrecision()],
  numeric: [(t) => t.numeric(), (t) => t.numeric({ mode: "number" })],
  bool: [(t) => t.boolean()],
  date: [(t) => t.date({ mode: "date" })],
  timestamptz: [(t) => t.timestamp({ withTimezone: true })],
  jsonb: [(t) => t.jsonb()],
  "text[]": [(t) => t.text().array()],
  "int4[]": [(t) => t.integer().array()],
  "uuid[]": [(t) => t.uuid().array()],
  "timestamptz[]": [(t) => t.timestamp({ withTimezone: true }).array()],
  "mood[]": [(t) => mood(t).array()],
};

/** Each is a type for `openRows`, what its rows hold as SQL, and values to compare it with. */
function onPostgres(kind) {
  return [
    ...Object.entries(MODES).flatMap(([type, modes]) =>
      modes.slice(0, kind === "drizzle" ? undefined : 1)
        .map((mode) => [[mode], quoted(TYPES[type][0]), TYPES[type][1]])
    ),
    // Drizzle reads its "infinity" as a day in the year 2000.
    [[(t) => t.timestamp()], quoted(TYPES.timestamp[0].slice(0, -1)), TYPES.timestamp[1]],
    [[(t) => t.char({ length: 2 })], quoted(["ab", "a", "7"]), ["ab", "a", "a ", 7]],
    [[declared("int8[]")], quoted(["{7,8}", "{9}"]), [7, "7", 9n]],
    [[declared("text collate rows_nocase")], quoted(["a", "A", "b"]), ["a", "B"]],
    ...kind !== "drizzle" ? [[[declared("rows_count")], ["7", "8"], [7, "7", 7.5]]] : [
      [[(t) => t.date()], quoted(["2030-06-01", "2030-06-02"]), ["2030-06-01", "2030-06"]],
      [[(t) => t.bigint({ mode: "number" })], ["7", "8"], TYPES.int8[1]],
    ],
  ];
}

/** SQLite lets any column hold these. A list may then leave a row out, but never add one. */
const MIXED = ["7", "'7'", "7.5", "'x'", "''"];

function onSqlite(kind) {
  const [words, wordValues] = [quoted(TYPES.text[0]), TYPES.text[1]];
  const numbers = [[7, 8, 7.5, "'07'", 40000], TYPES.int4[1]];
  const dates = TYPES.date[1];
  const times = (unit) => [0, -1000, 86_400_000].map((more) => (+NOON + more) / unit);
  const json = [quoted(['["a",7]', "[]", "[null,true]", "null", '"a"', '[["a"]]']), [
    "a",
    7,
    "7",
    true,
  ]];
  const own = kind === "drizzle"
    ? [
      [(t) => t.numeric(), ["7", "7.5", "10"], [7, "7", "7.50", 8]],
      [(t) => t.numeric({ mode: "number" }), ["7", "7.5", "10"], [7, "7", "7.50", 8]],
    ]
    : [
      [declared(""), words, wordValues],
      [declared("numeric"), ...numbers],
      [declared("boolean"), [0, 1, 2], [true, false]],
      [declared("json"), ...json],
      [
        declared("datetime"),
        quoted([NOON.toISOString(), "2030-06-01 08:00:00", "x"]),
        dates,
        "iso",
      ],
    ];
  return [
    [(t) => t.text(), words, wordValues],
    [declared("varchar(40) collate nocase"), words, wordValues],
    [(t) => t.integer(), ...numbers],
    [(t) => t.real(), [7, 7.5, 0.1, 16777216], TYPES.float8[1]],
    [(t) => t.integer({ mode: "boolean" }), [0, 1], [true, false], "boolean"],
    [(t) => t.integer({ mode: "timestamp" }), times(1000), dates, "seconds"],
    [(t) => t.integer({ mode: "timestamp_ms" }), times(1), dates, "milliseconds"],
    [(t) => t.text({ mode: "json" }), ...json, "json"],
    ...own,
    ...[(t) => t.integer(), declared(""), declared("string")].map((
      column,
    ) => [column, MIXED, [7, "7", "x", ""]]),
  ].map(([column, held, values, told]) => [[undefined, column, told], held, values]);
}

const given = (user) => user.value;
const TESTS = {
  ...Object.fromEntries(["ne", "lt", "lte", "gt", "gte"].map((op) => [op, { [op]: given }])),
  eq: given,
  in: { in: (user) => [user.value, ...user.others] },
  null: null,
};

/** A `link` has the id of an item, which its check reads as Postern does. */
function policyFor(field, tests) {
  const rules = Object.entries(tests).flatMap(([name, test]) => [
    [name, where({ [field]: test })],
    [`not_${name}`, not(where({ [field]: test }))],
  ]);
  const actions = rules.map(([action]) => action);
  const both = rules.flatMap(([action, rule]) => [
    [`item.${action}`, rule],
    [`link.${action}`, parent("item", `item.${action}`)],
  ]);
  const policy = definePolicy({
    resources: {
      item: resource().actions(...actions),
      link: resource({ parents: { item: "id" } }).actions(...actions),
    },
    baseline: { signedIn: both.map(([permission]) => permission) },
  }).rules(Object.fromEntries(both));
  return { policy, actions };
}

async function openColumns(place, kind) {
  const columns = (place.kind === "postgres" ? onPostgres : onSqlite)(kind);
  if (place.kind === "postgres") {
    await place.connect({ client: { onnotice() {} } }).sql.unsafe(`
      create extension if not exists citext schema public;
      create collation if not exists rows_nocase
        (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
      do $$ begin
        create type rows_mood as enum ('sad', 'ok', '7');
        create domain rows_count as int4;
      exception when duplicate_object then end $$`);
  }
  const item = Object.fromEntries(columns.map(([type], at) => [`c${at}`, type]));
  const app = await openRows(place, kind, { tables: { item: { id: "id", ...item } } });
  const rows = Array.from(
    { length: 11 },
    (_, id) => [id, ...columns.map(([, held]) => held[id] ?? "null")],
  );
  await app.run(`insert into ${app.names.item} values ${rows.map((row) => `(${row})`)}`);
  return { app, columns, links: rows.map(([id]) => ({ id })) };
}

const FILLER = ["w1", "w2", "w3", "w4"];
const idsOf = (rows) => `${rows.map(({ id }) => id).sort((a, b) => a - b)}`;

/** A check that fails allows nothing. */
async function allowedOf(access, permission, rows) {
  const answers = await Promise.all(
    rows.map((row) => access.can(permission, row).catch(() => false)),
  );
  return idsOf(rows.filter((_, at) => answers[at]));
}

async function compareColumns(place, kind, hasRows) {
  const zone = Deno.env.get("TZ");
  Deno.env.set("TZ", "America/St_Johns");
  place.later(() => zone ? Deno.env.set("TZ", zone) : Deno.env.delete("TZ"));
  const { app, columns, links } = await openColumns(place, kind);
  const items = kind === "drizzle"
    ? await app.all("item")
    : app.isPostgres && await app.run(`select * from ${app.names.item}`);
  const source = hasRows
    ? { rows: app.rows }
    : { loadMany: drizzleLoaders(app.db, app.tables).loadMany };
  const faults = [];
  // Other drivers than postgres.js 4 read a time without a zone as local time.
  const isLocal = kind === "catalogue" && !app.client.batch;
  const mayRefuse = (type) => type === "jsonb" || (isLocal && /^(date|timestamp)$/.test(type));
  let agreed = 0;
  for (const [at, [type, held, own]] of columns.entries()) {
    const isList = /^'(\{|\[)/.test(held[0]);
    // Some drivers leave some arrays as text.
    const isReadable = items && !(isList && typeof items[0][`c${at}`] === "string");
    const tests = isList ? { contains: { contains: given }, null: null } : TESTS;
    const { policy, actions } = policyFor(`c${at}`, tests);
    const authz = createAuthz({ policy, ...source });
    const name = (app.isPostgres ? type[0](pgCore) : type[1](sqliteCore))
      .build(pgCore.pgTable("any", {})).getSQLType();
    for (const value of new Set([...own, "a", 1, true, NOON])) {
      const others = value === own[1] ? own : value === "a" ? FILLER : [];
      const access = authz.for({ id: "reader", value, others });
      for (const action of actions.filter((name) => value === own[0] || !name.endsWith("null"))) {
        const listed = await access.condition(`item.${action}`)
          .then((condition) => app.list("item", condition)).then(idsOf, (error) => error);
        const label = `${name} (c${at}) ${action} ${Deno.inspect(value)}`;
        if (listed instanceof PosternError && listed.message.includes(`c${at}"`)) {
          const isOwn = value === own[0] && held !== MIXED && !mayRefuse(name);
          if (action.endsWith("null") || isOwn) faults.push(label);
          continue;
        }
        const checked = await allowedOf(access, `link.${action}`, links);
        const asRead = isReadable ? await allowedOf(access, `item.${action}`, items) : checked;
        const isWithin = held === MIXED &&
          `${listed}`.split(",").every((id) => !id || checked.split(",").includes(id));
        if (isWithin || (listed === checked && listed === asRead)) agreed++;
        else faults.push(`${label}: lists ${listed}, allows ${checked} and ${asRead}`);
      }
    }
  }
  assert(faults.length === 0, faults.slice(0, 20).join("\n"));
  assert(agreed > 700, `${agreed} agreed`);
}

testRows(
  "each type and operator lists what it allows, or is refused by name",
  (place, kind) => compareColumns(place, kind, true),
  (kind, setup) => inSql(kind) && setup !== "d1",
);

testRows(
  "so does toDrizzle for an authz that has loaders and no rows",
  (place, kind) => compareColumns(place, kind, false),
  (kind, setup) => kind === "drizzle" && setup !== "d1",
);

if (Deno.env.get("POSTERN_TEST_CLIENTS")) {
  testOn(
    ["d1"],
    "each type and operator lists what it allows [client]",
    (place) => compareColumns(place, "catalogue", true),
  );
}
