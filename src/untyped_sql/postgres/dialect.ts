import type { StoredGrants } from "../../policy/mod.ts";
import { namingOf } from "../naming.ts";
import { translate } from "../translate.ts";
import {
  every,
  type Fragment,
  fragment,
  select,
  type SqlOptions,
  type Values,
} from "../../sql/mod.ts";
import type { Column, Dialect, Source } from "../dialect.ts";
import { itemsOf } from "./column_types.ts";
import { containment, equality, nullness, ordering, type Reading } from "./comparisons.ts";
import { idsQuery, keysOf, UNCACHED } from "./id_queries.ts";
import { holdsIds, keyIn, linkIn, spelledAsIn } from "./key_match.ts";

function refersTo(link: Column, key: Column, keys?: Source): Fragment {
  const { from, item } = itemsOf(link);
  const ids = fragment`select ${item.sql}::text from ${from}
    where ${holdsIds(item, true)} and ${item.sql}::text <> ''`;
  const spelled = keys ? spelledAsIn(keys, ids) : ids;
  return every([keyIn(key, spelled, { position: "required", isLink: true }), UNCACHED]);
}

export type { Reading };

export function untypedPostgres(
  condition: unknown,
  options: SqlOptions,
  reading: Reading,
  stored: (grants: StoredGrants) => Values,
): Fragment {
  const dialect: Dialect = {
    storedIds(grants) {
      const { value, from, where } = stored(grants);
      return select(value.sql, from, every([UNCACHED, where]));
    },
    numberIn: ({ sql }) =>
      fragment`case when ${sql}::text collate "C" ~ '^-?(0|[1-9][0-9]{0,254})([.][0-9]{1,255})?$' then ${sql}::text::numeric end`,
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
  return translate(condition, dialect, namingOf(options));
}
