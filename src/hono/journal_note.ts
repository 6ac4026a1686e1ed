import { batchOf, type JournalNote } from "../journal/mod.ts";
import { checkKeys, checkList, invalid, isRecord, toId } from "../support/mod.ts";
import type { Context } from "./peer_types.ts";

export function checkAction(action: string | undefined): void {
  if (action === undefined || toId(action, "action") !== "deny") return;
  throw invalid('Invalid action "deny": throw PermissionDenied instead');
}

/**
 * Adds to the entry that the guard writes for this request. Later notes override earlier ones, and
 * payloads add up. Without a journal it does nothing.
 */
export function journalNote(c: Context, note: JournalNote): void {
  const keys = ["description", "payload", "object", "action", "selected", "skip"];
  checkKeys(note, keys, "add a note to the journal");
  const { action, object, selected } = note;
  checkAction(action);
  if (object !== undefined && !isRecord(object)) toId(object, "object id");
  if (selected !== undefined && selected !== "all") checkList(selected, "selected");
  const batch = batchOf(c.get("access"));
  if (!batch) return;
  const payload = (note.payload ?? batch.note.payload) &&
    { ...batch.note.payload, ...note.payload };
  const given = Object.entries(note).filter(([, value]) => value !== undefined);
  batch.note = { ...batch.note, ...Object.fromEntries(given), payload };
}

/** Tells the request's journal of a form: if none is valid, the request changed nothing. */
export function noteForm(c: Context, form: { readonly valid: boolean }): void {
  batchOf(c.get("access"))?.forms.push(form);
}
