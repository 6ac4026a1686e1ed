/** `deno task soak [rounds] [seed]`. A round takes about seven seconds on each store. */
import { FAULTS, soak, STORES } from "./soak.ts";

const [rounds = 20, seed = 1] = Deno.args.map(Number);
if (!Number.isInteger(rounds) || rounds < 1 || rounds > 200 || !Number.isInteger(seed)) {
  throw new Error("Usage: deno task soak [rounds, from 1 to 200] [seed]");
}

for (const [name, start] of Object.entries(STORES)) {
  const store = await start();
  if (!store) continue;
  const { requests, failed, harms, details } = await soak(store, rounds, seed).finally(store.stop);
  const faults = rounds * Object.keys(FAULTS).length;
  console.log(`${name}: ${faults} faults, ${requests} requests, of which ${failed} failed`);
  for (const [harm, count] of Object.entries(harms)) console.log(`  ${harm}: ${count}`);
  for (const detail of details) console.log(`  ! ${detail}`);
  if (details.length > 0) Deno.exitCode = 1;
}
