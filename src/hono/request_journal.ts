/* Collects the entries of a guarded request, and writes them before the response leaves. */
import type { Context } from "hono";
import { type Checker, PermissionDenied } from "../access/mod.ts";
import {
  type Batch,
  denialEntry,
  type Draft,
  isRecorded,
  type JournalNote,
  locate,
  type Recorder,
  stampAt,
  type StampedRequest,
} from "../journal/mod.ts";
import { objectIdOf, type PermissionEntry, STANDARD_ACTIONS, type Subject } from "../policy/mod.ts";
import type { EntryRow } from "../storage/mod.ts";
import { fold, isSameEvent } from "./folding.ts";
import type { RouteOptions } from "./guard_types.ts";
import { isRead } from "./request.ts";
import { RequestEvent } from "./request_event.ts";
import { RequiredEntries } from "./required_entries.ts";
import { safePath } from "./safe_path.ts";
import { holdBody, nextTurn, saysStream, waitUntil, watchForStream } from "./streams.ts";

/** A request must not be able to fill the journal. */
const MAX_DENIALS = 100;

export class RequestJournal implements Batch {
  readonly changes: Batch["changes"] = [];
  readonly written: Batch["written"] = new Set();
  readonly refusals: Batch["refusals"] = [];
  readonly forms: Batch["forms"] = [];
  /** Route parameters that hold a secret, whatever their names. */
  readonly secretParameters: string[] = [];
  note: JournalNote = {};
  closed = false;
  readonly #c: Context;
  readonly #access: Checker;
  readonly #recorder: Recorder;
  readonly #event: RequestEvent;
  readonly #began: string;
  /** The entries of records that went out with their own transactions. */
  readonly #absorbed: Draft[] = [];
  readonly #required = new RequiredEntries();
  /** By the error that each tells of. */
  readonly #denials = new Map<PermissionDenied, Draft>();
  #refused = false;
  #streamed = false;
  #written = false;
  /** The answers that calls of `assert` are waiting for, and what the last to fail threw. */
  #answers: Set<Promise<unknown>> | undefined;
  #asserted: PermissionDenied | undefined;
  readonly #asserts = new WeakSet<PermissionDenied>();
  #handled: PermissionDenied | undefined;
  /** Whether a change has been written already, and the note that it carried if it was this event. */
  #committed = false;
  #told: JournalNote | undefined;
  #request: StampedRequest | undefined;

  constructor(c: Context, access: Checker, recorder: Recorder) {
    this.#c = c;
    this.#access = access;
    this.#recorder = recorder;
    this.#event = new RequestEvent(c, access, recorder, this);
    this.#began = stampAt(Math.floor(access.engine.now()));
    watchForStream(c, () => {
      // A handler that goes on to stream has dealt with what it was refused before.
      if (!this.#streamed) this.#handled = this.#asserted;
      this.#streamed = true;
    });
  }

  request(): StampedRequest {
    return this.#request ??= {
      method: this.#c.req.method,
      path: safePath(
        this.#c,
        (name) => this.secretParameters.includes(name) || this.#recorder.isSecret(name),
      ),
      id: this.#c.get("requestId") ?? crypto.randomUUID(),
      began: this.#began,
    };
  }

  passed(entry: PermissionEntry, object: Subject | undefined, route: RouteOptions): void {
    if (!this.#recorder.covers(entry.resource)) return;
    const quiet = route.journal === false;
    const target = object && !quiet ? this.#event.target(entry.resource, object) : undefined;
    this.#event.passed.push({ entry, target, quiet, action: route.action });
  }

  writeAllowed(
    entry: PermissionEntry,
    object: Subject,
    after?: Subject,
  ): Promise<unknown> | undefined {
    if (isRead(this.#c) || !this.#recorder.covers(entry.resource)) return undefined;
    const target = this.#event.target(entry.resource, object, after);
    if (this.#written) {
      // A stream that goes on writing after its first chunk.
      return this.#send(this.#event.entriesOf([{ entry, target }]));
    }
    this.#event.writes.add(entry, object, target);
    return locate([target]);
  }

  required(entry: PermissionEntry, object: Subject): Promise<unknown> | undefined {
    const recorder = this.#recorder;
    if (!recorder.covers(entry.resource) || !recorder.keeps(entry.action)) return undefined;
    const target = this.#event.target(entry.resource, object);
    const drafts = this.#event.entriesOf([{ entry, target }]);
    if (this.#written && entry.action !== "view") return this.#send(drafts);
    const news = drafts.filter((draft) => this.#required.add(draft));
    return this.#written ? this.#send(news) : locate(news);
  }

  writeRefused({ resource }: PermissionEntry, object: Subject): void {
    if (this.#written) return;
    this.#required.dropWrite({ resource: resource.name, objectId: objectIdOf(resource, object) });
  }

  async #send(drafts: readonly Draft[]): Promise<void> {
    await this.#deliver(await this.#rows(drafts));
  }

  /** Loads what the passed objects are beneath, before a handler can delete or move it. */
  locate(): Promise<unknown> | undefined {
    return isRead(this.#c) ? undefined : locate(this.#event.passed.map(({ target }) => target));
  }

  /** How many checks have passed. Lowering it forgets those of a branch that lost. */
  get passes(): number {
    return this.#event.passed.length;
  }

  set passes(count: number) {
    this.#event.passed.length = count;
  }

  asserting(answer: Promise<unknown>): void {
    const answers = this.#answers ??= new Set();
    const forget = () => answers.delete(answer);
    answers.add(answer);
    answer.then(forget, forget);
  }

  assertFailed(
    error: PermissionDenied,
    subject: Subject | undefined,
    permission?: string,
  ): Promise<void> | undefined {
    this.#asserts.add(this.#asserted = error);
    // A framework may catch it and answer 200.
    const draft = this.denied(error, subject, permission);
    return draft && this.#written ? this.#send([draft]) : undefined;
  }

  absorb(draft: Draft, source: "records" | "directory"): ReturnType<Batch["absorb"]> {
    const { note } = this;
    const folded = this.closed || note.selected
      ? undefined
      : fold(draft, this.#event.draft(), source);
    const committed = () => {
      this.#committed = true;
      if (source === "records") this.#absorbed.push(draft);
      if (folded) this.#told = note;
    };
    return { draft: folded ?? draft, committed };
  }

  /** The guard answered in the handler's place. */
  refused(): void {
    this.#refused = true;
  }

  /** `object` is the id in the URL when nothing was loaded. It gives the entry, if that is new. */
  denied(
    error: PermissionDenied,
    object?: Subject | string,
    permission = error.permission,
  ): Draft | undefined {
    const denials = this.#denials;
    if (isRecorded(error) || denials.has(error) || denials.size === MAX_DENIALS) return undefined;
    const { permissions } = this.#access.engine.definition;
    const resource = permissions.get(permission!)?.resource;
    if (resource && !this.#recorder.covers(resource)) return undefined;
    // The id in a URL that was refused unseen is not worth a load.
    const target = typeof object === "string"
      ? { objectId: object }
      : resource && object && this.#event.target(resource, object);
    const draft = this.#recorder.draft({
      ...denialEntry(error, { permission }),
      user: this.#access.user,
      resource: resource?.name ?? "",
      ...target,
    });
    // Once is enough, however long a stream goes on asserting.
    const isKnown = [...denials].some(([other, told]) =>
      other.permission === error.permission && other.reason === error.reason &&
      isSameEvent(told, draft)
    );
    return isKnown ? undefined : denials.set(error, draft).get(error);
  }

  /** Writes the request's entries as one batch, before anything of the response is shown. */
  async finish(threw: boolean): Promise<void> {
    const c = this.#c;
    this.closed = true;
    if (c.error instanceof PermissionDenied && !this.#asserts.has(c.error)) this.denied(c.error);
    const failed = threw || this.#refused || !!c.error || !c.finalized || c.res.status >= 400;
    const streamed = !failed && (this.#streamed || !!this.#answers?.size || saysStream(c.res));
    if (await (streamed ? this.#writeForStream() : this.#write(failed))) return;
    c.res.body?.cancel().catch(() => {});
    // Cleared first, or Hono would carry the handler's headers over.
    c.res = undefined;
    const headers = { "cache-control": "no-store" };
    c.res = Response.json({ error: "journal_unavailable" }, { status: 503, headers });
  }

  /** A stream has done nothing until it has something to send, and may be refused before that. */
  async #writeForStream(): Promise<boolean> {
    const c = this.#c;
    const write = async (begun: boolean) => {
      await nextTurn();
      await Promise.allSettled(this.#answers ?? []);
      return await this.#write(!begun || this.#asserted !== this.#handled);
    };
    // A body of known length exists already, and changes that were made must not wait.
    const { body, headers } = c.res;
    const waiting = this.changes.length + this.refusals.length > 0;
    if (!body || headers.has("content-length") || waiting || !this.#event.draft()) {
      return await write(true);
    }
    const held = holdBody(c, body);
    const written = held.begun.then(write);
    held.release(written);
    if (await Promise.race([held.begun, nextTurn()]) !== undefined) return await written;
    // The headers go ahead: the first event of a feed may be hours away.
    waitUntil(c, written);
    return true;
  }

  /** Returns false for a read that could not be recorded, and so must not be shown. */
  async #write(failed: boolean): Promise<boolean> {
    const c = this.#c;
    const recorder = this.#recorder;
    this.#written = true;
    const event = failed ? undefined : this.#event.draft();
    const folded = this.changes.map((draft) =>
      this.note.selected ? undefined : fold(draft, event, "records")
    );
    const changes = this.changes.map((draft, index) =>
      folded[index] ?? this.#required.about(draft).map((one) =>
        fold(draft, one, "records")
      ).find(Boolean) ??
        draft
    );
    // A note that came after a transaction's entry has gone out needs an entry of its own.
    const told = folded.some(Boolean) || this.#told === this.note;
    const redirected = event?.action === "view" && c.res.status >= 300 && c.res.status !== 304;
    const own = told || redirected || !this.#isDue(event) ? undefined : event;
    const main = own && this.#event.writing?.write;
    const untold = event && this.#event.writes.untold([...this.changes, ...this.#absorbed]) || [];
    const others = this.#event.entriesOf(untold.filter((write) => write !== main));
    const successes = [...changes, ...this.#absorbed, ...own ? [own] : [], ...others];
    const required = failed ? [] : this.#required.besides(successes, this.refusals)
      .filter((one) => !this.#isToldByRows(one));
    const denials = [...this.refusals, ...this.#denials.values()];
    const rows = await this.#rows([...changes, own, ...others, ...required, ...denials]);
    const isReading = own && changes.length + others.length === 0 && !this.#committed &&
      (own.action === "view" || isRead(c));
    if (!isReading || recorder.background) {
      await this.#deliver(rows);
      return true;
    }
    try {
      await recorder.write(rows, this.#access.engine.backend);
      return true;
    } catch (error) {
      recorder.report(error, rows);
      return false;
    }
  }

  /** A view that a checked write follows was only its precondition. */
  #isDue(event: Draft | undefined): boolean {
    if (event?.action !== "view") return !!event && !this.#isToldByRows(event);
    const isNoted = !!(this.note.description ?? this.note.payload);
    return this.#recorder.keeps("view") && (isNoted || this.written.size === 0 || isRead(this.#c));
  }

  /** Whether a checked database has said all that this entry would, if only that nothing changed. */
  #isToldByRows(event: Draft): boolean {
    const { action, description, payload, selected } = this.note;
    if (action ?? description ?? payload ?? selected) return false;
    return this.written.has(event.resource) && event.action !== "view" &&
      STANDARD_ACTIONS.some((one) => one === event.action);
  }

  async #rows(drafts: readonly (Draft | undefined)[]): Promise<EntryRow[]> {
    await locate(drafts);
    return drafts.flatMap((draft) => draft ? this.#recorder.row(draft, this.request()) : []);
  }

  async #deliver(rows: readonly EntryRow[]): Promise<void> {
    if (rows.length === 0) return;
    const recorder = this.#recorder;
    const delivery = recorder.deliver(rows, this.#access.engine.backend);
    if (recorder.background) waitUntil(this.#c, recorder.track(delivery));
    else await delivery;
  }
}
