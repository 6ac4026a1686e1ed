// Every common type of column with every operator. It is a program, so that it can be given a zone.
import pg from "pg";
import postgres from "postgres";
import postgres3 from "postgres-3";
import { createAuthz, definePolicy, not, resource, where } from "@postern/authz";
import { toSql, toSqlText } from "@postern/authz/postgres";

const UUID = "abcdef00-0000-4000-a000-000000000001";
const OTHER = UUID.replace(/1$/, "2");
const NOON = new Date("2030-06-01T12:00:00Z");
const TIMES = ["2030-06-01 12:00:00.0007Z", "2030-06-01 08:00Z", "2030-06-02 00:00Z", "infinity"];
const DATES = [NOON, new Date("2030-06-01T00:00:00Z"), new Date(8.64e15), new Date(-8.64e15)];
const WORDS = ["a", "A", "b", "7", "07", "", UUID.toUpperCase(), OTHER];
const WORD_VALUES = ["a", "B", "7", 7, "", UUID, OTHER.toUpperCase()];
const WHOLE_VALUES = [7, "7", "07", "7.0", 7.5, 40_000, 2n ** 70n, -Infinity, "x"];
const FRACTIONS = ["7", "7.5", "0.1", "NaN", "Infinity", "16777216"];
const FRACTION_VALUES = [7, "7", 7.5, "7.50", 0.1, 0.100000001, 16777217, 1e300, Infinity, "NaN"];

/** The values that a column holds, and values of its kind to compare it with. */
const TYPES = {
  text: [WORDS, WORD_VALUES],
  "varchar(40)": [WORDS, WORD_VALUES],
  citext: [WORDS, WORD_VALUES],
  mood: [["sad", "ok", "7"], ["ok", "absent", 7, 8]],
  uuid: [[UUID, OTHER], [UUID, OTHER.toUpperCase(), "x", 7]],
  int2: [["7", "8", "32767"], WHOLE_VALUES],
  int4: [["7", "8", "40000"], WHOLE_VALUES],
  int8: [["7", "8", "9007199254740993"], [...WHOLE_VALUES, 2 ** 53, 9007199254740993n]],
  float4: [FRACTIONS, FRACTION_VALUES],
  float8: [FRACTIONS, FRACTION_VALUES],
  numeric: [[...FRACTIONS, "7.00", "7.50"], FRACTION_VALUES],
  bool: [["t", "f"], [true, false]],
  date: [TIMES, DATES],
  timestamp: [TIMES, DATES],
  timestamptz: [TIMES, DATES],
  jsonb: [['"a"', "7", "true", "null", '["a"]', '{"a":1}'], ["a", 7, true]],
  "text[]": [["{a,b}", "{}", "{NULL,7}", "{{a},{b}}", `{${UUID.toUpperCase()}}`], ["a", 7, UUID]],
  "int4[]": [["{7,8}", "{}", "{9}"], [7, "7", "07", 7.5]],
  "uuid[]": [[`{${UUID}}`, `{${OTHER}}`], [UUID.toUpperCase()]],
  "timestamptz[]": [['{"2030-06-01 12:00Z"}', "{infinity}", "{}"], [NOON]],
  "mood[]": [["{ok}", "{sad}"], ["ok", "absent"]],
};
const MISFITS = ["a", 1, NOON];
const FILLER = Array.from({ length: 40 }, (_, index) => index + 100);

function* testsOf(own) {
  for (const value of new Set([...own, ...MISFITS, null])) {
    yield value;
    for (const op of ["ne", "lt", "lte", "gt", "gte", "contains"]) yield { [op]: value };
  }
  yield { in: [] };
  yield { in: own.slice(0, 2) };
  yield { in: [...own, null] };
  if (own.some((value) => typeof value === "string")) {
    yield { in: [own[0], ...FILLER.map((n) => `w${n}`)] };
    yield { in: [7, ...FILLER] };
  }
}

/** The pairs that must give an answer, rather than fail by name. */
function isCommon(type, test, own) {
  const [op, value] = test?.constructor === Object ? Object.entries(test)[0] : ["eq", test];
  if (/^(jsonb|mood\[\]|date|timestamp)$/.test(type) || value !== own[0]) return false;
  return type.endsWith("[]") === (op === "contains");
}

const [url, name, schema] = Deno.args;
const connection = { search_path: `${schema}, public`, TimeZone: "Asia/Tokyo" };
const client = name === "pg"
  ? new pg.Client({ connectionString: url, options: `-c search_path=${schema},public` })
  : (name === "3" ? postgres3 : postgres)(url, { max: 1, connection, prepare: false });
if (name === "pg") await client.connect();
const run = async (text) => name === "pg" ? (await client.query(text)).rows : client.unsafe(text);
async function select(condition, table) {
  const options = { columns: { value: "the_column" } };
  if (name !== "pg") {
    const test = toSql(client, condition, options);
    return await client`select id from ${client(table)} where ${test} order by id`;
  }
  const { text, values } = toSqlText(condition, options);
  return (await client.query(`select id from "${table}" where ${text} order by id`, values)).rows;
}

const report = { agreed: 0, refused: 0, faults: [] };
for (const [type, [held, own]] of Object.entries(TYPES)) {
  const table = type.replace(/\W/g, "_") + "_rows";
  const values = [...held.map((text) => `'${text}'`), "null"].map((text, id) => `(${id}, ${text})`);
  await run(`create temp table ${table} (id int, the_column ${type});
    insert into ${table} values ${values}`);
  const rows = await run(`select id, the_column as value from ${table} order by id`);
  for (const test of testsOf(own)) {
    for (const negated of [false, true]) {
      const rule = negated ? not(where({ value: test })) : where({ value: test });
      const policy = definePolicy({
        resources: { row: resource() },
        baseline: { anyone: ["row.view"] },
      }).rules({ "row.view": rule });
      const access = createAuthz({ policy }).for(null);
      const expected = `${(await access.filter("row.view", [...rows])).map(({ id }) => id)}`;
      const found = await select(await access.condition("row.view"), table)
        .then((rows) => `${rows.map(({ id }) => id)}`, (error) => error.message);
      if (found === expected) report.agreed++;
      else if (found.includes("the_column") && !isCommon(type, test, own)) report.refused++;
      else {
        const shown = Deno.inspect(test, {
          breakLength: Infinity,
          iterableLimit: 3,
          compact: true,
        });
        report.faults.push(`${type} ${negated ? "not " : ""}${shown}: ${found} for ${expected}`);
      }
    }
  }
}
await client.end();
console.log(JSON.stringify(report));
