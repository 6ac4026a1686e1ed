import {
  type Column,
  type Dialect,
  every,
  type Fragment,
  fragment,
  type Source,
} from "../../sql/mod.ts";
import { itemsOf, keyTypeOf } from "./column_types.ts";
import { containment, equality, nullness, ordering, type Reading } from "./comparisons.ts";
import { idsQuery, keysOf, UNCACHED } from "./id_queries.ts";
import { holdsIds, keyIn, linkIn, spelledAsIn } from "./key_match.ts";

function refersTo(link: Column, key: Column, keys?: Source): Fragment {
  const type = keyTypeOf(key);
  if (type && type !== "text" && type === keyTypeOf(link)) {
    return every([fragment`${key.sql} = ${link.sql}`, UNCACHED]);
  }
  const { from, item } = itemsOf(link);
  const ids = fragment`select ${item.sql}::text from ${from}
    where ${holdsIds(item, true)} and ${item.sql}::text <> ''`;
  const spelled = keys ? spelledAsIn(keys, ids) : ids;
  return every([keyIn(key, spelled, { position: "required", isLink: true }), UNCACHED]);
}

export function postgresDialect(reading: Reading): Dialect {
  return {
    equals: (column, values, position) => equality(column, values, position, reading),
    isNull: nullness,
    orders: (column, op, value) => ordering(column, op, value, reading),
    contains: (column, value) => containment(column, value, reading),
    names(column, sets, matching) {
      const ids = idsQuery(sets, matching.schema);
      return (matching.isLink ? linkIn : keyIn)(column, ids, matching);
    },
    refersTo,
    namesRows: (link, { from, key, test }, matching) =>
      linkIn(link, keysOf(from, key, test), matching),
  };
}
