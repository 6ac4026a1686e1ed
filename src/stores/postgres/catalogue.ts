/* Reads the columns of the app's tables from Postgres's catalogue. */
import { arrayLiteral, type Described, quotePath, type TypedColumn } from "../../sql/mod.ts";
import { fromText } from "./column_text.ts";
import { postgresColumn } from "./column_types.ts";
import type { Driver } from "./driver.ts";

interface Attribute {
  readonly name: string;
  readonly type: string;
  readonly oid: number;
  readonly isList: boolean;
  readonly labels: string[] | null;
  readonly isCollated: boolean | null;
  readonly isComputed: boolean;
  readonly default: string | null;
}

/** `own` is a column's type, `base` what a domain is over, and `item` what an array has. */
const ATTRIBUTES = `
  select json_agg(json_build_object(
    'name', a.attname, 'oid', base.oid::int8, 'isList', base.typcategory = 'A',
    'type', format_type(item.oid, greatest(a.atttypmod, own.typtypmod)),
    'labels', (select json_agg(enumlabel) from pg_enum where enumtypid = item.oid),
    'isCollated', (select not collisdeterministic from pg_collation where oid = a.attcollation),
    'isComputed', a.attidentity <> '' or a.attgenerated <> '',
    'default', coalesce(pg_get_expr(d.adbin, d.adrelid), own.typdefault)
  ) order by a.attnum)
  from pg_attribute a
  join pg_type own on own.oid = a.atttypid
  join pg_type base on base.oid = coalesce(nullif(own.typbasetype, 0), own.oid)
  join pg_type item on item.oid = case base.typcategory when 'A' then base.typelem else base.oid end
  left join pg_attrdef d on d.adrelid = a.attrelid and d.adnum = a.attnum
  where a.attrelid = to_regclass(t.path) and a.attnum > 0 and not a.attisdropped`;

const KEYS = `
  select json_agg(array(
    select attname from pg_attribute
    where attrelid = i.indrelid and attnum = any((i.indkey::int2[])[:i.indnkeyatts - 1])
  ) order by i.indisprimary desc)
  from pg_index i
  where i.indrelid = to_regclass(t.path) and i.indisunique and i.indpred is null
    and i.indexprs is null`;

/** A constant is a bare number or boolean, or quoted text with a cast. */
const CONSTANT = /^(?:([\d.]+|true|false)|'((?:[^']|'')*)'::[\w ."[\]]+)$/;

function defaultOf({ default: text, isComputed, oid, isList }: Attribute): unknown {
  if (isComputed) return undefined;
  if (text === null || /^NULL::[\w ."[\]]+$/.test(text)) return null;
  const [isConstant, bare, quoted] = CONSTANT.exec(text) ?? [];
  if (!isConstant) return undefined;
  return bare === "true" || bare === "false"
    ? bare === "true"
    : fromText(bare ?? quoted!.replaceAll("''", "'"), oid, isList);
}

function toColumn(attribute: Attribute): TypedColumn {
  const { name, type, labels, isList, isCollated } = attribute;
  const column = postgresColumn(name, type, labels ?? undefined);
  return { ...column, isList, isCollated: !!isCollated, default: defaultOf(attribute) };
}

export async function describe(db: Driver, names: readonly string[]): Promise<Described[]> {
  const [row] = await db.execute(
    `select json_agg(json_build_array((${ATTRIBUTES}), (${KEYS})) order by t.at)::text, now() is null
    from unnest($1::text[]) with ordinality t(path, at)`,
    [arrayLiteral(names.map(quotePath))],
  );
  const tables: [Attribute[] | null, string[][] | null][] = JSON.parse(row![0] ?? "[]");
  return tables.map(([columns, keys]) => ({
    columns: columns?.map(toColumn) ?? [],
    keys: keys ?? [],
  }));
}
