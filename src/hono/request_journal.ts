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
import { isRead, queryOf } from "./request.ts";

type Target = Pick<Draft, "objectId" | "objectLabel">;

interface Checked {
  readonly entry: PermissionEntry;
  /** Taken before the handler, which may rename or delete the object. */
  readonly target: Target | undefined;
}

const STANDARD = ["view", "add", "change", "delete"];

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
  note: JournalNote = {};
  closed = false;
  readonly #c: Context;
  readonly #access: Checker;
  readonly #recorder: Recorder;
  readonly #passed: Checked[] = [];
  #denial: Draft | undefined;
  #refused = false;
  #request: JournalRequest | undefined;

  constructor(c: Context, access: Checker, recorder: Recorder) {
    this.#c = c;
    this.#access = access;
    this.#recorder = recorder;
  }

  request(): JournalRequest {
    return this.#request ??= {
      method: this.#c.req.method,
      path: safePath(this.#c, this.#recorder.isSecret),
      id: this.#c.get("requestId") ?? crypto.randomUUID(),
    };
  }

  passed(entry: PermissionEntry, object: Subject | undefined): void {
    if (!this.#recorder.covers(entry.resource)) return;
    this.#passed.push({ entry, target: object && this.#recorder.target(entry.resource, object) });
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
    const own = event && !this.#merge(event) ? event : undefined;
    const changes = this.changes.filter(({ written }) => !written).map(({ draft }) => draft);
    const rows = [...changes, own, this.#denial]
      .flatMap((draft) => draft ? recorder.row(draft, this.request()) : []);
    if (rows.length === 0) return;

    if (recorder.background) return waitUntil(c, recorder.track(recorder.deliver(rows, backend)));
    const isReading = own && this.changes.length === 0 && (own.action === "view" || isRead(c));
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

  /** What a request that succeeded did. Its last fitting check says; the others are preconditions. */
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
    const redirected = c.res.status >= 300 && c.res.status !== 304;
    // A redirect and an empty form show nothing.
    if (action === "view" && (redirected || (!target && entry.action === "add"))) return undefined;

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

  /** Folds the guard's entry into those of records that tell of the same event, if there are any. */
  #merge(event: Draft): boolean {
    const custom = !STANDARD.includes(event.action);
    if (event.action === "view" || this.note.selected || (custom && !event.objectId)) return false;
    const same = this.changes.filter(({ draft }) =>
      draft.resource === event.resource && (!event.objectId || draft.objectId === event.objectId)
    );
    for (const change of same) {
      const { draft } = change;
      change.draft = {
        ...draft,
        action: custom ? event.action : draft.action,
        description: event.description,
        payload: { ...event.payload, ...draft.payload },
      };
    }
    // What a transaction has written cannot take on a name or a note.
    const adds = custom || event.description !== undefined || this.note.payload !== undefined;
    return same.some(({ written }) => !written || !adds);
  }
}

function waitUntil(c: Context, delivery: Promise<void>): void {
  try {
    c.executionCtx.waitUntil(delivery);
  } catch {
    // Only Workers have an execution context; elsewhere the process simply carries on.
  }
}
