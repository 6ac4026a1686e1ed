import postgres, { type PendingQuery, type Row, type TransactionSql } from "postgres";
import postgres3 from "postgres-3";
import { createAuthz, definePolicy, resource } from "@postern/authz";
import { postgresStore, postgresTable, toSql, withTransaction } from "@postern/authz/postgres";

const sql = postgres();
const policy = definePolicy({ resources: { note: resource<{ id: number }>() } });
const authz = createAuthz({ policy, store: postgresStore(sql) });

export const visible: PendingQuery<Row[]> = toSql(
  sql,
  await authz.for(null).condition("note.view"),
);

export const id: number = await withTransaction(authz, async (_, tx) => {
  const same: TransactionSql = tx;
  postgresTable(same, "notes");
  // @ts-expect-error Without an annotation, tx is a transaction of postgres.js.
  tx.query;
  const [row] = await tx<{ id: number }[]>`select id from notes where ${visible}`;
  return row!.id;
});

postgresStore(postgres({ types: { bigint: postgres.BigInt } }));
postgresStore(postgres3());
await postgres3().begin((tx) => postgresStore(tx).migrate());
// @ts-expect-error A connection string is no client.
postgresStore("postgres://localhost/app");
