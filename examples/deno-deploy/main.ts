import { createApp } from "../inventory/app.ts";
import { createInventory } from "../inventory/inventory.ts";
import { jwtUser } from "../inventory/jwt.ts";
import { requireSecrets } from "../inventory/secrets.ts";
import { requireDatabase } from "../inventory/storage.ts";

const env = Deno.env.toObject();
const secrets = requireSecrets(env, "APP_SECRET", "JWT_SECRET", "JOURNAL_KEY");
const inventory = createInventory(requireDatabase(env));

// Deno Deploy finds only the jobs that are registered at the top level, before serving.
Deno.cron("journal maintenance", "*/10 * * * *", async () => {
  // The log is the place outside the database where the head is kept.
  console.log(await inventory.authz.journal.maintain({ key: secrets.JOURNAL_KEY }));
});

const app = createApp({
  inventory: () => inventory,
  secret: secrets.APP_SECRET,
  user: jwtUser(secrets.JWT_SECRET),
});

Deno.serve({ hostname: env.HOST, port: Number(env.PORT ?? 8000) }, app.fetch);
