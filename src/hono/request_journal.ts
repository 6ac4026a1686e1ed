/* Works out what a guarded request did, and writes it to the journal before the response leaves. */
import type { Context } from "hono";
import { matchedRoutes } from "hono/route";
import type { Checker } from "../access/checker.ts";
import { PermissionDenied } from "../access/permission_denied.ts";
import type { Batch, JournalNote } from "../journal/batch.ts";
import type { Draft, JournalRequest } from "../journal/entry.ts";
import type { Recorder } from "../journal/recorder.ts";
import { REDACTED, type SecretTest } from "../journal/secrets.ts";
import type { PermissionEntry } from "../policy/definition.ts";
import { isRecord } from "../policy/errors.ts";
import type { Subject } from "../policy/fields.ts";
import { STANDARD_ACTIONS } from "../policy/resource.ts";
import { isRead, queryOf } from "./request.ts";

type Target = Pick<Draft, "objectId" | "objectLabel">;

interface Checked {
  readonly entry: PermissionEntry;
  /** Taken before the handler, which may rename or delete the object. */
  readonly target: Target | undefined;
}

function safePath(c: Context, isSecret: SecretTest): string {
  const segments = c.req.path.split("/");
  for (const route of matchedRoutes(c)) {
    for (const [index, pattern] of route.path.split(/\/(?![^{]*\})/).entries()) {
      const [, name, regex] = /^:([^{?]+)(\{)?/.exec(pattern) ?? [];
      // A parameter with a pattern of its own may take in the rest of the path.
      if (name && isSecret(name)) segments.fill(REDACTED, index, regex ? undefined : index + 1);
    }
  }
  return segments.join("/");
}

export class RequestJournal implements Batch {
  readonly changes: Batch["changes"] = [];
  readonly forms: Batch["forms"] = [];
  /** Route parameters that hold a secret, whatever their names. */
  readonly secretParameters: string[] = [];
  note: JournalNote = {};
  closed = false;
  readonly #c: Context;
  readonly #access: Checker;
  readonly #recorder: Recorder;
  readonly #passed: Checked[] = [];
  #denial: Draft | undefined;
  #refused = false;
  /** Whether a change has been written already, and the note that it carried if it was this event. */
  #committed = false;
  #told: JournalNote | undefined;
  #request: JournalRequest | undefined;

  constructor(c: Context, access: Checker, recorder: Recorder) {
    this.#c = c;
    this.#access = access;
    this.#recorder = recorder;
  }

  request(): JournalRequest {
    return this.#request ??= {
      method: this.#c.req.method,
      path: safePath(
        this.#c,
        (name) => this.secretParameters.includes(name) || this.#recorder.isSecret(name),
      ),
      id: this.#c.get("requestId") ?? crypto.randomUUID(),
    };
  }

  passed(entry: PermissionEntry, object: Subject | undefined): void {
    if (!this.#recorder.covers(entry.resource)) return;
    this.#passed.push({ entry, target: object && this.#recorder.target(entry.resource, object) });
  }

  absorb(draft: Draft, source: "records" | "directory"): ReturnType<Batch["absorb"]> {
    const { note } = this;
    const folded = this.closed ? undefined : this.#fold(draft, this.#event(), source);
    const committed = () => {
      this.#committed = true;
      if (folded) this.#told = note;
    };
    return { draft: folded ?? draft, committed };
  }

  /** The guard answered in the handler's place. */
  refused(): void {
    this.#refused = true;
  }

  /** `object` is the id in the URL when nothing was loaded. */
  denied({ permission, reason, log }: PermissionDenied, object?: Subject | string): void {
    const { permissions } = this.#access.scope.engine.definition;
    const resource = permissions.get(permission!)?.resource;
    if (resource && !this.#recorder.covers(resource)) return;
    const target = typeof object === "string"
      ? { objectId: object }
      : resource && object && this.#recorder.target(resource, object);
    this.#denial = this.#recorder.draft({
      action: "deny",
      user: this.#access.user,
      resource: resource?.name ?? "",
      ...target,
      description: reason,
      payload: { permission, reason, log },
    });
  }

  /** Writes the request's entries as one batch. */
  async finish(threw: boolean): Promise<void> {
    const c = this.#c;
    const recorder = this.#recorder;
    const { backend } = this.#access.scope.engine;
    this.closed = true;
    if (c.error instanceof PermissionDenied) {
      const { asserted } = this.#access;
      this.denied(c.error, asserted?.error === c.error ? asserted.subject : undefined);
    }
    const failed = threw || this.#refused || !!c.error || !c.finalized || c.res.status >= 400;
    const event = failed ? undefined : this.#event();
    const folded = this.changes.map((draft) => this.#fold(draft, event, "records"));
    const changes = this.changes.map((draft, index) => folded[index] ?? draft);
    // A note that came after a transaction's entry has gone out needs an entry of its own.
    const told = folded.some(Boolean) || this.#told === this.note;
    const redirected = event?.action === "view" && c.res.status >= 300 && c.res.status !== 304;
    const own = told || redirected ? undefined : event;
    const rows = [...changes, own, this.#denial]
      .flatMap((draft) => draft ? recorder.row(draft, this.request()) : []);
    if (rows.length === 0) return;

    if (recorder.background) return waitUntil(c, recorder.track(recorder.deliver(rows, backend)));
    const isReading = own && changes.length === 0 && !this.#committed &&
      (own.action === "view" || isRead(c));
    if (!isReading) {
      return await recorder.deliver(rows, backend);
    }
    try {
      await recorder.write(rows, backend);
    } catch (error) {
      recorder.report(error, rows);
      c.res.body?.cancel().catch(() => {});
      // Cleared first, or Hono would carry the handler's headers over.
      c.res = undefined;
      const headers = { "cache-control": "no-store" };
      c.res = Response.json({ error: "journal_unavailable" }, { status: 503, headers });
    }
  }

  /** What the request does, if it succeeds. Its last fitting check says; the others are preconditions. */
  #event(): Draft | undefined {
    const c = this.#c;
    const { note } = this;
    const writing = isRead(c)
      ? undefined
      : this.#passed.findLast(({ entry }) => entry.action !== "view");
    const check = writing ?? this.#passed.findLast(({ target }) => target) ?? this.#passed.at(-1);
    if (!check || note.skip || c.req.method === "OPTIONS") return undefined;
    const { entry } = check;
    const action = note.action ?? (writing ? entry.action : "view");
    const target = note.object === undefined
      ? check.target
      : isRecord(note.object)
      ? this.#recorder.target(entry.resource, note.object)
      : { objectId: `${note.object}` };
    // An empty form shows nothing, and an invalid one changes nothing, whatever the status.
    if (action === "view" && !target && entry.action === "add") return undefined;
    if (writing && this.forms.length > 0 && !this.forms.some(({ valid }) => valid)) {
      return undefined;
    }

    const { selected } = note;
    const listed = selected ? selected === "all" : action === "view" && !target;
    return this.#recorder.draft({
      action,
      user: this.#access.user,
      resource: entry.resource.name,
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

  /** `draft` with the guard's entry folded in, or undefined if the two tell of different events. */
  #fold(
    draft: Draft,
    event: Draft | undefined,
    source: "records" | "directory",
  ): Draft | undefined {
    if (!event || event.action === "view" || this.note.selected) return undefined;
    const custom = !STANDARD_ACTIONS.includes(event.action);
    const same = draft.resource === event.resource &&
      (event.objectId ? draft.objectId === event.objectId : !custom) &&
      (source === "records" || draft.action === event.action);
    if (!same) return undefined;
    const { description, payload } = event;
    return {
      ...draft,
      action: custom ? event.action : draft.action,
      description,
      payload: { ...payload, ...draft.payload },
    };
  }
}

function waitUntil(c: Context, delivery: Promise<void>): void {
  try {
    c.executionCtx.waitUntil(delivery);
  } catch {
    // Only Workers have an execution context; elsewhere the process simply carries on.
  }
}
