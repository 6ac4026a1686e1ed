/* A plan of fetches as the `with` clause of one statement. */
import type { Fetch, FetchPlan } from "../storage/mod.ts";
import { closure, type Move } from "./closure.ts";
import { among, idsHeldAs } from "./comparisons.ts";
import type { Dialect, Values } from "./dialect.ts";
import {
  every,
  type Fragment,
  fragment,
  joined,
  select,
  some,
  TRUE,
  verbatim,
} from "./fragment.ts";
import { quoteName } from "./naming.ts";
import { exact, Scope, valueFor } from "./scope.ts";
import { PRINT, type Ref, type TableOf, type TypedTable } from "./tables.ts";
import { testIn } from "./translate.ts";

/** The rows of one fetch, as a table of the statement. */
export interface FetchedTable {
  readonly alias: Fragment;
  readonly table: TypedTable;
  /** Each field, with its column as it is stored. */
  readonly columns: readonly (readonly [field: string, sql: Fragment])[];
}

export interface Reading {
  readonly head: Fragment;
  /** In the plan's order. */
  readonly tables: readonly FetchedTable[];
}

/** Not LIKE, whose pattern D1 limits to 50 bytes. */
function contains(scope: Scope, { fields, text }: NonNullable<Fetch["containing"]>): Fragment {
  return some(fields.map((field) => {
    const value = fragment`lower(cast(${scope.column(field).bare} as text))`;
    return fragment`replace(${value}, lower(${text}), '') <> ${value}`;
  }));
}

/** The ids in a column as `foldId` gives them, to be ordered by code point; undefined if SQL cannot tell. */
function foldedIds(scope: Scope, field: string): Ref | undefined {
  const column = scope.column(field);
  const { kind, isList, length, sql } = column;
  if (isList || length || !["text", "uuid", "integer"].includes(kind)) return undefined;
  const asText = { ...column, kind: "text" as const, isCollated: true };
  const text = scope.dialect.exactly({ ...asText, sql: fragment`cast(${sql} as text)` });
  // A dialect's `folded` may also lower what only looks like a UUID.
  const folded = fragment`(case when ${text} like '________-____-____-____-____________'
    and ${text} <> lower(${text}) and length(replace(${text}, '-', '')) = 32
    and ltrim(${text}, '0123456789abcdefABCDEF-') = '' then lower(${text}) else ${text} end)`;
  return { ...asText, sql: kind === "text" ? folded : fragment`(${text})` };
}

export function readingOf(plan: FetchPlan, dialect: Dialect, tableOf: TableOf): Reading {
  const scopeOn = (table: TypedTable) =>
    new Scope({ dialect, tableOf, table, alias: table.name, depth: 0, anyCase: false });
  const found = new Map<string, Scope>();
  const definitions: Fragment[] = [];

  function isAmong(
    scope: Scope,
    id: Ref,
    { value, from, where }: Values,
    head?: Fragment,
  ): Fragment {
    const query = select(valueFor(scope, value, id), from, where);
    return dialect.within(exact(scope, id), "few", false)!(
      head ? fragment`${head} ${query}` : query,
    );
  }

  /** A fetch's field passes `test`, which is given one id at a time. */
  function having(scope: Scope, field: string, test: (id: Ref) => Fragment): Fragment {
    const { value, from, where } = scope.idsIn(field);
    if (!from) return test(value);
    return fragment`exists (${select(verbatim("1"), from, every([where, test(value)]))})`;
  }

  /** By the fetch's own ids, and those of earlier stages. */
  function isWanted(scope: Scope, { field, ids, from, all }: Fetch): Fragment {
    if (all) return TRUE;
    return having(scope, field, (id) =>
      some([
        among(scope, id, idsHeldAs(id, ids)).matches,
        ...from.filter(({ fetch }) => found.has(fetch))
          .map((source) => isAmong(scope, id, found.get(source.fetch)!.rowsWith(source.field))),
      ]));
  }

  function testsOf(stage: readonly Fetch[], scopes: readonly Scope[]): Fragment[] {
    const tests = stage.map((fetch, at) => isWanted(scopes[at]!, fetch));
    const keys = () => stage.map(({ field }, at) => scopes[at]!.idsIn(field).value);
    const up = stage.flatMap(({ from }, of) =>
      from.flatMap(({ fetch, field }): Move | [] => {
        const after = stage.findIndex(({ name }) => name === fetch);
        if (after < 0) return [];
        return { ...scopes[after]!.rowsWith(field), of, after, column: keys()[after]! };
      })
    );
    if (up.length === 0) return tests;
    const seeds = keys().map((value, of) => ({
      of,
      value,
      from: scopes[of]!.from,
      where: tests[of]!,
    }));
    const { head, alias, ids } = closure(scopes[0]!, keys(), seeds, up);
    return keys().map((key, at) =>
      isAmong(scopes[at]!, key, { value: ids[at]!, from: alias, where: TRUE }, head)
    );
  }

  for (const stage of plan) {
    const scopes = stage.map(({ resource }) => scopeOn(tableOf(resource)));
    const tests = testsOf(stage, scopes);
    for (const [at, { name, only, containing, onward, limit }] of stage.entries()) {
      const scope = scopes[at]!;
      const alias = `${found.size + 1} ${name}`.slice(0, 15);
      const ids = onward && foldedIds(scope, onward.field);
      const where = every([
        tests[at]!,
        only ? testIn(scope, only, tableOf) : TRUE,
        containing ? contains(scope, containing) : TRUE,
        ids ? dialect.orders(ids, ">=", onward.id) : TRUE,
      ]);
      // D1 would read the bare name of a column that has been dropped as text.
      const columns = [...scope.table.columns.values()]
        .map(({ name }) => `${quoteName(scope.table.name)}.${quoteName(name)}`);
      const query = select(verbatim([...new Set(columns)].join(", ")), scope.from, where);
      const sorted = ids ? fragment`${query} order by ${dialect.exactly(ids)}` : query;
      const end = verbatim(limit === undefined || (onward && !ids) ? "" : ` limit ${limit}`);
      definitions.push(fragment`${verbatim(quoteName(alias))} as materialized (${sorted}${end})`);
      found.set(name, scopeOn({ ...scope.table, name: alias, path: quoteName(alias) }));
    }
  }
  return {
    head: fragment`with ${joined(definitions, ", ")}`,
    tables: [...found.values()].map((scope, at) => {
      const columnOf = (field: string) => scope.column(field).bare;
      const columns = [...scope.table.columns.keys()].map((field) =>
        [field, columnOf(field)] as const
      );
      if (scope.table.print) columns.push([PRINT, scope.table.print(columnOf)]);
      return { alias: scope.from, table: tableOf(plan.flat()[at]!.resource), columns };
    }),
  };
}
