/* Sets of ids as queries of one text column. Each is found from the top down, through indexes. */
import { type Fragment, fragment, joined, verbatim } from "../../sql/mod.ts";
import type { Column, Cycle, Ids, Step } from "../dialect.ts";
import { fromIds, linkIn, listedIds, spelledAsIn } from "./key_match.ts";

/** Hyperdrive never caches a statement that calls now(), so a revocation or a move is seen at once. */
export const UNCACHED: Fragment = verbatim("now() is not null");

/** The keys of the rows that pass a test. To a check, a link of "" names nothing. */
export function keysOf(from: Fragment, key: Column, test: Fragment): Fragment {
  return fragment`select ${key.sql}::text collate "default" from ${from}
    where ${test} and ${key.sql}::text <> '' and ${UNCACHED}`;
}

function childrenOf(step: Step, above: Fragment, schema?: string): Fragment {
  const { from, key, field, anyCase } = step;
  const ids = anyCase ? spelledAsIn({ from, column: field }, above) : above;
  return keysOf(from, key, linkIn(field, ids, { position: "required", isLink: true, schema }));
}

/** `union` drops what has been found before, so a cycle in the data ends where it closes. */
function closure({ alias, seeds, steps }: Cycle, schema?: string): Fragment {
  const numbered = (queries: (readonly [number, Fragment])[]) =>
    joined(
      queries.map(([kind, ids]) =>
        fragment`select ${verbatim(`${kind}`)}, "postern id" ${fromIds(ids)}`
      ),
      " union all ",
    );
  const kind = (table: Fragment, number: number) =>
    fragment`select "postern found" from ${table} where "postern kind" = ${verbatim(`${number}`)}`;
  // A recursive query may name itself only once, and the steps need it more often.
  const last = verbatim('"postern last"');
  return fragment`with recursive ${alias}("postern kind", "postern found") as (
    (${numbered(seeds.flatMap((sets, at) => sets.map((ids) => [at, idsQuery([ids], schema)])))})
    union (
      with ${last} as materialized (table ${alias})
      ${
    numbered(steps.map((step) => [step.child, childrenOf(step, kind(last, step.parent), schema)]))
  }
    )
  ) ${kind(alias, 0)}`;
}

function queryOf(ids: Ids, schema?: string): Fragment {
  if (ids.kind === "listed") return listedIds(ids.ids);
  if (ids.kind === "stored") return ids.query;
  if (ids.kind === "cycle") return closure(ids, schema);
  // Named, since the test mentions it more than once and each level would multiply the text.
  return fragment`with "postern above" as materialized (${idsQuery(ids.of, schema)})
    ${childrenOf(ids, verbatim('table "postern above"'), schema)}`;
}

export function idsQuery(sets: readonly Ids[], schema?: string): Fragment {
  return joined(sets.map((ids) => fragment`(${queryOf(ids, schema)})`), " union all ");
}
