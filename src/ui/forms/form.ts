import type { Child, Context } from "../../hono/mod.ts";
import type { Actor } from "../../policy/mod.ts";
import type { ObjectSchema } from "../../records/mod.ts";
import type { Id, InputOf, OutputOf } from "../../support/mod.ts";

/**
 * How a field is shown.
 * @internal
 */
export type Widget =
  | "text"
  | "email"
  | "password"
  | "number"
  | "date"
  | "datetime"
  | "textarea"
  | "select"
  | "multiselect"
  | "checkboxes"
  | "radio"
  | "checkbox"
  | "hidden";

/**
 * An option of a select or a radio group: a value, or a value and its label.
 * @internal
 */
export type Choice = Id | boolean | readonly [value: Id | boolean, label: string];

/**
 * HTML attributes by name.
 * @internal
 */
export type Attributes = Readonly<Record<string, string | number | boolean | undefined>>;

/** What a form adds to one field of its schema. */
export interface FieldOptions {
  /** Default: made from the field's name. */
  readonly label?: string | undefined;
  /** Shown under the input. */
  readonly help?: Child;
  /** Default: worked out from the schema. */
  readonly widget?: Widget | undefined;
  /** The only values that are accepted. Default: those of a picklist or an enum. */
  readonly choices?: readonly Choice[] | undefined;
  /** `false` only trims the text, for an id or code in which every character counts. */
  readonly normalize?: boolean | undefined;
  /** For a `datetime` of a `Date`: the time may be left out, which means the end of that day. */
  readonly endOfDay?: boolean | undefined;
  /** More attributes of the input, such as `autocomplete`. */
  readonly attributes?: Attributes | undefined;
}

/**
 * The names of a schema's fields.
 * @internal
 */
export type FieldName<S extends ObjectSchema> = keyof InputOf<S> & string;

/** Options of `defineForm`. */
export interface FormOptions<S extends ObjectSchema> {
  /** An object schema of any Standard Schema library, sync or async. */
  readonly schema: S;
  /** Labels, help text and widgets, by field. */
  readonly fields?: { readonly [K in FieldName<NoInfer<S>>]?: FieldOptions } | undefined;
  /** Bodies over this size get 413. Default 1 MiB. */
  readonly maxBytes?: number | undefined;
}

/** What can differ each time that a form is used. */
export interface FormUse<S extends ObjectSchema> {
  /** The zone in which datetimes are shown and typed. Default `"UTC"`. */
  readonly timeZone?: string | undefined;
  /** Choices by field, such as rows that this user may see. Others are refused. */
  readonly choices?: { readonly [K in FieldName<S>]?: readonly Choice[] } | undefined;
  /** What the ids of inputs start with, for two forms on one page. Default `"id_"`. */
  readonly idPrefix?: string | undefined;
}

/** One field, ready to be shown. */
export interface Field {
  /** The name in the schema and in the request. */
  readonly name: string;
  /** The input's id. */
  readonly id: string;
  /** The label's text. */
  readonly label: string;
  /** The help text. */
  readonly help: Child;
  /** How it is shown. */
  readonly widget: Widget;
  /** Whether it must have a value. */
  readonly required: boolean;
  /** Whether this user may not change it. */
  readonly locked?: boolean;
  /** Whether its time may be left out. It is then shown as two inputs, a date and a time. */
  readonly endOfDay?: boolean;
  /** What was typed, or the initial value as text. Always empty for a password. */
  readonly values: readonly string[];
  /** The options of a select or a radio group. */
  readonly choices: readonly { readonly value: string; readonly label: string }[];
  /** The input's attributes, those from the schema included. */
  readonly attributes: Attributes;
  /** What is wrong with it. */
  readonly errors: readonly string[];
  /** For a time that the zone's clocks show twice: the two offsets, and the one that is chosen. */
  readonly offsets?: { readonly options: readonly string[]; readonly chosen: string | undefined };
}

/** A form, ready to be shown. */
export interface FormView<Name extends string = string> {
  /** The fields, in the schema's order. */
  readonly fields: Readonly<Record<Name, Field>>;
  /** What is wrong with the form as a whole. */
  readonly errors: readonly string[];
  /** The version of the record that is being edited. */
  readonly version: number | undefined;
  /** Digests of the stored values that it shows, which `Form` sends back in `_shown`. */
  readonly shown?: string | undefined;
}

/** What `form.save` needs of records whose rows are `R`. */
export interface Savable<R> {
  /** Internal: it may change in any release. */
  readonly "~records": unknown;
  /** Reads a row. */
  get(id: Id): Promise<R | null>;
}

/** Options of `form.save`. */
export interface SaveOptions {
  /** The current user or `c.var.access`. Default: the request's access. */
  readonly by?: Actor | undefined;
  /** The row to change. Without the key, a row is created. */
  readonly id?: Id;
  /** Fields that the app sets and the form does not have, such as the tenant. */
  readonly values?: object | undefined;
}

/**
 * What a bound form can do.
 * @internal
 */
export interface BoundMethods<S extends ObjectSchema> extends FormView<FieldName<S>> {
  /** Adds an error to a field or, for `null`, to the form, which makes it invalid. */
  addError(field: FieldName<S> | null, message: string): void;
  /** Saves a valid form. It gives `null` if the form is invalid or has now become so. */
  save<R>(records: Savable<R>, options?: SaveOptions): Promise<R | null>;
}

/** A form with a request's values in it. */
export type BoundForm<S extends ObjectSchema, Data = OutputOf<S>> =
  & BoundMethods<S>
  & (
    | { readonly valid: true; readonly data: Data }
    | { readonly valid: false; readonly data: undefined }
  );

/** A form's definition, made once. */
export interface FormDefinition<S extends ObjectSchema> {
  /** The form before it is submitted: empty, or with the values and the version of a record. */
  initial(
    values?: { readonly [K in FieldName<S> | "version"]?: unknown } | null,
    use?: FormUse<S>,
  ): FormView<FieldName<S>>;
  /** Reads and validates a request: its query for GET, and otherwise its form or JSON body. */
  bind(c: Context, use?: FormUse<S>): Promise<BoundForm<S>>;
}

/**
 * The definition of a form with a `resource`. `object` is the stored object, unredacted; for a new
 * one it is a draft with its parents' ids, or `null` if they are not known yet.
 */
export interface ResourceForm<S extends ObjectSchema> {
  /** The form with the object's values: hidden fields left out, and locked ones read-only. */
  initial(c: Context, object: object | null, use?: FormUse<S>): Promise<FormView<FieldName<S>>>;
  /** Reads and validates a request. `data` lacks the fields that the user may not change. */
  bind(
    c: Context,
    object: object | null,
    use?: FormUse<S>,
  ): Promise<BoundForm<S, Partial<OutputOf<S>>>>;
}
