import { identityOf } from "../policy/mod.ts";
import type { EntryRow } from "./journal.ts";

/*
 * An entry's impersonator and whereabouts ride at the front of its payload. Every release then seals
 * and verifies them, with no new column. A raw line break ends them: `JSON.stringify` never writes
 * one, so no payload can pass for a context, and the whole is still JSON.
 */

const OPENING = '{"~postern":';

export interface EntryContext {
  readonly impersonator?: { readonly id: string; readonly label: string };
  /** The entry's object and those that it was beneath, nearest first. */
  readonly within?: readonly (readonly [resource: string, id: string])[];
  /** Beside `within`: text that sorts among entries' ids where the entry's request began. */
  readonly began?: string;
}

/** `payload` is the JSON text of an object. */
export function withContext(payload: string, context: EntryContext): string {
  const text = JSON.stringify(context);
  if (text === "{}") return payload;
  return `${OPENING}${text}\n${payload === "{}" ? "" : ","}${payload.slice(1)}`;
}

export function splitPayload(text: string): { payload: string; context: EntryContext } {
  const end = text.startsWith(OPENING) ? text.indexOf("\n") : -1;
  if (end < 0) return { payload: text, context: {} };
  return {
    payload: `{${text.slice(end + 1).replace(/^,/, "")}`,
    context: JSON.parse(text.slice(OPENING.length, end)),
  };
}

/** The values of `EntryQuery.within` that must find an entry. A store indexes it under each. */
export function placesOf({ payload }: Pick<EntryRow, "payload">): string[] {
  try {
    const { within = [] } = splitPayload(payload).context;
    return [...new Set(within.map(([resource, id]) => identityOf(resource, id)))];
  } catch {
    // A damaged entry must still be purged, and `verify` reports it.
    return [];
  }
}
