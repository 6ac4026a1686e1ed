/* A recursive query, for resources that are inside themselves or each other. */
import { every, type Fragment, fragment, joined, select, verbatim } from "./fragment.ts";
import { quoteName } from "./naming.ts";
import { holds, type Scope } from "./scope.ts";
import type { Ref } from "./tables.ts";

/** Some ids of the member with the number `of`. */
export interface Found {
  readonly of: number;
  readonly value: Ref;
  readonly from?: Fragment;
  readonly where: Fragment;
}

/** More ids: those in the rows whose `column` holds an id that was found, of the member `after`. */
export interface Move extends Found {
  readonly from: Fragment;
  readonly after: number;
  readonly column: Ref;
}

export interface Closure {
  /** A `with` clause. */
  readonly head: Fragment;
  readonly alias: Fragment;
  /** By member: the ids that were found. A row has one of them, and null for the others. */
  readonly ids: readonly Ref[];
}

/** `keys` are the members' ids. `union` drops what it has seen, so a cycle in the data ends. */
export function closure(
  scope: Scope,
  keys: readonly Ref[],
  seeds: readonly Found[],
  moves: readonly Move[],
): Closure {
  const { dialect } = scope;
  const alias = verbatim(quoteName(`chain ${scope.depth + 1}`));
  const names = keys.map((_, at) => verbatim(keys.length > 1 ? `"id ${at + 1}"` : '"id"'));
  const ids = keys.map((key, at) => {
    const sql = fragment`${alias}.${names[at]!}`;
    return { ...key, sql, bare: sql };
  });
  const columnsOf = ({ of, value }: Found) =>
    joined(
      keys.map((key, at) =>
        dialect.declared(at === of ? dialect.convert(value, key) : verbatim("null"), key)
      ),
      ", ",
    );
  const found = dialect.unionAll(
    seeds.map((seed) => select(columnsOf(seed), seed.from, seed.where)),
  );
  const first = keys.length === 1 && seeds[0]?.from ? dialect.seeds?.(found) ?? found : found;
  const rest = dialect.recur(
    alias,
    moves.map((move) => ({
      select: columnsOf(move),
      from: move.from,
      where: every([holds(scope, move.column, ids[move.after]!), move.where]),
    })),
  );
  const head = fragment`with recursive ${alias}(${
    joined(names, ", ")
  }) as (${first} union ${rest})`;
  return { head, alias, ids };
}
