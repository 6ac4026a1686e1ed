/*
 * A seal lists a batch of entries with their digests, names the seal before it, and is signed with
 * a key that the database does not hold. Batches follow the order of sealing, not of time, so an
 * entry that commits late just joins a later one.
 */
import { ENTRY_COLUMNS, type EntryRow, type JournalBackend, type SealRow } from "../storage/mod.ts";
import { hmac, importKey, invalid, PosternError, sha256 } from "../support/mod.ts";

export const BATCH_SIZE = 500;
const MIN_KEY_LENGTH = 32;

/**
 * A secret of at least 32 characters or, after a change of key, all of them with the newest first.
 * @internal
 */
export type SealKey = string | readonly string[];

export interface SealBody {
  readonly number: number;
  /** The `mac` of the seal before, or "". */
  readonly previous: string;
  readonly sealedAt: number;
  /** The time of the newest entry in all earlier seals, which proves that a purge could drop them. */
  readonly newestBefore: number;
  readonly entries: readonly (readonly [id: string, at: number, digest: string])[];
}

export function digestOf(row: EntryRow): Promise<string> {
  return sha256(JSON.stringify(ENTRY_COLUMNS.map((column) => row[column])));
}

export function importKeys(key: SealKey): Promise<CryptoKey[]> {
  const keys = [key].flat();
  if (
    keys.length === 0 || keys.some((one) => typeof one !== "string" || one.length < MIN_KEY_LENGTH)
  ) {
    throw invalid(`Invalid seal key: expected a secret of at least ${MIN_KEY_LENGTH} characters`);
  }
  return Promise.all(keys.map(importKey));
}

function sign(key: CryptoKey, body: string): Promise<string> {
  return hmac(key, `postern seal\n${body}`);
}

/** The seal's body, or undefined unless one of the keys signed it under this number. */
export async function openSeal(seal: SealRow, keys: CryptoKey[]): Promise<SealBody | undefined> {
  const macs = await Promise.all(keys.map((key) => sign(key, seal.body)));
  const body: SealBody | undefined = macs.includes(seal.mac) ? JSON.parse(seal.body) : undefined;
  return body?.number === seal.number ? body : undefined;
}

export function newestIn({ newestBefore, entries }: SealBody): number {
  return Math.max(newestBefore, ...entries.map(([, at]) => at));
}

export function headOf(seal: SealRow | undefined): string | null {
  return seal ? `${seal.number}:${seal.mac}` : null;
}

/** Seals one batch. It seals nothing when another job got there first. */
export async function sealBatch(
  journal: JournalBackend,
  keys: CryptoKey[],
  now: number,
): Promise<{ sealed: number; head: string | null; more: boolean }> {
  // In this order, so that a rival's seal in between takes this one's number and refuses it.
  const last = await journal.seal("last");
  const before = last && await openSeal(last, keys);
  if (last && !before) {
    throw new PosternError(
      "conflict",
      `Cannot seal: this key did not sign seal ${last.number}; it is the wrong key, or the seal was edited`,
    );
  }
  const rows = await journal.unsealed(BATCH_SIZE);
  if (rows.length === 0) {
    return { sealed: 0, head: headOf(await journal.seal("last")), more: false };
  }
  const number = (last?.number ?? 0) + 1;
  const body = JSON.stringify(
    {
      number,
      previous: last?.mac ?? "",
      sealedAt: now,
      newestBefore: before ? newestIn(before) : 0,
      entries: await Promise.all(
        rows.map(async (row) => [row.id, row.at, await digestOf(row)] as const),
      ),
    } satisfies SealBody,
  );
  const seal = { number, body, mac: await sign(keys[0]!, body) };
  return await journal.addSeal(seal, rows)
    ? { sealed: rows.length, head: headOf(seal), more: rows.length === BATCH_SIZE }
    : { sealed: 0, head: headOf(last), more: true };
}
