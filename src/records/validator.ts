import * as v from "valibot";
import { RecordError, type RecordIssue, type Row } from "../storage/mod.ts";
import { invalid, isRecord, isStorable, show } from "../support/mod.ts";
import {
  acceptsNull,
  acceptsUndefined,
  type Anatomy,
  anatomyOf,
  type AnySchema,
  checkObjectSchema,
  type ObjectSchema,
} from "./schema.ts";

function refuse(issues: readonly RecordIssue[]): RecordError {
  const faults = issues.map(({ field, message }) => field ? `${field}: ${message}` : message);
  return new RecordError("invalid", `Invalid row: ${faults.join("; ")}`, issues);
}

async function parse(schema: AnySchema, input: unknown): Promise<Row> {
  const result = await v.safeParseAsync(schema, input);
  if (result.success) return result.output as Row;
  throw refuse(result.issues.map(({ path, message }) => ({
    field: path ? String(path[0].key) : null,
    message,
  })));
}

function holdsUnstorable(value: unknown): boolean {
  if (typeof value === "string") return !isStorable(value);
  return typeof value === "object" && value !== null &&
    Object.entries(value).some((entry) => entry.some(holdsUnstorable));
}

/** Validates input against a row's schema, whole or field by field. */
export class Validator {
  readonly anatomies: ReadonlyMap<string, Anatomy>;
  readonly #entries: ObjectSchema["entries"];
  /** The checks that span fields. */
  readonly #checks: AnySchema | undefined;

  constructor(schema: ObjectSchema) {
    checkObjectSchema(schema);
    const { actions } = anatomyOf(schema);
    if (actions.some(({ kind }) => kind !== "validation" && kind !== "metadata")) {
      throw invalid("A row's schema cannot transform the whole row: transform its fields instead");
    }
    this.#entries = schema.entries;
    this.#checks = actions.length > 0 ? v.pipeAsync(v.any(), ...actions as never as []) : undefined;
    this.anatomies = new Map(
      Object.entries(schema.entries).map(([field, entry]) => [field, anatomyOf(entry)]),
    );
  }

  /** The valid values of the given fields or, if `whole`, of all. Other keys are dropped. */
  async fields(input: unknown, whole: boolean): Promise<Row> {
    if (!isRecord(input) || input instanceof Promise) {
      throw refuse([{ field: null, message: `Expected an object, got ${show(input)}` }]);
    }
    const entries: Record<string, AnySchema> = {};
    const given: Row = {};
    for (const [field, anatomy] of this.anatomies) {
      const value = input[field];
      if (!whole && value === undefined) continue;
      entries[field] = this.#entries[field]!;
      // A row holds null for an optional field, so null also clears one.
      const clears = value === null && acceptsUndefined(anatomy) && !acceptsNull(anatomy);
      if (value !== undefined && !clears) given[field] = value;
    }
    const output = await parse(v.objectAsync(entries), given);
    const unstorable = Object.keys(output).filter((field) => holdsUnstorable(output[field]));
    if (unstorable.length > 0) {
      throw refuse(
        unstorable.map((field) => ({ field, message: "Contains NUL or a lone surrogate" })),
      );
    }
    // What a new row was not given is left to the table's default.
    const kept = Object.keys(entries).filter((field) => !whole || output[field] !== undefined);
    return Object.fromEntries(kept.map((field) => [field, output[field] ?? null]));
  }

  /** Runs the checks that span fields on a row as it would be stored. */
  async row(row: Row): Promise<void> {
    if (!this.#checks) return;
    const values = [...this.anatomies].map(([field, anatomy]) => [
      field,
      row[field] ?? (acceptsNull(anatomy) ? null : undefined),
    ]);
    await parse(this.#checks, Object.fromEntries(values));
  }
}
