import type { EntryQuery, JournalBackend, SealRow, StoredEntry } from "../storage/mod.ts";
import { invalid, show } from "../support/mod.ts";
import { BATCH_SIZE, digestOf, headOf, openSeal, type SealBody } from "./seal.ts";

/** The first thing that `verify` found wrong. */
export interface JournalFault {
  /** `"truncated"` means that the journal does not contain the head that was given. */
  readonly kind: "edited" | "removed" | "inserted" | "truncated";
  /** The number of the seal. */
  readonly seal: number;
  /** The entry's id, or `null` when the fault is in the seal itself. */
  readonly entry: string | null;
  /** The same, in words. */
  readonly message: string;
}

/** What `verify` found. */
export interface Verification {
  /** Whether everything that is sealed is as it was. */
  readonly ok: boolean;
  /** The first fault. */
  readonly fault: JournalFault | null;
  /** How many sealed entries were found intact. */
  readonly verified: number;
  /** How many entries no seal protects yet. */
  readonly unsealed: number;
  /** The newest intact seal. */
  readonly head: string | null;
}

export interface Audit {
  readonly journal: JournalBackend;
  readonly keys: CryptoKey[];
  /** Entries from before this time may be gone. It moves on, since a purge may run meanwhile. */
  readonly horizon: () => number;
  readonly head: string | undefined;
  readonly onProgress: (count: number) => void;
}

type Tally = { -readonly [K in "verified" | "unsealed" | "head"]: Verification[K] };

const SEALS_REMEMBERED = 16;

function fault(
  kind: JournalFault["kind"],
  seal: number,
  entry: string | null = null,
): JournalFault {
  const message = kind === "truncated"
    ? `The journal was cut off or rewritten: it does not have seal ${seal} of the given head`
    : entry === null
    ? `Seal ${seal} was ${kind === "edited" ? "edited, or signed with another key" : kind}`
    : `Entry ${show(entry)} was ${kind} (seal ${seal})`;
  return { kind, seal, entry, message };
}

async function checkEntries(
  audit: Audit,
  body: SealBody,
  tally: Tally,
): Promise<JournalFault | undefined> {
  const rows = await audit.journal.get(body.entries.map(([id]) => id));
  const found = new Map(
    await Promise.all(rows.map(async (row) => [row.id, [row.seal, await digestOf(row)]] as const)),
  );
  for (const [id, at, digest] of body.entries) {
    const [seal, actual] = found.get(id) ?? [];
    if (seal === body.number && actual === digest) tally.verified++;
    // The id of a purged entry is free to be used again.
    else if (seal !== body.number && at < audit.horizon()) continue;
    else return fault(seal === undefined ? "removed" : "edited", body.number, id);
  }
}

/** Walks the seals: are they an unbroken chain, and is all that they list still there? */
async function checkChain(audit: Audit, tally: Tally): Promise<JournalFault | undefined> {
  const match = audit.head === undefined ? undefined : /^(\d{1,15}):[\da-f]{64}$/.exec(audit.head);
  if (match === null) throw invalid(`Invalid head ${show(audit.head)}: pass what seal() returned`);
  const expected = Number(match?.[1] ?? 0);
  let last: SealRow | undefined;
  for (let seal; (seal = await audit.journal.seal((last?.number ?? 0) + 1)); last = seal) {
    const body = await openSeal(seal, audit.keys);
    if (!body) return fault("edited", seal.number);
    const following = (last?.number ?? 0) + 1;
    if (seal.number > following) {
      if (body.newestBefore >= audit.horizon()) {
        return fault("removed", last ? following : seal.number - 1);
      }
    } else if (body.previous !== (last?.mac ?? "")) {
      return fault("edited", seal.number);
    }
    if (seal.number === expected && headOf(seal) !== audit.head) {
      return fault("truncated", expected);
    }
    const broken = await checkEntries(audit, body, tally);
    if (broken) return broken;
    tally.head = headOf(seal);
    audit.onProgress(tally.verified);
  }
  if (expected > (last?.number ?? 0)) return fault("truncated", expected);
}

export async function* entryPages(
  journal: Pick<JournalBackend, "find">,
  query: Omit<EntryQuery, "limit">,
): AsyncGenerator<StoredEntry[]> {
  for (let { before } = query;;) {
    const rows = await journal.find({ ...query, before, limit: BATCH_SIZE });
    yield rows;
    if (rows.length < BATCH_SIZE) return;
    before = [rows.at(-1)!.at, rows.at(-1)!.id];
  }
}

/** Walks the entries: is each that claims a seal listed in it? */
async function checkClaims(audit: Audit, tally: Tally): Promise<JournalFault | undefined> {
  const listed = new Map<number, Set<string> | undefined>();
  let oldest: JournalFault | undefined;
  for await (const rows of entryPages(audit.journal, { where: {} })) {
    for (const { id, at, seal: number } of rows) {
      if (number === 0) {
        tally.unsealed++;
        continue;
      }
      if (!listed.has(number)) {
        if (listed.size === SEALS_REMEMBERED) listed.delete(listed.keys().next().value!);
        const seal = await audit.journal.seal(number);
        const body = seal?.number === number ? await openSeal(seal, audit.keys) : undefined;
        listed.set(number, body && new Set(body.entries.map(([id]) => id)));
      }
      const ids = listed.get(number);
      if (ids?.has(id)) continue;
      // A purge may have taken the entry, and then its seal, since the page was read.
      if (!ids && at < audit.horizon() && (await audit.journal.get([id])).length === 0) continue;
      oldest = fault("inserted", number, id);
    }
  }
  return oldest;
}

export async function verify(audit: Audit): Promise<Verification> {
  const tally: Tally = { verified: 0, unsealed: 0, head: null };
  const found = await checkChain(audit, tally) ?? await checkClaims(audit, tally) ?? null;
  return { ok: !found, fault: found, ...tally };
}
