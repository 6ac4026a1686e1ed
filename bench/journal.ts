import { createAuthz, definePolicy, type Journal, resource } from "@postern/authz";
import { entryId, stampAt, toRow } from "../src/journal/entry.ts";
import { type EntryRow, withContext } from "../src/storage/mod.ts";
import { type Database, filled } from "./databases.ts";
import {
  expectSame,
  type Figure,
  heap,
  megabytes,
  race,
  range,
  repeating,
  scatter,
  within,
} from "./measure.ts";

const START = Date.UTC(2026, 0, 1);
const key = "k".repeat(32);

const policy = definePolicy({
  resources: {
    org: resource<{ id: number }>(),
    product: resource<{ id: number; orgId: number }>({ parents: { org: "orgId" } }),
  },
});

/** Each object has ten entries, and each organisation a hundred, spread over the whole journal. */
function* entries(size: number): Generator<EntryRow> {
  for (let index = 0; index < size; index++) {
    const objectId = `${index % (size / 10)}`;
    const draft = {
      id: entryId(START + index),
      at: START + index,
      action: index % 5 ? "view" : "change",
      user: { id: `user${scatter(index, 0, size / 10)}` },
      resource: "product",
      objectId,
      objectLabel: "Climbing rope",
    };
    const began = stampAt(draft.at);
    const request = { method: "GET", path: `/products/${objectId}`, id: `${index}`, began };
    const row = toRow(draft, request, () => false);
    const within = [["product", objectId], ["org", `${index % (size / 100)}`]] as const;
    yield { ...row, payload: withContext(row.payload, { within }) };
  }
}

async function journalOf(database: Database, name: string, size: number): Promise<Journal> {
  const store = await filled(database, name, () => ({ journal: entries(size) }));
  // On a clock by which every entry is past its retention.
  return createAuthz({ policy, store, journal: {}, now: () => START + 400 * 86_400_000 }).journal;
}

/** The most that the live heap grows during each job, and how many entries each dealt with. */
async function jobs(journal: Journal, size: number): Promise<Record<string, number>> {
  const peaks: Record<string, number> = {};
  async function watch(
    name: string,
    job: (onProgress: () => void) => Promise<number>,
  ): Promise<void> {
    const before = heap();
    let calls = 0;
    peaks[name] = 0;
    const count = await job(() => {
      if (calls++ % 5 === 0) peaks[name] = Math.max(peaks[name]!, heap() - before);
    });
    expectSame(name, { expected: size, count });
  }
  await watch("export", async (onProgress) => {
    let lines = 0;
    for await (const bytes of journal.export()) {
      for (let at = 0; (at = bytes.indexOf(10, at) + 1);) lines++;
      onProgress();
    }
    return lines;
  });
  await watch("seal", async (onProgress) => (await journal.seal({ key, onProgress })).sealed);
  await watch("verify", async (onProgress) => (await journal.verify({ key, onProgress })).verified);
  await watch("purge", async (onProgress) => (await journal.purge({ onProgress })).entries);
  return peaks;
}

export async function journal(database: Database): Promise<Figure[]> {
  const [full, tenth] = [
    await journalOf(database, "journal_full", 1e6),
    await journalOf(database, "journal_tenth", 1e5),
  ];
  const history = (journal: Journal, turn: number) =>
    journal.query({ resource: "product", objectId: scatter(turn, 0, 10_000) });
  expectSame("History", {
    expected: 10,
    full: (await history(full, 0)).entries.length,
    tenth: (await history(tenth, 0)).entries.length,
  });
  const tenant = (journal: Journal, turn: number) =>
    journal.query({ within: { org: scatter(turn, 0, 1000) }, limit: 50 });
  for (const [journal, size] of [[full, 1e6], [tenth, 1e5]] as const) {
    expectSame("A tenant's history", {
      expected: range(50).map((at) => `${scatter(0, 0, 1000) + (99 - at) * size / 100}`),
      found: (await tenant(journal, 0)).entries.map(({ request }) => request?.id),
    });
  }
  const times = await race({
    tenant: repeating((turn) => tenant(full, turn)),
    tenantTenth: repeating((turn) => tenant(tenth, turn)),
    newest: repeating(() => full.query({ limit: 50 })),
    newestTenth: repeating(() => tenth.query({ limit: 50 })),
    history: repeating((turn) => history(full, turn)),
    historyTenth: repeating((turn) => history(tenth, turn)),
  });
  const figures = [
    within(
      "Newest page among 1,000,000 journal entries",
      times.newest,
      "at a tenth",
      times.newestTenth,
      1.5,
    ),
    within("One object's history among them", times.history, "at a tenth", times.historyTenth, 1.5),
    within(
      "A page of one tenant's history, by `within`",
      times.tenant,
      "at a tenth",
      times.tenantTenth,
      1.5,
    ),
  ];
  // The jobs are the same code on every store, and on Redis the bridge would share this heap.
  if (!database.sql) return figures;
  const few = await jobs(await journalOf(database, "journal_hundredth", 1e4), 1e4);
  const many = await jobs(tenth, 1e5);
  return figures.concat(
    Object.keys(many).map((job) => ({
      work: `Heap that \`${job}\` takes for 100,000 entries`,
      measured: megabytes(many[job]!),
      against: `for a tenth: ${megabytes(few[job]!)}`,
    })),
  );
}
