/* What a row has for each of Postgres's types, as `create table` or the catalogue spells them. */
import type { ColumnKind } from "../../policy/mod.ts";
import type { TypedColumn } from "../../sql/mod.ts";

const TYPES: readonly (readonly [spellings: RegExp, type: string, kind: ColumnKind])[] = [
  [/^text$/, "text", "text"],
  [/^(varchar|character varying)$/, "varchar", "text"],
  [/^(char|character|bpchar)$/, "bpchar", "text"],
  [/^uuid$/, "uuid", "uuid"],
  [/^(int2|small(int|serial))$/, "int2", "integer"],
  [/^(int4?|integer|serial)$/, "int4", "integer"],
  [/^(int8|big(int|serial))$/, "int8", "integer"],
  [/^(float4|real)$/, "float4", "float"],
  [/^(float8|double precision)$/, "float8", "float"],
  [/^(numeric|decimal)$/, "numeric", "decimal"],
  [/^bool(ean)?$/, "bool", "boolean"],
  [/^date$/, "date", "time"],
  [/^timestamp( without time zone)?$/, "timestamp", "time"],
  [/^(timestamptz|timestamp with time zone)$/, "timestamptz", "time"],
  [/^json$/, "json", "json"],
  [/^jsonb$/, "jsonb", "json"],
];

/** Types that every driver reads as the text that they cast to. */
const READ_AS_CAST = /(^|\.)(citext|ltree|name|cidr|macaddr8?|time( with(out)? time zone)?)$/;

/** A column that is no array. With `labels` it is an enum. */
export function postgresColumn(
  name: string,
  spelt: string,
  labels?: readonly string[],
): TypedColumn {
  const bare = spelt.toLowerCase().replace(/ ?\(.*\)/, "");
  const column = { name, isList: false, default: null };
  const known = !labels && TYPES.find(([spellings]) => spellings.test(bare));
  if (known) {
    const [, type, kind] = known;
    const length = type === "bpchar" ? Number(/\d+/.exec(spelt)?.[0] ?? 1) : undefined;
    return { ...column, type, kind, length };
  }
  return labels || READ_AS_CAST.test(bare)
    ? { ...column, type: spelt, kind: "text", cast: "text", labels }
    : { ...column, type: spelt, kind: "other" };
}
