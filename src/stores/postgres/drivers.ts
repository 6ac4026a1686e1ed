import { invalid, show } from "../../support/mod.ts";
import {
  isPostgresJs,
  type PgClient,
  type PgliteClient,
  type PostgresClient,
  refuseLookalike,
} from "./client.ts";
import type { Driver } from "./driver.ts";
import { pgDriver } from "./pg.ts";
import { pgliteDriver } from "./pglite.ts";
import { postgresJsDriver } from "./postgres_js.ts";
import { proving } from "./proof.ts";

export function driverOf(client: PostgresClient | PgClient | PgliteClient): Driver {
  if (isPostgresJs(client)) return proving(postgresJsDriver(client));
  refuseLookalike(client);
  if (typeof client?.query === "function") {
    if ("connect" in client) return proving(pgDriver(client));
    if ("exec" in client && "listen" in client) return proving(pgliteDriver(client));
  }
  throw invalid(`Expected a postgres.js client, PGlite or a pg Pool, got ${show(client)}`);
}
