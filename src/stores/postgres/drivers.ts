import { invalid, show } from "../../support/mod.ts";
import { isPostgresJs, type PgClient, type PostgresClient } from "./client.ts";
import type { Driver } from "./driver.ts";
import { pgDriver } from "./pg.ts";
import { postgresJsDriver } from "./postgres_js.ts";

export function driverOf(client: PostgresClient | PgClient): Driver {
  if (isPostgresJs(client)) return postgresJsDriver(client);
  if (typeof client?.query === "function" && typeof client.connect === "function") {
    return pgDriver(client);
  }
  throw invalid(`Expected a postgres.js client or a pg Pool, got ${show(client)}`);
}
