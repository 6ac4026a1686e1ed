import type { Context } from "hono";
import { journalNote } from "../../hono/journal_note.ts";
import { checkKeys, invalid, show } from "../../policy/errors.ts";
import { toId } from "../../policy/ids.ts";
import { RecordError } from "../../records/record_error.ts";
import type { Row } from "../../records/table.ts";
import type { Writes } from "../../records/writes.ts";
import type { Savable, SaveOptions } from "./form.ts";
import type { FieldSpec } from "./spec.ts";
import { FormState, type Use } from "./state.ts";

const REFUSALS = {
  version: "Someone else changed this while you were editing it, so your changes are not saved. " +
    "Save again to replace theirs.",
  missing: "This has been deleted, so your changes are not saved.",
  duplicate: "Another record has these values already.",
  referenced: "This refers to a record that does not exist.",
};

/** A form with a request's values in it. */
export class Bound extends FormState {
  output: Row | undefined;
  readonly #c: Context;

  constructor(c: Context, specs: readonly FieldSpec[], use: Use, texts: Map<string, string[]>) {
    super(specs, use, texts);
    this.#c = c;
  }

  get data(): Row | undefined {
    return this.valid ? this.output : undefined;
  }

  override addError(field: string | null, message: string): void {
    super.addError(field, message);
    // Whatever status the app answers with, nothing has changed. A filter form's list is still shown.
    if (this.#c.req.method !== "GET" && this.#c.req.method !== "HEAD") {
      journalNote(this.#c, { skip: true });
    }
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
    // An emptied field must clear the stored value.
    const cleared = id === undefined
      ? []
      : this.specs.filter(({ name, widget }) => data[name] === undefined && widget !== "password");
    const input = {
      ...data,
      ...Object.fromEntries(cleared.map(({ name }) => [name, null])),
      ...options.values,
    };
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
