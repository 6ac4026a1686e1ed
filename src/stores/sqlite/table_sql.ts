import type { Filter } from "../../policy/mod.ts";
import {
  backticked,
  columnName,
  type Described,
  type Fragment,
  fragment,
  joined,
  quotePath,
  verbatim,
} from "../../sql/mod.ts";
import { byId, type Row, type Selection, type Shape } from "../../storage/mod.ts";
import { invalid, show, suggest } from "../../support/mod.ts";
import { toTypes } from "./column_types.ts";
import { columnType, type FieldCodec, fieldCodec } from "./field_codec.ts";
import { OVERTAKEN } from "./retrying.ts";
import { failing, jsonChunks, wordsOf } from "./statement.ts";
import { recordFilters } from "./record_filters.ts";
import { checkTypes, type SqliteSqlOptions } from "./to_sql.ts";

const QUOTED_VALUE = /X?'[^']*(?:''[^']*)*'|[^,]+/g;

/** In pairs, since D1 nests expressions 100 deep at most. */
function commaSeparated(parts: readonly Fragment[]): Fragment {
  if (parts.length === 1) return parts[0]!;
  const half = parts.length >> 1;
  const [left, right] = [parts.slice(0, half), parts.slice(half)].map(commaSeparated);
  return fragment`(${left!} || ',' || ${right!})`;
}

/** The statements on one of the app's tables. Each row comes back as one text. */
export class TableSql {
  readonly #table: Fragment;
  readonly #filters: (described: Described) => (filter: Filter) => Fragment;
  #testOf: ((filter: Filter) => Fragment) | undefined;
  readonly #codecs: ReadonlyMap<string, FieldCodec>;
  readonly #row: Fragment;

  constructor(name: string, options: SqliteSqlOptions, shape: Shape) {
    checkTypes(options);
    const given = toTypes(options.types);
    for (const field of given.keys()) {
      if (shape.fields.has(field)) continue;
      throw invalid(`Unknown field ${show(field)} in types${suggest(field, shape.fields.keys())}`);
    }
    const fields = [...shape.fields];
    const types = new Map(
      fields.map(([field]) => [field, columnType(shape, field, given.get(field))]),
    );
    const columnOf = (field: string) => ({
      sql: verbatim(backticked(quotePath(columnName(field, options.columns)))),
      type: types.get(field)!,
    });
    this.#table = verbatim(backticked(quotePath(name)));
    this.#filters = (described) => recordFilters(name, options, shape, types, described);
    this.#codecs = new Map(
      fields.map(([field, kind]) => [field, fieldCodec(field, columnOf(field), kind)]),
    );
    this.#row = commaSeparated(fields.map(([field]) => fragment`quote(${this.#column(field)})`));
  }

  /** Must come before any statement with a filter. `describe` is asked until it finds the table. */
  async learn(describe: () => Promise<Described>): Promise<void> {
    this.#testOf ??= this.#filters(await describe());
  }

  #column(field: string): Fragment {
    return this.#codecs.get(field)!.column.sql;
  }

  #where(filter: Filter): Fragment {
    return fragment`where ${this.#testOf!(filter)}`;
  }

  #whereAmong(rows: readonly Row[]): Fragment {
    return this.#where(byId(rows.map(({ id }) => `${id}`)));
  }

  /** Fails the write while it can still be undone, if its row could not be read afterwards. */
  #returning(): Fragment {
    const cases = [...this.#codecs.values()].map(({ field, column, fits }, at) => {
      const isFine = field === "id"
        ? fragment`${column.sql} is not null and ${fits}`
        : fragment`${column.sql} is null or ${fits}`;
      return fragment`when (${isFine}) is not true then ${verbatim(failing(`'unreadable ${at}'`))}`;
    });
    return fragment`returning case ${joined(cases, " ")} else ${this.#row} end as v`;
  }

  /** The field that made a write fail as unreadable. */
  faultyField(error: unknown): string | undefined {
    const [, at] = /^unreadable (\d+)$/.exec(wordsOf(error) ?? "") ?? [];
    return at && [...this.#codecs.keys()][Number(at)];
  }

  toRow(text: string): Row {
    const values = text.match(QUOTED_VALUE)!;
    return Object.fromEntries(
      [...this.#codecs].map(([field, codec], at) => [field, codec.decode(values[at]!)]),
    );
  }

  select({ where, orderBy, offset = 0, limit = -1 }: Selection): Fragment {
    const keys = orderBy.map(({ field, descending }) => {
      const nulls = field === "id" ? "" : descending ? " nulls first" : " nulls last";
      // Qualified, or a column called "v" would mean the result.
      return fragment`${this.#table}.${this.#column(field)}${
        verbatim((descending ? " desc" : "") + nulls)
      }`;
    });
    const order = keys.length > 0 ? fragment`order by ${joined(keys, ", ")}` : verbatim("");
    return fragment`select ${this.#row} as v from ${this.#table} ${this.#where(where)} ${order}
      limit cast(${`${limit}`} as integer) offset cast(${`${offset}`} as integer)`;
  }

  count(where: Filter): Fragment {
    return fragment`select count(*) || '' as v from ${this.#table} ${this.#where(where)}`;
  }

  insert(row: Row): Fragment {
    const fields = Object.keys(row);
    const names = joined(fields.map((field) => this.#column(field)), ", ");
    const values = joined(fields.map((field) => this.#codecs.get(field)!.encode(row[field])), ", ");
    const rest = fields.length > 0
      ? fragment`(${names}) values (${values})`
      : verbatim("default values");
    return fragment`insert or abort into ${this.#table} ${rest} ${this.#returning()}`;
  }

  update(rows: readonly Row[], changes: Row, bump: boolean): Fragment {
    const sets = Object.entries(changes).map(([field, value]) =>
      fragment`${this.#column(field)} = ${this.#codecs.get(field)!.encode(value)}`
    );
    if (bump) sets.push(fragment`${this.#column("version")} = ${this.#column("version")} + 1`);
    return fragment`update or abort ${this.#table} set ${joined(sets, ", ")}
      ${this.#whereAmong(rows)} ${this.#returning()}`;
  }

  delete(row: Row): Fragment {
    return fragment`delete from ${this.#table} ${this.#whereAmong([row])}`;
  }
}

/** Statements that fail their batch unless a query still finds just these rows, as they were. */
export function stillFinds(query: Fragment, rows: readonly string[]): Fragment[] {
  const chunks = jsonChunks(rows);
  return (chunks.length > 0 ? chunks : ["[]"]).map((chunk) =>
    fragment`select case when count(*) = cast(${`${rows.length}`} as integer)
      and total(v in (select value from json_each(${chunk}))) = json_array_length(${chunk})
      then '' else ${verbatim(OVERTAKEN)} end as v from (${query})`
  );
}
