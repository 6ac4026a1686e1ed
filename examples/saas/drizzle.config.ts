import type { Config } from "drizzle-kit";

export default {
  dialect: "sqlite",
  schema: "./db/schema.ts",
  out: "./db/migrations",
  casing: "snake_case",
  // Postern's tables are not in the schema, so `drizzle-kit push` would drop them.
  tablesFilter: ["!postern_*"],
} satisfies Config;
