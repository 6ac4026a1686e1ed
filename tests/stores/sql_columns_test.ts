import { assert, assertEquals } from "@std/assert";
import { where } from "@postern/authz";
import { toSql } from "@postern/authz/postgres";
import { appDatabase, uuid } from "../support/sql_lists.ts";
import { POSTGRES, testOn } from "../support/stores.ts";

const MATRIX = new URL("../support/column_matrix.ts", import.meta.url).href;

for (const [driver, TZ] of [["4", "America/New_York"], ["3", "UTC"], ["pg", "America/New_York"]]) {
  const name = `each type and operator agrees with can, or fails by name: ${driver} in ${TZ}`;
  testOn(["postgres"], name, async (place) => {
    const { sql, name: schema } = await place.open();
    await sql.unsafe(`create extension if not exists citext schema public;
      create type ${schema}.mood as enum ('sad', 'ok', '7')`);
    const { stdout, stderr, success } = await new Deno.Command(Deno.execPath(), {
      args: ["run", "-A", MATRIX, POSTGRES, driver, schema],
      env: { TZ },
    }).output();
    const text = (bytes) => new TextDecoder().decode(bytes);
    assert(success, text(stderr));
    const { agreed, refused, faults } = JSON.parse(text(stdout).trim().split("\n").at(-1));
    assertEquals(faults.join("\n"), "");
    assert(agreed > 1000 && refused > 500, `${agreed} agreed, ${refused} refused`);
  });
}

testOn(["postgres"], "common comparisons keep their index", async (place) => {
  const sql = appDatabase(place);
  await sql.unsafe(`create temp table items as select n id, n % 100 owner, 'w' || n word,
      ('${uuid(0).slice(0, 24)}' || lpad((n % 10)::text, 12, '0'))::uuid tenant,
      upper('${uuid(0).slice(0, 24)}' || lpad(n::text, 12, '0')) code, n = 5 flagged,
      nullif(n, 5) gap, to_timestamp(n) at
    from generate_series(1, 20000) n;
    create index on items (owner, id); create index on items (tenant, id);
    create index on items (word); create index on items (code); create index on items (at);
    create index on items (id) where flagged; create index on items (gap); analyze items`);
  const planOf = async (fields, tail = sql``) =>
    (await sql`explain select * from items where ${toSql(sql, where(fields))} ${tail}`.values())
      .join("\n");
  for (
    const fields of [
      { word: "w5" },
      { word: { in: ["w5", "w6"] } },
      { code: uuid(5) },
      { code: { in: [1, 2, 3, 4, 5].map(uuid) } },
      { gap: { in: [1, 2] } },
      { gap: { in: [1, 2, 3, 4, 6] } },
      { gap: { gt: 10, lt: 20 } },
      { gap: null },
      { flagged: true },
      { at: { gt: new Date(1000), lt: new Date(5000) } },
    ]
  ) {
    const plan = await planOf(fields);
    assert(!plan.includes("Seq Scan on items"), `${JSON.stringify(fields)}\n${plan}`);
  }
  for (const fields of [{ owner: 7 }, { tenant: uuid(7).toUpperCase() }]) {
    const plan = await planOf(fields, sql`order by id limit 5`);
    assert(!plan.includes("Sort"), plan);
  }
});
