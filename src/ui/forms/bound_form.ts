import type { Context } from "hono";
import { noteForm, type Submission } from "../../hono/mod.ts";
import { defaultOf, type Writes } from "../../records/mod.ts";
import { RecordError, type Row } from "../../storage/mod.ts";
import { checkKeys, invalid, sha256, show, toComparable, toId } from "../../support/mod.ts";
import type { Savable, SaveOptions } from "./form.ts";
import { type Locks, secretsOf, withoutSecrets } from "./locks.ts";
import { once, sendingOf, uuidFrom } from "./once.ts";
import type { FieldSpec } from "./spec.ts";
import { FormState, type Use } from "./state.ts";

export const REFUSALS = {
  version: "Someone else changed this while you were editing it, so your changes are not saved. " +
    "Save again to replace theirs.",
  missing: "This has been deleted, so your changes are not saved.",
  duplicate: "Another record has these values already.",
  referenced: "This refers to a record that does not exist.",
  repeated: "This form was sent before, so nothing was saved this time. " +
    "Check whether it is still needed, and if so save again.",
};

/** How many saves each request has made, since one may save a form to several rows. */
const saves = new WeakMap<Context, number>();

function spelling(value: unknown): string {
  return toComparable(value ?? null);
}

interface Save {
  readonly records: Savable<Row>;
  readonly writes: Writes;
  readonly input: Row;
  readonly by: SaveOptions["by"];
}

/** A form with a request's values in it. */
export class Bound extends FormState {
  /** The converted values that the schema got, and what it made of them. */
  readonly input: Row = {};
  output: Row | undefined;
  /** The fields that say nothing about a stored value: locked, a blank password, or not in JSON. */
  readonly silent = new Set<string>();
  readonly #c: Context;
  readonly #submission: Submission;
  readonly #locks: Locks | undefined;

  constructor(
    c: Context,
    specs: readonly FieldSpec[],
    use: Use,
    texts: Map<string, string[]>,
    submission: Submission,
    locks?: Locks,
  ) {
    super(specs, use, texts);
    this.#c = c;
    this.#submission = submission;
    this.#locks = locks;
    noteForm(c, this);
  }

  get data(): Row | undefined {
    return this.valid ? this.output : undefined;
  }

  async save(records: Savable<Row>, options: SaveOptions = {}): Promise<Row | null> {
    checkKeys(options, ["by", "id", "values"], "save a form");
    const writes = records?.["~records"] as Writes | undefined;
    if (!writes) throw invalid(`Cannot save a form: expected records, got ${show(records)}`);
    const id = "id" in options ? toId(options.id, "id of the row to change") : undefined;
    const bound = this.#locks?.object.id ?? undefined;
    if (this.#locks && `${bound ?? ""}` !== (id ?? "")) {
      const name = (id: unknown) => id === undefined ? "a new row" : `row ${show(id)}`;
      throw invalid(
        `Cannot save a form as ${name(id)}: its fields were checked for ${name(bound)}; ` +
          "pass bind the object that you save to",
      );
    }
    const { data } = this;
    if (!data) return null;
    const by = options.by ?? this.#c.get("access");
    const input = { ...data };
    for (const { name, layout } of this.specs) {
      // Records run a schema that they share with the form again, so they get what the form got.
      const theirs = writes.model.validator.layout.fields.get(name);
      if (layout.identity && theirs?.identity === layout.identity) {
        const sameDefault = defaultOf(theirs.anatomy) === defaultOf(layout.anatomy);
        if (sameDefault || Object.hasOwn(this.input, name)) input[name] = this.input[name];
      }
      // An emptied field must clear the stored value.
      if (id !== undefined) input[name] = this.silent.has(name) ? undefined : input[name] ?? null;
    }
    Object.assign(input, options.values);

    const turn = saves.get(this.#c) ?? 0;
    saves.set(this.#c, turn + 1);
    const sending = await sendingOf(this.#c, this.#submission);
    const key = sending && await sha256(JSON.stringify([sending, turn, id]));
    const save = { records, writes, input, by };
    return await once(
      key,
      () => this.#write(save, id, key),
      (row) => row ? `${row.id}` : undefined,
      async (saved) => this.#repeated(save, saved === undefined ? null : await records.get(saved)),
    );
  }

  /** The row of the first sending, but only while it holds what was sent: no later edit leaks. */
  async #repeated({ writes, input }: Save, row: Row | null): Promise<Row | null> {
    const sent = await writes.model.validator.fields(input, false).catch((error) => {
      if (!(error instanceof RecordError)) throw error;
    });
    const same = row && sent &&
      Object.entries(sent).every(([name, value]) => spelling(value) === spelling(row[name]));
    if (same) return row;
    this.addError(null, REFUSALS.repeated);
    return null;
  }

  async #create(save: Save, key: string | undefined): Promise<Row | null> {
    const { records, writes, input, by } = save;
    if (!key || writes.model.options.id === "serial") return await writes.create(input, { by });
    // The table's own key then stops a repeat that reaches another process.
    const id = uuidFrom(key);
    try {
      return await writes.create(input, { by, set: { id } });
    } catch (error) {
      const first = error instanceof RecordError && await records.get(id);
      if (!first) throw error;
      return await this.#repeated(save, first);
    }
  }

  async #write(save: Save, id: string | undefined, key: string | undefined): Promise<Row | null> {
    const { records, writes, input, by } = save;
    const { versionable } = writes.model.options;
    const { version } = this;
    try {
      if (id === undefined) return await this.#create(save, key);
      if (!versionable) return await writes.update(id, input, { by });
      if (version !== undefined) return await writes.update(id, input, { by, version });
      this.addError(null, "The form did not say which version it edits. Check it and save again.");
    } catch (error) {
      if (!(error instanceof RecordError)) throw error;
      if (error.reason !== "invalid") this.addError(null, REFUSALS[error.reason]);
      for (const { field, message } of error.issues) {
        this.addError(field, withoutSecrets(message, secretsOf(this.#locks)));
      }
      if (error.reason !== "version") return null;
    }
    this.version = (await records.get(id!))?.version as number | undefined;
    return null;
  }
}
