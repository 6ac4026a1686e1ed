// Every common type of column with every operator. It is a program, so that it can be given a zone.
import pg from "pg";
import postgres from "postgres";
import postgres3 from "postgres-3";
import { createAuthz, definePolicy, not, resource, where } from "@postern/authz";
import { toSql, toSqlText } from "@postern/authz/postgres";
import { NOON, TYPES } from "./column_values.ts";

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
