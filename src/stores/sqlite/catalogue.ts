/* Reads the columns of the app's tables from SQLite's catalogue. */
import { type Described, literal, type TypedColumn } from "../../sql/mod.ts";
import { declaredColumn } from "./column_types.ts";
import type { Driver } from "./driver.ts";
import type { Statement } from "./statement.ts";

type Attribute = [name: string, type: string, given: string | null, key: number, hidden: number];

function statementFor(path: string): Statement {
  const [name, schema] = path.split(".").reverse().map(literal);
  const table = schema ? `${name}, ${schema}` : name;
  return {
    text: `select json_array(
      json((select json_group_array(json_array(name, type, dflt_value, pk, hidden))
        from pragma_table_xinfo(${table}))),
      json((select json_group_array(json((
        select json_group_array(c.name) from pragma_index_info(i.name${
      schema ? `, ${schema}` : ""
    }) c
      ))) from pragma_index_list(${table}) i where i."unique" and not i.partial)),
      (select sql from sqlite_master where type = 'table' and name = ${name} collate nocase)
    ) as v`,
    values: [],
  };
}

/** As the column would hold it. */
function constantOf(text: string, { kind }: TypedColumn): unknown {
  const [isConstant, word, number, quoted] =
    /^(?:(null|true|false)|([-+]?\d+(?:\.\d+)?)|'((?:[^']|'')*)')$/i.exec(text) ?? [];
  if (!isConstant) return undefined;
  if (word?.toLowerCase() === "null") return null;
  const value = word
    ? Number(word.toLowerCase() === "true")
    : number ?? quoted!.replaceAll("''", "'");
  if (kind === "text") return `${value}`;
  return /^[-+]?\d+(\.\d+)?$/.test(`${value}`) ? Number(value) : value;
}

export async function describe(driver: Driver, paths: readonly string[]): Promise<Described[]> {
  return (await driver.read(paths.map(statementFor))).map(([reply]) => {
    const [attributes, unique, sql]: [Attribute[], string[][], string | null] = JSON.parse(reply!);
    const primary = attributes.filter(([, , , key]) => key > 0).map(([name]) => name);
    // The catalogue does not say which column has a collation, nor anything of a view's.
    const isCollated = !sql || /\bcollate\b/i.test(sql);
    const columns = attributes.filter(([, , , , hidden]) => hidden !== 1)
      .map(([name, type, given, key, hidden]) => {
        const column = declaredColumn(name, type);
        const isComputed = hidden > 0 || (key > 0 && given === null);
        const value = isComputed ? undefined : given === null ? null : constantOf(given, column);
        return { ...column, isCollated: isCollated && column.kind === "text", default: value };
      });
    return { columns, keys: primary.length > 0 ? [primary, ...unique] : unique };
  });
}
