/** `deno task soak [rounds] [seed] [store]`. A round has each of a store's faults once. */
import { HARMS, type Ledger } from "./ledger.ts";
import { soak } from "./soak.ts";
import { STORES } from "./stores.ts";

const [rounds = 12, seed = 1] = Deno.args.slice(0, 2).map(Number);
const names = Object.keys(STORES).filter((name) =>
  name.toLowerCase() === (Deno.args[2] ?? name).toLowerCase()
);
if (
  !Number.isInteger(rounds) || rounds < 1 || rounds > 200 || !Number.isInteger(seed) || !names[0]
) {
  throw new Error("Usage: deno task soak [rounds, from 1 to 200] [seed] [postgres|redis|sqlite]");
}

const ledgers = new Map<string, Ledger>();
for (const name of names) {
  const store = await STORES[name]!();
  if (store) ledgers.set(name, await soak(store, rounds, seed).finally(store.stop));
}

function row(title: string, cell: (ledger: Ledger, name: string) => string | number): void {
  const cells = [...ledgers].map(([name, ledger]) => cell(ledger, name).toLocaleString("en"));
  console.log(`| ${[title.replace(/^./, (first) => first.toUpperCase()), ...cells].join(" | ")} |`);
}

row("Count", (_, name) => name);
row("---", () => "---:");
row("Faults", ({ faults }) => faults);
row("Requests", ({ requests }) => requests);
row("Requests that a fault made fail", ({ failed }) => failed);
row("Pairs of racing writes", ({ contests }) => contests);
for (const harm of HARMS) row(harm, ({ harms }) => harms[harm]);
for (const [name, { details }] of ledgers) {
  for (const detail of details) console.error(`${name}: ${detail}`);
  if (details.length > 0) Deno.exitCode = 1;
}
