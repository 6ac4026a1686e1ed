import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { sql as drizzleSql } from "drizzle-orm";
import { drizzle } from "drizzle-orm/node-postgres";
import { integer, pgTable } from "drizzle-orm/pg-core";
import { Kysely, PostgresDialect, sql as kyselySql } from "kysely";
import pg from "pg";
import postgres from "postgres";
import postgres3 from "postgres-3";
import { PosternError, where } from "@postern/authz";
import { toDrizzle } from "@postern/authz/drizzle";
import { toSql, toSqlText } from "@postern/authz/postgres";
import { ruled } from "../support/fixtures.ts";
import { POSTGRES, testOn } from "../support/stores.ts";

const access = () => ruled({ "product.view": where({ id: 1 }) }).for({ id: "buyer" });

testOn(
  ["postgres"],
  "SQL in the wrong client's template names the right function",
  async (place) => {
    const [sql, sql3] = [postgres, postgres3].map((connect) => connect(POSTGRES, { max: 1 }));
    const pool = new pg.Pool({ connectionString: POSTGRES, max: 1 });
    place.later(() => Promise.all([sql.end(), sql3.end(), pool.end()]));
    const kysely = new Kysely({ dialect: new PostgresDialect({ pool }) });
    const clients = {
      "postgres.js 4": ["toSql()", (test) => sql`select from (select 1 id) t where ${test}`],
      "postgres.js 3": ["toSql()", (test) => sql3`select from (select 1 id) t where ${test}`],
      Drizzle: ["toDrizzle()", (test) => drizzle(pool).execute(drizzleSql`select where ${test}`)],
      Kysely: ["toSqlText()", (test) => kyselySql`select where ${test}`.execute(kysely)],
      pg: ["toSqlText()", (test) => pool.query("select where $1", [test])],
      "pg, in the text": ["toSqlText()", (test) => pool.query(`select where ${test}`)],
    };
    const condition = await access().condition("product.view");
    for (const [client, [right, run]] of Object.entries(clients)) {
      const wrong = [
        () => access().condition("product.view"),
        () => toSqlText(condition),
        () => toSql(client.endsWith("4") ? sql3 : sql, condition),
        ...client === "Drizzle"
          ? []
          : [() => toDrizzle(condition, pgTable("t", { id: integer() }))],
      ];
      for (const [index, make] of wrong.entries()) {
        const error = await assertRejects(
          async () => await run(make()),
          Error,
          "",
          `${client} ${index}`,
        );
        assertEquals(error.message.includes(right), true, `${client} ${index}: ${error.message}`);
      }
    }
    assertEquals((await clients["postgres.js 4"][1](toSql(sql, condition))).length, 1);
    assertEquals((await clients["postgres.js 3"][1](toSql(sql3, condition))).length, 1);
    assertThrows(() => toSql(pool, condition), PosternError, "toSqlText()");
    assertThrows(() => toSql(drizzle(pool), condition), PosternError, "toDrizzle()");
    assertThrows(() => toSql(drizzleSql, condition), PosternError, "toDrizzle()");
    assertThrows(() => toSql(sql, access().condition("product.view")), PosternError, "await");
  },
);

Deno.test("a condition is plain data", async () => {
  const condition = await access().condition("product.view");
  const plain = { kind: "field", field: "id", op: "eq", value: 1 };
  assertEquals(structuredClone(condition), plain);
  assertEquals(JSON.parse(JSON.stringify(condition)), plain);
  assertEquals(Reflect.ownKeys(condition), Object.keys(plain));
  assertEquals(Object.getPrototypeOf(condition), Object.prototype);
});
