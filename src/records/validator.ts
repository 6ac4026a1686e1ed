import { RecordError, type RecordIssue, type Row } from "../storage/mod.ts";
import { invalid, isRecord, isStorable, show } from "../support/mod.ts";
import { type Layout, type Parsed, parseFields } from "./layouts/layout.ts";
import { layoutOf } from "./layouts/layout_of.ts";
import {
  acceptsNull,
  acceptsUndefined,
  type Anatomy,
  asOutput,
  isSameValue,
  type ObjectSchema,
} from "./schema.ts";

function refuse(issues: readonly RecordIssue[]): RecordError {
  const faults = issues.map(({ field, message }) => field ? `${field}: ${message}` : message);
  return new RecordError("invalid", `Invalid row: ${faults.join("; ")}`, issues);
}

function accept({ output, issues }: Parsed): Row {
  if (issues.length > 0) throw refuse(issues);
  return output;
}

function holdsUnstorable(value: unknown): boolean {
  if (typeof value === "string") return !isStorable(value);
  return typeof value === "object" && value !== null &&
    Object.entries(value).some((entry) => entry.some(holdsUnstorable));
}

/** Validates input against a row's schema, whole or field by field. */
export class Validator {
  readonly layout: Layout;
  readonly anatomies: ReadonlyMap<string, Anatomy>;

  constructor(schema: ObjectSchema) {
    this.layout = layoutOf(schema);
    const { fields, obstacle } = this.layout;
    if (obstacle) throw invalid(`A row's schema cannot ${obstacle}`);
    this.anatomies = new Map([...fields].map(([field, { anatomy }]) => [field, anatomy]));
  }

  /** The valid values of the given fields or, if `whole`, of all. Other keys are dropped. */
  async fields(input: unknown, whole: boolean): Promise<Row> {
    if (!isRecord(input) || input instanceof Promise) {
      throw refuse([{ field: null, message: `Expected an object, got ${show(input)}` }]);
    }
    const names: string[] = [];
    const given: Row = {};
    for (const [field, anatomy] of this.anatomies) {
      const value = input[field];
      if (!whole && value === undefined) continue;
      names.push(field);
      // A row holds null for an optional field, so null also clears one.
      const clears = value === null && acceptsUndefined(anatomy) && !acceptsNull(anatomy);
      if (value !== undefined && !clears) given[field] = value;
    }
    const { parts } = this.layout;
    // Without parts, changes can be validated only with the rest of their row, which `row` does.
    const output = parts
      ? accept(await parseFields(parts, names, given))
      : whole
      ? accept(await this.layout.whole(given))
      : given;
    const unstorable = names.filter((field) => holdsUnstorable(output[field]));
    if (unstorable.length > 0) {
      throw refuse(
        unstorable.map((field) => ({ field, message: "Contains NUL or a lone surrogate" })),
      );
    }
    // What a new row was not given is left to the table's default.
    const kept = names.filter((field) => !whole || output[field] !== undefined);
    return Object.fromEntries(kept.map((field) => [field, output[field] ?? null]));
  }

  /** Runs the checks that span fields on a row as it would be stored. */
  async row(row: Row): Promise<void> {
    const { parts, whole } = this.layout;
    if (parts && !parts.checks) return;
    const values = [...this.anatomies].map((
      [field, anatomy],
    ) => [field, asOutput(anatomy, row[field])] as const);
    if (parts) return void accept(await parts.checks!(Object.fromEntries(values)));

    // Such a schema runs on stored values too, which is sound only if it leaves them as they are.
    const present = values.filter(([, value]) => value !== undefined);
    const output = accept(await whole(Object.fromEntries(present)));
    const altered = present.filter(([field, value]) => !isSameValue(output[field], value));
    if (altered.length === 0) return;
    throw refuse(altered.map(([field]) => ({
      field,
      message: "The schema would change this value, and its library cannot run one field alone. " +
        "Transform the value before you write it, or use Valibot, Zod 4 or ArkType",
    })));
  }
}
