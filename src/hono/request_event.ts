/* Works out what a guarded request did, from the checks that it passed and its handler's note. */
import type { Context } from "hono";
import type { Checker } from "../access/mod.ts";
import type { Batch, Draft, JournalNote, Recorder, Target } from "../journal/mod.ts";
import type { ResourceEntry, Subject } from "../policy/mod.ts";
import { isRecord } from "../support/mod.ts";
import { AssertedWrites, type Checked } from "./checked.ts";
import { isRead, queryOf } from "./request.ts";

export class RequestEvent {
  /** The guard's checks, in their order. */
  readonly passed: Checked[] = [];
  readonly writes: AssertedWrites = new AssertedWrites();
  readonly #c: Context;
  readonly #access: Checker;
  readonly #recorder: Recorder;
  readonly #batch: Pick<Batch, "note" | "forms">;
  #note: { resource: ResourceEntry; object: unknown; target: Target } | undefined;

  constructor(
    c: Context,
    access: Checker,
    recorder: Recorder,
    batch: Pick<Batch, "note" | "forms">,
  ) {
    this.#c = c;
    this.#access = access;
    this.#recorder = recorder;
    this.#batch = batch;
  }

  /** The check that tells of a request which writes. */
  get writing(): Checked | undefined {
    return isRead(this.#c) ? undefined : this.writes.main(this.passed, this.#batch.note);
  }

  /** What the request does, if it succeeds. Its last fitting check says; the others are preconditions. */
  draft(): Draft | undefined {
    const c = this.#c;
    const { note, forms } = this.#batch;
    const { writing } = this;
    const check = writing ?? this.passed.findLast(({ target }) => target) ??
      this.passed.findLast(({ quiet }) => !quiet);
    if (!check || note.skip || c.req.method === "OPTIONS") return undefined;
    const { entry } = check;
    const action = note.action ?? this.passed.findLast(({ action }) => action)?.action ??
      (writing ? entry.action : "view");
    const target = note.object === undefined
      ? check.target
      : this.#noted(entry.resource, note.object);
    // An empty form shows nothing, and an invalid one changes nothing, whatever the status.
    if (action === "view" && !target && entry.action === "add") return undefined;
    if (writing && forms.length > 0 && !forms.some(({ valid }) => valid)) {
      return undefined;
    }

    const { selected } = note;
    const listed = selected ? selected === "all" : action === "view" && !target;
    return this.#recorder.draft({
      action,
      user: this.#access.user,
      resource: entry.resource.name,
      // A list, or a form for a new object, belongs to the history of the object that the route names.
      place: this.passed.findLast(({ target }) => target)?.target?.place,
      ...target,
      description: note.description,
      payload: {
        ...action !== entry.action && { permission: entry.name },
        ...listed && { filters: queryOf(c) },
        ...selected && { selected: selected === "all" ? selected : selected.map(String) },
        ...note.payload,
      },
    });
  }

  /** The entries of checks other than the one that `draft` tells of. */
  entriesOf(writes: readonly Checked[]): Draft[] {
    if (this.#batch.note.skip || this.passed.some(({ quiet }) => quiet)) return [];
    const { user } = this.#access;
    return writes.map(({ entry: { action, resource }, target }) =>
      this.#recorder.draft({ action, user, resource: resource.name, ...target })
    );
  }

  target(resource: ResourceEntry, object: Subject | string, after?: Subject): Target {
    const { evaluator } = this.#access;
    const recorder = this.#recorder;
    const locator = evaluator.engine.definition.usesRoles
      ? recorder.locator(this.#access, evaluator.known.ancestry)
      : undefined;
    return typeof object === "string"
      ? { objectId: object, place: recorder.place(locator, resource.name, object) }
      : recorder.target(resource, object, locator, after);
  }

  /** The same target each time, so that what is loaded for it is kept. */
  #noted(resource: ResourceEntry, object: NonNullable<JournalNote["object"]>): Target {
    if (this.#note?.object !== object || this.#note.resource !== resource) {
      const target = this.target(resource, isRecord(object) ? object : `${object}`);
      this.#note = { resource, object, target };
    }
    return this.#note.target;
  }
}
