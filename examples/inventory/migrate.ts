/** `deno task migrate`: creates or upgrades the tables. Run it before each deployment. */
import { requireDatabase } from "./storage.ts";

const storage = requireDatabase(Deno.env.toObject());
try {
  await storage.migrate();
  console.log("The database is up to date.");
} finally {
  await storage.close();
}
