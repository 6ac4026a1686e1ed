import type { Actor, Condition } from "../policy/mod.ts";
import type { RecordTable } from "../storage/mod.ts";
import type { Id, InputOf, OutputOf } from "../support/mod.ts";
import type { Audited } from "./audit.ts";
import type { ObjectSchema } from "./schema.ts";

/** Rows of other records whose `field` holds the id of one of these. */
export interface Reference {
  /** Returns those records; a function, so that two records can refer to each other. */
  readonly records: () => { readonly "~records": unknown };
  /** Their field that holds the id. */
  readonly field: string;
}

/**
 * The id and the traits of a kind of row.
 * @internal
 */
export interface Traits {
  /** `"uuid"` (the default) makes random string ids; `"serial"` lets the table count. */
  readonly id?: "uuid" | "serial";
  /** Adds `createdBy`, `createdAt`, `updatedBy` and `updatedAt`. */
  readonly auditable?: boolean | { readonly requireActor: boolean };
  /** Adds `archived`. A row cannot be archived while an unarchived one in `referencedBy` has its id. */
  readonly archivable?: boolean | { readonly referencedBy: readonly Reference[] };
  /** Adds `version`, which starts at 1 and grows by one with every write. */
  readonly versionable?: boolean;
}

/** Options of `createRecords`. */
export interface RecordsOptions<S extends ObjectSchema = ObjectSchema> extends Traits {
  /** Where the rows are kept. */
  readonly table: RecordTable;
  /** The fields that input may set. */
  readonly schema: S;
  /** The authz whose clock, journal and grants to use. */
  readonly authz?: { readonly policy: unknown };
  /** With `authz`: the resource that these rows are. */
  readonly resource?: string;
  /** With `authz`: checks each write against its `by`, as `assertCreate`, `assertUpdate` and `assertDelete` would. */
  readonly authorize?: boolean;
}

/**
 * `Fields` if the options switch trait `K` on.
 * @internal
 */
export type With<O, K extends keyof Traits, Fields> = O extends Record<K, true | object> ? Fields
  : unknown;

/** The fields that the options add to a schema's. */
export type Managed<O> =
  & { readonly id: O extends { readonly id: "serial" } ? number : string }
  & With<O, "auditable", Audited>
  & With<O, "archivable", { readonly archived: boolean }>
  & With<O, "versionable", { readonly version: number }>;

/** A schema's output as a table holds it: `null` where the schema allows `undefined`. */
export type Stored<T> = {
  readonly [K in keyof T]-?: undefined extends T[K] ? Exclude<T[K], undefined> | null : T[K];
};

/**
 * The row of records with these options: at least `schema`, and any traits.
 * @internal
 */
export type RowFor<O extends Traits & { readonly schema: ObjectSchema }> =
  & Stored<OutputOf<O["schema"]>>
  & Managed<O>;

/**
 * Some fields of an input. `null` clears an optional one, and `undefined` leaves a field as it is.
 * @internal
 */
export type Changes<I> = {
  readonly [K in keyof I]?: (undefined extends I[K] ? I[K] | null : I[K]) | undefined;
};

/**
 * The options of a write that creates.
 * @internal
 */
export type CreateOptions<O> =
  & (O extends { readonly auditable: true | { readonly requireActor: true } }
    ? { readonly by: Actor }
    : { readonly by?: Actor | null | undefined })
  & {
    /** Values by hand for the id or the fields of traits. They win, and input never reaches them. */
    readonly set?: Partial<Managed<O>>;
    /** For the app's own work: skips the checks of `authorize` and of restricted fields. */
    readonly unchecked?: boolean | undefined;
    /** Under `authorize`: allows a change after which the user may no longer change the row. */
    readonly handOver?: boolean | undefined;
  };

/**
 * The options of a write to an existing row.
 * @internal
 */
export type UpdateOptions<O> =
  & CreateOptions<O>
  & With<O, "versionable", {
    /** Fail with a conflict unless the row still has this version. */
    readonly version?: number | undefined;
  }>;

/**
 * The options argument of a write, which can be left out if nothing in it is required.
 * @internal
 */
export type OptionsArgument<T> = Record<never, never> extends T ? [options?: T] : [options: T];

/**
 * A filter of rows: `where(…)` with plain values, `await access.condition(…)`, or both joined.
 * @internal
 */
export type RowFilter<R> = Condition<R, never, never>;

/** Which rows to list, and in what order. */
export interface RecordQuery<R> {
  /** Default: all rows, archived ones too. */
  readonly where?: RowFilter<R>;
  /** Fields, with `-` before those that descend. Nulls count as greatest, and the id breaks ties. */
  readonly orderBy?: readonly (keyof R & string | `-${keyof R & string}`)[] | undefined;
  /** For the app's own work: allows a filter or an order on a restricted field without a user. */
  readonly unchecked?: boolean | undefined;
}

/** A query that has not run yet. It can go straight to `getPage`. */
export interface RecordList<R> {
  /** How many rows match. */
  count(): Promise<number>;
  /** The rows from `start` up to but not including `end`. */
  slice(start: number, end: number): Promise<R[]>;
  /** All matching rows. */
  toArray(): Promise<R[]>;
}

/** What all records can do. `I` is the input, `R` the row and `O` the options. */
export interface RecordMethods<I, R, O> {
  /** Internal: it may change in any release. */
  readonly "~records": unknown;
  /** Validates and stores a new row. */
  create(input: I, ...options: OptionsArgument<CreateOptions<O>>): Promise<R>;
  /** One row, or `null`, also for what cannot be an id. */
  get(id: Id): Promise<R | null>;
  /** The one row that has the values of `match`, created from them and `defaults` if there is none. */
  getOrCreate(
    match: Changes<I>,
    defaults: Changes<I>,
    ...options: OptionsArgument<CreateOptions<O>>
  ): Promise<{ readonly row: R; readonly created: boolean }>;
  /** Validates and changes the given fields, and returns the row as it now is. */
  update(id: Id, changes: Changes<I>, ...options: OptionsArgument<UpdateOptions<O>>): Promise<R>;
  /** Changes all matching rows, or none, and returns them. */
  updateWhere(
    where: RowFilter<R>,
    changes: Changes<I>,
    ...options: OptionsArgument<CreateOptions<O>>
  ): Promise<R[]>;
  /** Changes the one row that has the values of `match`, or creates it. */
  updateOrCreate(
    match: Changes<I>,
    changes: Changes<I>,
    ...options: OptionsArgument<CreateOptions<O>>
  ): Promise<{ readonly row: R; readonly created: boolean }>;
  /** Deletes a row and, with `authz`, its grants. It says whether there was one. */
  delete(id: Id, ...options: OptionsArgument<UpdateOptions<O>>): Promise<boolean>;
  /** How many rows match. */
  count(...where: [] | [where: RowFilter<R>]): Promise<number>;
  /** An ordered list of rows. */
  list(query?: RecordQuery<R>): RecordList<R>;
}

/**
 * What archivable records can do too.
 * @internal
 */
export interface ArchiveMethods<R, O> {
  /** Archives a row, unless an unarchived one refers to it. */
  archive(id: Id, ...options: OptionsArgument<UpdateOptions<O>>): Promise<R>;
  /** Takes a row out of the archive. */
  unarchive(id: Id, ...options: OptionsArgument<UpdateOptions<O>>): Promise<R>;
}

/** Validated rows in one of the app's tables, with the traits that `O` switches on. */
export type Records<O extends Traits & { readonly schema: ObjectSchema }> =
  & RecordMethods<InputOf<O["schema"]>, RowFor<O>, O>
  & With<O, "archivable", ArchiveMethods<RowFor<O>, O>>;

/** The row type of some records: `RowOf<typeof products>`. */
export type RowOf<R extends { get(id: Id): Promise<unknown> }> = NonNullable<
  Awaited<ReturnType<R["get"]>>
>;
