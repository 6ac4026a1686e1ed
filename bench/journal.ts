import { createAuthz, type Journal } from "@postern/authz";
import { backendOf } from "../src/storage/mod.ts";
import { entryId, toRow } from "../src/journal/entry.ts";
import { type Database, inParallel, policy } from "./dataset.ts";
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

/** A journal in which each object has ten entries. They go in by the thousand, as no app's would. */
async function filled(database: Database, name: string, size: number): Promise<Journal> {
  const store = database.store(name);
  await store.migrate();
  await inParallel(
    range(size / 1000),
    (batch) =>
      backendOf(store).journal.append(
        range(1000).map((at) => {
          const index = batch * 1000 + at;
          const draft = {
            id: entryId(START + index),
            at: START + index,
            action: index % 5 ? "view" : "change",
            user: { id: `user${scatter(index, 0, size / 10)}` },
            resource: "product",
            objectId: `${index % (size / 10)}`,
            objectLabel: "Climbing rope",
          };
          return toRow(draft, {
            method: "GET",
            path: `/products/${draft.objectId}`,
            id: `${index}`,
          }, () => false);
        }),
      ),
  );
  await database.settle();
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
      if (calls++ % 25 === 0) peaks[name] = Math.max(peaks[name]!, heap() - before);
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
    await filled(database, "journal_full", 1e6),
    await filled(database, "journal_tenth", 1e5),
  ];
  const history = (journal: Journal, turn: number) =>
    journal.query({ resource: "product", objectId: scatter(turn, 0, 10_000) });
  expectSame("History", {
    expected: 10,
    full: (await history(full, 0)).entries.length,
    tenth: (await history(tenth, 0)).entries.length,
  });
  const times = await race({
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
  ];
  // The jobs are the same code on every store, and on Redis the bridge would share this heap.
  if (!database.sql) return figures;
  const [few, many] = [await jobs(tenth, 1e5), await jobs(full, 1e6)];
  return figures.concat(
    Object.keys(many).map((job) => ({
      work: `Heap that \`${job}\` takes for 1,000,000 entries`,
      measured: megabytes(many[job]!),
      against: `for a tenth: ${megabytes(few[job]!)}`,
    })),
  );
}
