import type { Context } from "hono";
import { batchOf } from "../../journal/batch.ts";
import { checkKeys, invalid, show } from "../../policy/errors.ts";
import { toId } from "../../policy/ids.ts";
import { RecordError } from "../../records/record_error.ts";
import type { Row } from "../../records/table.ts";
import type { Writes } from "../../records/writes.ts";
import type { Savable, SaveOptions } from "./form.ts";
import type { FieldSpec } from "./spec.ts";
import { FormState, type Use } from "./state.ts";

export const REFUSALS = {
  version: "Someone else changed this while you were editing it, so your changes are not saved. " +
    "Save again to replace theirs.",
  missing: "This has been deleted, so your changes are not saved.",
  duplicate: "Another record has these values already.",
  referenced: "This refers to a record that does not exist.",
};

/** A form with a request's values in it. */
export class Bound extends FormState {
  /** The converted values that the schema got, and what it made of them. */
  readonly input: Row = {};
  output: Row | undefined;
  /** The fields that say nothing about a stored value: blank passwords, and what JSON left out. */
  readonly silent = new Set<string>();
  readonly #c: Context;

  constructor(c: Context, specs: readonly FieldSpec[], use: Use, texts: Map<string, string[]>) {
    super(specs, use, texts);
    this.#c = c;
    batchOf(c.get("access"))?.forms.push(this);
  }

  get data(): Row | undefined {
    return this.valid ? this.output : undefined;
  }

  async save(records: Savable<Row>, options: SaveOptions = {}): Promise<Row | null> {
    checkKeys(options, ["by", "id", "values"], "save a form");
    const writes = records?.["~records"] as Writes | undefined;
    if (!writes) throw invalid(`Cannot save a form: expected records, got ${show(records)}`);
    const id = "id" in options ? toId(options.id, "id of the row to change") : undefined;
    const { data, version } = this;
    if (!data) return null;
    const by = options.by ?? this.#c.get("access");
    const { versionable } = writes.model.options;
    const input = { ...data };
    for (const { name, schema } of this.specs) {
      // Records run a schema that they share with the form again, so they get what the form got.
      if (writes.model.options.schema.entries[name] === schema) input[name] = this.input[name];
      // An emptied field must clear the stored value.
      if (id !== undefined) input[name] = this.silent.has(name) ? undefined : input[name] ?? null;
    }
    Object.assign(input, options.values);
    try {
      if (id === undefined) return await writes.create(input, { by });
      if (!versionable) return await writes.update(id, input, { by });
      if (version !== undefined) return await writes.update(id, input, { by, version });
      this.addError(null, "The form did not say which version it edits. Check it and save again.");
    } catch (error) {
      if (!(error instanceof RecordError)) throw error;
      if (error.reason !== "invalid") this.addError(null, REFUSALS[error.reason]);
      for (const { field, message } of error.issues) this.addError(field, message);
      if (error.reason !== "version") return null;
    }
    this.version = (await records.get(id!))?.version as number | undefined;
    return null;
  }
}
