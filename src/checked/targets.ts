/* Finds the stored rows that a statement would change, and names them again for the write itself. */
import { and, type Column, eq, isSQLWrapper, or, type SQL, sql } from "drizzle-orm";
import { fieldsNamed, type Subject } from "../policy/mod.ts";
import { type Fragment, fragment, joined, quoteName, verbatim } from "../sql/mod.ts";
import { gated } from "../stores/drizzle/internal.ts";
import { invalid, show, toComparable } from "../support/mod.ts";
import type { Write } from "./builders.ts";
import type { Builders, Values } from "./drizzle.ts";
import type { Recalled, Site } from "./site.ts";
import type { CheckedTable } from "./tables.ts";
import { around, digestOf, printOf } from "./unchanged.ts";
import { hasCallback } from "./values.ts";
import { gateAt, OwnSql } from "./visible.ts";

/** Each row is judged by itself, and all of them are held in memory meanwhile. */
export const MAX_ROWS = 10_000;
/** D1 takes 100 parameters, and each value of a conflict's target is bound twice. */
const VALUES_IN_A_LOOKUP = { postgres: 500, sqlite: 40 };

export interface Found {
  readonly row: Subject;
  /** As JSON that the database wrote, since a JavaScript value may not be exact. */
  readonly key: string;
  readonly print: string;
  /** For an upsert: the index of the values that conflict with it. */
  readonly at?: number;
}

export function own(fragment: Fragment): SQL {
  return sql`${sql.param(new OwnSql(fragment))}`;
}

/** Drizzle's builders, for the statements that the handle makes for a write. */
export function buildersAt(site: Site): Builders {
  return gated(site.db, gateAt(site, true));
}

export function tooManyRows({ kind, target }: Write): Error {
  return invalid(
    `Cannot ${kind} more than ${MAX_ROWS} rows of ${
      show(target.typed.name)
    } at once, since each is ` +
      "checked: write them in parts",
  );
}

export class Targets {
  #site: Site;
  readonly #write: Write;
  readonly #table: CheckedTable;
  readonly #key: readonly string[];
  readonly #recalled: Recalled | undefined;

  /** `recalled` has the one row that the write's `where` names, which then need not be looked for. */
  constructor(site: Site, write: Write, recalled?: Recalled) {
    this.#recalled = recalled;
    const { typed, columns } = write.target;
    const key = typed.keys.find((key) => key.every((field) => field in columns));
    if (!key) {
      throw invalid(
        `Cannot change rows of ${
          show(typed.name)
        }, which has no key to tell them by: declare its ` +
          "primary key in the Drizzle table",
      );
    }
    [this.#site, this.#write, this.#table, this.#key] = [site, write, write.target, key];
  }

  moveTo(site: Site): void {
    this.#site = site;
  }

  /** The rows that the user may view and that the statement's `where` finds. */
  async matching(): Promise<Found[]> {
    if (this.#recalled) return [{ row: this.#recalled.row, key: "", print: this.#recalled.digest }];
    const found = await this.#select(this.#isMatched());
    if (found.length > MAX_ROWS) throw tooManyRows(this.#write);
    return found;
  }

  /** The rows that these values would conflict with, whether or not the user may view them. */
  async conflicting(rows: readonly Values[]): Promise<Found[]> {
    const { target = [], targetWhere } = this.#write.conflict!;
    const fields = [target].flat().map((column) => this.#fieldOf(column));
    const seen = new Set<string>();
    const tests = rows.flatMap((row, at) => {
      const values = fields.map((field) =>
        field in row ? row[field] : this.#table.typed.columns.get(field)!.default
      );
      if (values.some((value) => value === undefined || value === null)) return [];
      if (values.some(isSQLWrapper)) {
        throw this.#unclear("its target has an sql expression for a value");
      }
      const text = toComparable(values);
      if (seen.size === seen.add(text).size) {
        throw this.#unclear("two of its rows are the same one");
      }
      const test = and(...fields.map((field, at) => eq(this.#table.columns[field]!, values[at])))!;
      return { at, test };
    });
    const limit = VALUES_IN_A_LOOKUP[this.#site.isPostgres ? "postgres" : "sqlite"];
    const size = Math.max(1, Math.floor(limit / fields.length));
    const found: Found[] = [];
    for (let start = 0; start < tests.length; start += size) {
      const some = tests.slice(start, start + size);
      const marks = some.map(({ at, test }) =>
        sql`case when ${test} then ${sql.raw(`'${at},'`)} else '' end`
      );
      const test = and(or(...some.map(({ test }) => test)), targetWhere && sql`(${targetWhere})`)!;
      found.push(...await this.#select(test, sql.join(marks, sql` || `)));
    }
    // A collation may take two values for the same.
    if (
      found.some(({ at }) => isNaN(at!)) || new Set(found.map(({ key }) => key)).size < found.length
    ) {
      throw this.#unclear("two of its rows are the same one");
    }
    return found;
  }

  /** The row is one of these. */
  among(found: readonly Found[]): SQL {
    if (this.#recalled) return this.#write.where!;
    const keys = `[${found.map(({ key }) => key)}]`;
    const names = this.#key.map((field) => quoteName(this.#table.typed.columns.get(field)!.name));
    const query = this.#site.isPostgres
      ? fragment`select ${verbatim(names.join(", "))} from json_populate_recordset(null::${
        verbatim(this.#table.typed.path)
      }, ${keys}::text::json)`
      : fragment`select ${
        verbatim(names.map((_, at) => `value ->> ${at}`).join(", "))
      } from json_each(${keys})`;
    return own(
      fragment`(${joined(this.#key.map((field) => this.#column(field)), ", ")}) in (${query})`,
    );
  }

  /**
   * These rows are as they were, and the statement still finds them. On Postgres it locks them, and
   * fails rather than wait: whoever holds one may be about to commit a revocation too.
   */
  unchanged(found: readonly Found[]): SQL {
    const { isPostgres } = this.#site;
    const [before, after] = around(found.map(({ print }) => print), isPostgres);
    const from = fragment`${before}select ${this.#print} as v from ${
      verbatim(this.#table.typed.path)
    }`;
    const isStill = this.#write.kind === "insert" || this.#recalled
      ? sql``
      : sql` and ${this.#isMatched()}`;
    const lock = verbatim(isPostgres ? ` for ${this.#lock} skip locked` : "");
    return sql`${own(from)} where ${this.among(found)}${isStill}${own(fragment`${lock}${after}`)}`;
  }

  /** The row's key, as `Found` has it. */
  get key(): SQL {
    const { typed } = this.#table;
    if (!this.#site.isPostgres) {
      return own(
        fragment`json_array(${joined(this.#key.map((field) => this.#column(field)), ", ")})`,
      );
    }
    const pairs = this.#key.map((field) =>
      fragment`${typed.columns.get(field)!.name}::text, ${this.#column(field)}`
    );
    return own(fragment`json_build_object(${joined(pairs, ", ")})::text`);
  }

  get #lock(): string {
    return this.#write.kind === "delete" ? "update" : "no key update";
  }

  /** Postgres tells each version of a row. SQLite has no locks to wait for, so a counter must not count. */
  get #print(): Fragment {
    const { resource, typed } = this.#table;
    const { isPostgres, outside: { definition } } = this.#site;
    if (this.#recalled) return digestOf([...typed.columns.keys()].map((one) => this.#column(one)));
    if (isPostgres) return verbatim("row(tableoid, ctid, xmin)::text");
    const named = hasCallback(definition, this.#table, "delete")
      ? typed.columns.keys()
      : fieldsNamed(definition, resource);
    const fields = [...new Set([...this.#key, ...named])].filter((field) =>
      typed.columns.has(field)
    );
    return printOf(fields.map((field) => this.#column(field)), false);
  }

  #column(field: string): Fragment {
    const { name, columns } = this.#table.typed;
    return verbatim(`${quoteName(name)}.${quoteName(columns.get(field)!.name)}`);
  }

  /** The subquery is rewritten as any read is, so `where` sees only what the user may. */
  #isMatched(): SQL {
    const { table, columns } = this.#table;
    const key = sql.join(this.#key.map((field) => columns[field]!), sql`, `);
    const { where } = this.#write;
    return sql`(${key}) in (select ${key} from ${table}${where && sql` where ${where}`})`;
  }

  /** Inside a transaction of Postgres's, it locks the rows. */
  async #select(test: SQL, marks?: SQL): Promise<Found[]> {
    const { isPostgres, tx } = this.#site;
    const { table, columns } = this.#table;
    const query = buildersAt(this.#site).select({
      row: columns,
      key: this.key.as("~key"),
      print: own(this.#print).as("~print"),
      ...marks && { at: marks.as("~at") },
      // Hyperdrive never caches a statement that calls now().
      ...isPostgres && { now: sql`now() is null`.as("~now") },
    }).from(table).where(test).limit(MAX_ROWS + 1);
    const inOrder = this.#key.map((field) => columns[field]!);
    const rows = await (isPostgres && tx ? query.orderBy(...inOrder).for(this.#lock) : query);
    return (rows as unknown as Found[])
      .map(({ row, key, print, at }) => ({ row, key, print, at: Number(`${at}`.slice(0, -1)) }));
  }

  #fieldOf(column: Column): string {
    const found = Object.entries(this.#table.columns).find(([, one]) => one === column);
    if (!found) throw this.#unclear("its target is not made of the table's columns");
    return found[0];
  }

  #unclear(why: string): Error {
    return invalid(
      `Cannot check an upsert of ${
        show(this.#table.typed.name)
      }: ${why}; select the rows, and then ` +
        "insert or update them",
    );
  }
}
