import { type Filter, isAccess, toFilter, userOf, type WriteOptions } from "../policy/mod.ts";
import { type Ordering, RecordError, type Row, type Shape } from "../storage/mod.ts";
import { checkInteger, checkKeys, invalid, show, suggest, toId, toTime } from "../support/mod.ts";
import { createdStamp, updatedStamp } from "./audit.ts";
import type { RecordsOptions } from "./records.ts";
import { type Anatomy, anatomyOf, type SchemaItem } from "./schema.ts";
import { Validator } from "./validator.ts";

export interface RowOptions extends WriteOptions {
  readonly set?: Row;
  readonly version?: number;
  readonly unchecked?: boolean;
  readonly handOver?: boolean;
}

type Kind = ReturnType<Shape["fields"]["get"]>;

const toCount = (value: unknown, what: string) =>
  checkInteger(value, what, 0, Number.MAX_SAFE_INTEGER);
const toUser = (value: unknown, what: string) => value === null ? null : toId(value, what);
const toDate = (value: unknown, what: string) => new Date(toTime(value, what));

function toFlag(value: unknown, what: string): boolean {
  if (typeof value === "boolean") return value;
  throw invalid(`Invalid ${what} ${show(value)}: expected a boolean`);
}

/** The schema or action that decides what a field's output is. */
function outputOf({ base, actions }: Anatomy): SchemaItem {
  return [base, ...actions].findLast(({ kind, type }) =>
    kind === "schema" || /^(raw_)?transform$|^to_(number|bigint|string|date|boolean)$/.test(type)
  )!;
}

/** The kind of a field's output, or of its items, where the schema tells. */
function kindOf(anatomy: Anatomy): Kind {
  const { type, item } = outputOf(anatomy);
  if (item) return kindOf(anatomyOf(item));
  if (/(object|tuple)(_with_rest)?$|^(record|variant|any|unknown)$/.test(type)) return "json";
  return /^(?:to_)?(number|bigint|string|boolean|date)$/.exec(type)?.[1] as Kind;
}

/** The fields of one kind of row, and what its traits add to each write. */
export class Model implements Shape {
  readonly options: RecordsOptions;
  readonly validator: Validator;
  readonly fields = new Map<string, Kind>();
  readonly lists = new Set<string>();
  /** The fields that only `set` reaches, with the check of a value given there. */
  readonly #managed = new Map<string, (value: unknown, what: string) => unknown>();
  readonly #now: () => number;

  constructor(options: RecordsOptions, now: () => number) {
    const { id = "uuid", auditable, archivable, versionable } = options;
    if (id !== "uuid" && id !== "serial") {
      throw invalid(`Invalid id ${show(id)}: expected "uuid" or "serial"`);
    }
    this.options = options;
    this.validator = new Validator(options.schema);
    this.#now = now;
    const manage = (
      field: string,
      check: (value: unknown, what: string) => unknown,
      kind?: Kind,
    ) => {
      if (this.validator.anatomies.has(field)) {
        throw invalid(`The schema cannot have a field ${show(field)}: records set it themselves`);
      }
      this.#managed.set(field, check);
      this.fields.set(field, kind);
    };
    manage("id", id === "serial" ? toCount : toId, id === "serial" ? "number" : "string");
    for (const [field, anatomy] of this.validator.anatomies) {
      this.fields.set(field, kindOf(anatomy));
      if (outputOf(anatomy).item) this.lists.add(field);
    }
    for (const event of auditable ? ["created", "updated"] : []) {
      manage(`${event}By`, toUser, "string");
      manage(`${event}At`, toDate, "date");
    }
    if (archivable) manage("archived", toFlag, "boolean");
    if (versionable) manage("version", toCount, "number");
  }

  filter(condition: unknown): Filter {
    return toFilter(condition, (field) => this.checkField(field));
  }

  checkField(field: string, among: Iterable<string> = this.fields.keys()): void {
    const known = [...among];
    if (!known.includes(field)) {
      throw invalid(`Unknown field ${show(field)}${suggest(field, known)}`);
    }
  }

  ordering(orderBy: readonly string[]): Ordering[] {
    return [...orderBy, "id"].map((name) => {
      const field = String(name).replace(/^-/, "");
      this.checkField(field);
      return { field, descending: field !== name };
    });
  }

  /** Checks a write's options before anything is read, and returns the values given by hand. */
  prepare(options: RowOptions, mayExpect: boolean): Row {
    const { auditable, versionable } = this.options;
    checkKeys(
      options,
      ["by", "set", "unchecked", "handOver", ...mayExpect && versionable ? ["version"] : []],
      "write a row",
    );
    if (options.version !== undefined) toCount(options.version, "version");
    const required = auditable && (auditable === true || auditable.requireActor !== false);
    if (userOf(options.by) === null && required) {
      const cause = isAccess(options.by) ? "the user is anonymous" : 'pass the actor as "by"';
      throw invalid(`Cannot write an auditable row: ${cause}`);
    }
    const { set = {} } = options;
    checkKeys(set, [...this.#managed.keys()], "set a field by hand");
    return Object.fromEntries(
      Object.entries(set).filter(([, value]) => value !== undefined)
        .map(([field, value]) => [field, this.#managed.get(field)!(value, field)]),
    );
  }

  created({ by = null }: RowOptions): Row {
    const { id, auditable, archivable, versionable } = this.options;
    return {
      ...id !== "serial" && { id: crypto.randomUUID() },
      ...auditable && createdStamp(by, new Date(this.#now())),
      ...archivable && { archived: false },
      ...versionable && { version: 1 },
    };
  }

  updated({ by = null }: RowOptions): Row {
    return this.options.auditable ? updatedStamp(by, new Date(this.#now())) : {};
  }

  checkVersion(row: Row, { version }: RowOptions): void {
    if (version === undefined || version === row.version) return;
    throw new RecordError(
      "version",
      `Cannot write row ${show(row.id)}: it is at version ${row.version}, not ${version}`,
    );
  }
}
