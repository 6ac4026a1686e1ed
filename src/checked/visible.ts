/*
 * Rewrites a statement so that each table in it holds only what the user may view. A table is
 * replaced where it stands, by a subquery of its name. Unlike a `with` that hides it, that also
 * covers a name with a schema, leaves the policy's subqueries alone, and lets `for update` lock.
 */
import type { UntypedAccess } from "../access/mod.ts";
import { isHidden } from "../policy/mod.ts";
import {
  bound,
  type Fragment,
  fragment,
  joined,
  quoteName,
  select,
  tablesIn,
  translate,
  TRUE,
  unwrapped,
  verbatim,
} from "../sql/mod.ts";
import type { Gate, Query } from "../stores/drizzle/internal.ts";
import { invalid } from "../support/mod.ts";
import { type Grouping, type Outline, outlineOf, type Reference } from "./outline.ts";
import type { Conditions, Site } from "./site.ts";
import type { CheckedTable } from "./tables.ts";
import { type Edit, edited, parametersOf } from "./edits.ts";
import { folded, is, isName } from "./tokens.ts";
import { isStale } from "./unchanged.ts";

const ROW_IDS = ["rowid", "oid", "_rowid_"];

class Rewriting {
  readonly #site: Site;
  readonly #outline: Outline;
  readonly #access: UntypedAccess;
  readonly #fence: Fragment;
  readonly #tests: Conditions;

  /** With `isFenced`, Postgres cannot try the statement's own tests on a row before the policy's. */
  constructor(site: Site, outline: Outline, isFenced: boolean) {
    this.#fence = verbatim(isFenced ? " offset 0" : "");
    this.#site = site;
    this.#outline = outline;
    this.#access = site.reader;
    this.#tests = site.attempt ?? new Map();
  }

  async edits(): Promise<Edit[]> {
    const { tables } = this.#site.ground;
    const { references, groupings, defined } = this.#outline;
    for (const name of defined) tables.refuseAsDefinition(name);
    const checked = references.flatMap((reference) => {
      const table = tables.read(reference.path);
      return table ? { reference, table } : [];
    });
    const grouped = new Set<Reference>();
    const additions = groupings.flatMap((grouping) =>
      checked.flatMap(({ reference, table }) => {
        if (!this.#groupsByKey(grouping, reference, table)) return [];
        grouped.add(reference);
        const columns = this.#used(table).map(([, name]) =>
          `${quoteName(reference.alias)}.${name}, `
        );
        return { start: grouping.start, end: grouping.start, sql: verbatim(columns.join("")) };
      })
    );
    const replacements = await Promise.all(checked.map(async ({ reference, table }) => {
      const alias = verbatim(reference.hasAlias ? "" : ` ${quoteName(table.typed.name)}`);
      const rows = await this.#rowsOf(table, grouped.has(reference));
      return {
        start: reference.start,
        end: reference.end,
        sql: fragment`(${rows}${this.#fence})${alias}`,
      };
    }));
    return [
      ...additions,
      ...replacements,
      ...this.#schemasBefore(checked.map((one) => one.reference)),
    ];
  }

  /** A subquery has no schema, so `"app"."tasks"."id"` must lose its own. */
  #schemasBefore(references: readonly Reference[]): Edit[] {
    const { tokens } = this.#outline;
    const paths = references.filter(({ path, hasAlias }) => path.length === 2 && !hasAlias);
    return paths.length === 0 ? [] : tokens.flatMap((token, at) => {
      const table = tokens[at + 2];
      const isPath = isName(token) && is(tokens[at + 1], ".") && is(tokens[at + 3], ".") &&
        paths.some(({ path }) => path[0] === token.text && path[1] === table!.text);
      return isPath ? { start: token.start, end: table!.start, sql: verbatim("") } : [];
    });
  }

  /** Postgres lets a table's key stand for its other columns, but does not know a subquery's. */
  #groupsByKey(grouping: Grouping, reference: Reference, table: CheckedTable): boolean {
    if (!this.#site.isPostgres || !grouping.references.includes(reference)) return false;
    const { typed, resource } = table;
    const isGrouped = (field: string) =>
      grouping.columns.some((path) =>
        path.at(-1) === typed.columns.get(field)?.name &&
        (path.at(-2) ?? reference.alias) === reference.alias
      );
    return !!typed.hasPrimaryKey &&
      typed.keys[0]!.every((field) => isGrouped(field) && !isHidden(resource, field));
  }

  /** The fields that the statement may use, each with its quoted column. */
  #used({ typed }: CheckedTable): (readonly [field: string, column: string])[] {
    const { names, usesWholeRows } = this.#outline;
    return [...typed.columns]
      .filter(([, { name }]) => usesWholeRows || names.has(folded(name, this.#site.isPostgres)))
      .map(([field, { name }]) => [field, quoteName(name)]);
  }

  async #rowsOf(table: CheckedTable, isGrouped: boolean): Promise<Fragment> {
    const { resource: { name, restrictions }, typed } = table;
    const hides = [...restrictions.values()].some(({ view }) => view);
    const columns = hides || isGrouped
      ? this.#used(table).map(([field, column]) => this.#columnOf(table, field, column, isGrouped))
      : [verbatim("*")];
    const rowIds = ROW_IDS.filter((id) => !this.#site.isPostgres && this.#outline.names.has(id));
    const [test, ...list] = await Promise.all([
      this.#test(table, `${name}.view`),
      ...columns,
      ...rowIds.map((id) => verbatim(`${id} as ${id}`)),
    ]);
    return select(list.length > 0 ? joined(list, ", ") : verbatim("1"), verbatim(typed.path), test);
  }

  async #columnOf(table: CheckedTable, field: string, column: string, isGrouped: boolean) {
    const permission = table.resource.restrictions.get(field)?.view;
    const test = permission ? await this.#test(table, permission) : TRUE;
    const { type, isList } = table.typed.columns.get(field)!;
    // The type json has no equality, which grouping takes.
    const cast = isGrouped && type === "json" ? `::jsonb${isList ? "[]" : ""}` : "";
    const value = verbatim(`${quoteName(table.typed.name)}.${column}${cast}`);
    if (test === TRUE) return cast ? fragment`${value} as ${verbatim(column)}` : value;
    // In SQLite a subquery keeps the column's affinity, which `case` would lose.
    const masked = this.#site.isPostgres
      ? fragment`case when ${unwrapped(test)} then ${value} end`
      : fragment`(${select(value, undefined, test)})`;
    return fragment`${masked} as ${verbatim(column)}`;
  }

  #test({ typed }: CheckedTable, permission: string): Promise<Fragment> {
    const access = this.#access;
    const { dialect } = this.#site.kind;
    const test = this.#tests.get(permission) ??
      access.condition(permission).then((condition) =>
        translate(condition, dialect, typed, tablesIn(access.engine.rows!.tables))
      );
    this.#tests.set(permission, test);
    return test;
  }
}

/** A parameter that stands for SQL of the handle's own, which is put in as it is. */
export class OwnSql {
  readonly sql: Fragment;

  constructor(sql: Fragment) {
    this.sql = sql;
  }
}

/** A value that Postgres could not cast or divide by. It may be in a row that the user may not view. */
function isDataFault(error: unknown): boolean {
  const { code, cause } = Object(error);
  return /^22...$/.test(code) || (!!cause && isDataFault(cause));
}

/** Whether a cast or a division follows where the statement's tests begin. */
function mayFault({ tokens }: Outline): boolean {
  const first = tokens.findIndex((token) => is(token, "where", "on", "having"));
  return first >= 0 && tokens.slice(first).some((token) => is(token, ":", "cast", "/", "%"));
}

/**
 * `isOwn` is for a statement that the handle made for a write, whose target stays whole. A fence
 * keeps the planner from an index, so it is for a second try, or for a transaction, which has none.
 */
export function gateAt(site: Site, isOwn: boolean): Gate {
  return async (query, failure) => {
    const { isPostgres, tx, db } = site;
    if (failure && !(isPostgres && !tx && isDataFault(failure) && !isStale(failure))) throw failure;
    const outline = outlineOf(query.sql, isPostgres, isOwn);
    const isFenced = !!failure || (isPostgres && !!tx && mayFault(outline));
    return [db, await rewritten(site, query, outline, isFenced)];
  };
}

async function rewritten(
  site: Site,
  query: Query,
  outline: Outline,
  isFenced: boolean,
): Promise<Query> {
  const parameters = parametersOf(outline.tokens, (at) => {
    // It would otherwise be given a value of the policy's.
    if (at >= query.params.length) {
      throw invalid("Cannot run SQL with a parameter that has no value");
    }
    const value = query.params[at];
    return value instanceof OwnSql ? value.sql : bound([value]);
  });
  const edits = await new Rewriting(site, outline, isFenced).edits();
  const { strings, values } = site.kind.fitted(
    edited(query.sql, [...edits, ...parameters]),
  );
  return {
    sql: strings.reduce((text, string, at) => text + (site.isPostgres ? `$${at}` : "?") + string),
    params: values.map((value) => Array.isArray(value) ? value[0] : value),
  };
}
