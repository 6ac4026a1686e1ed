// The app's own tables in SQLite.
import { toSqlText } from "@postern/authz/sqlite";

const snake = (field) => field.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

/** Makes a table of rows, with arrays as JSON and dates as milliseconds, and returns its name. */
export async function createTable({ run, name }, table, columns, rows) {
  const fields = Object.keys(columns);
  const full = `${name}_${table}`;
  await run(`create table ${full} (${fields.map((field) => `${snake(field)} ${columns[field]}`)})`);
  const plain = (value) => value instanceof Date ? value.getTime() : value;
  await run(
    `insert into ${full} select ${fields.map((_, at) => `value ->> ${at}`)} from json_each(?)`,
    JSON.stringify(rows.map((row) => fields.map((field) => plain(row[field])))),
  );
  return full;
}

export async function idsWhere({ run }, table, condition, options) {
  const { text, values } = toSqlText(condition, options);
  return (await run(`select id from ${table} where ${text} order by id`, ...values))
    .map(({ id }) => id);
}

/** The steps of a query's plan, one on each line. */
export async function planOf({ run }, text, values) {
  const steps = await run(`explain query plan ${text}`, ...values);
  return steps.map(({ detail }) => detail).join("\n");
}
