import { assertEquals, assertRejects } from "@std/assert";
import * as v from "valibot";
import { createRecords, PosternError, where } from "@postern/authz";
import { postgresTable } from "@postern/authz/postgres";
import { redisTable } from "@postern/authz/redis";
import { schema, tableOn } from "../support/records.ts";
import { testOn } from "../support/stores.ts";

testOn(
  ["postgres"],
  "a validator that queries the same pool does not deadlock it",
  async (place) => {
    const storage = await place.open({ client: { max: 2 } });
    const name = v.pipeAsync(v.string(), v.checkAsync(async () => !!await storage.sql`select 1`));
    const schema = v.objectAsync({ name, stock: v.number() });
    const products = createRecords({
      table: await tableOn(storage, "products"),
      schema,
      id: "serial",
    });
    await Promise.all([1, 2, 3].map((stock) => products.updateOrCreate({ name: "A" }, { stock })));
    assertEquals(await products.count(), 1);
  },
);

testOn(["postgres"], "columns are read as the schema says, or refused", async (place) => {
  const { sql, name } = await place.open();
  await sql`create table ${sql(name)}.rows (id uuid primary key, sizes numeric(9)[], day date)`;
  const table = postgresTable(sql, `${name}.rows`);
  const schema = v.object({ sizes: v.array(v.number()), day: v.optional(v.string()) });
  const rows = createRecords({ table, schema });
  assertEquals((await rows.create({ sizes: [1, 2] })).sizes, [1, 2]);
  await assertRejects(
    () => rows.create({ sizes: [], day: "2026-01-01" }),
    PosternError,
    '"day" as a string',
  );
  const tooLarge = await assertRejects(() => rows.create({ sizes: [1e30] }), PosternError);
  assertEquals([tooLarge.status, await rows.count()], [422, 1]);
});

testOn(["redis"], "a busy row does not starve writes to the others", async (place) => {
  const { redis, name: prefix } = await place.open();
  const on = (client) =>
    createRecords({ table: redisTable(client, "p", { prefix }), schema, id: "serial" });
  const rival = on(redis);
  await rival.create({ name: "Busy" });
  let stock = 0;
  const products = on({
    eval: (...call) => rival.update(1, { stock: ++stock }).then(() => redis.eval(...call)),
  });
  assertEquals((await products.getOrCreate({ name: "New" }, {})).created, true);
  assertEquals((await products.updateWhere(where({ name: "New" }), { stock: 1 })).length, 1);
});
