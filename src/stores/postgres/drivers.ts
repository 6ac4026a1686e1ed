import { invalid, show } from "../../support/mod.ts";
import { isPostgresJs, type PgClient, type PostgresClient, refuseLookalike } from "./client.ts";
import type { Driver } from "./driver.ts";
import { pgDriver } from "./pg.ts";
import { postgresJsDriver } from "./postgres_js.ts";
import { proving } from "./proof.ts";

export function driverOf(client: PostgresClient | PgClient): Driver {
  if (isPostgresJs(client)) return proving(postgresJsDriver(client));
  refuseLookalike(client);
  if (typeof client?.query === "function" && typeof client.connect === "function") {
    return proving(pgDriver(client));
  }
  throw invalid(`Expected a postgres.js client or a pg Pool, got ${show(client)}`);
}
