/** `deno task maintain [head]`: seals, purges and verifies the journal. */
import { createInventory } from "./inventory.ts";
import { requireSecrets } from "./secrets.ts";
import { requireDatabase } from "./storage.ts";

const env = Deno.env.toObject();
const { JOURNAL_KEY: key } = requireSecrets(env, "JOURNAL_KEY");
const storage = requireDatabase(env);
const { journal } = createInventory(storage).authz;
const onProgress = ({ step, count }: { step: string; count: number }): void =>
  console.error(`${step}: ${count}`);

try {
  const { head } = await journal.maintain({ key, onProgress });
  const { fault } = await journal.verify({ key, head: Deno.args[0], onProgress });
  console.log(fault?.message ?? `The journal is intact. Keep this head elsewhere: ${head}`);
  Deno.exitCode = fault ? 1 : 0;
} finally {
  await storage.close();
}
