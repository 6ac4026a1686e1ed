import type { BaseSQLiteDatabase } from "drizzle-orm/sqlite-core";
import * as schema from "./schema.ts";

export const config = { schema, casing: "snake_case" } as const;

/** Drizzle on a local file, or on D1. */
export type Database = BaseSQLiteDatabase<"async", unknown, typeof schema>;
