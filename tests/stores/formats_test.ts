// A fixture never changes. After a new migration, add its pair with
//   POSTERN_WRITE_FIXTURES=1 deno task test tests/stores/formats_test.ts
import { assert, assertEquals } from "@std/assert";
import { existsSync } from "node:fs";
import { ADDITIONS } from "../../src/stores/postgres/additions.ts";
import { FORMAT as POSTGRES_FORMAT } from "../../src/stores/postgres/formats.ts";
import { FORMAT as REDIS_FORMAT } from "../../src/stores/redis/connection.ts";
import { must, ROOT } from "../support/deno.ts";

import { checkSample, writeSample } from "../support/format_sample.ts";
import { testOn } from "../support/stores.ts";
import { tracker } from "../support/tracker.ts";

const RAW = { automaticDeserialization: false };

const KINDS = {
  postgres: {
    latest: POSTGRES_FORMAT,
    extension: "sql",
    async dump({ name }, url) {
      const text = await must("pg_dump", [url, "-n", name, "--inserts", "--no-owner"]);
      return text.replace(/^(--|\\|SET |SELECT pg_catalog).*\n/gm, "").replace(/;\n\n+/g, ";\n");
    },
    // As the head of a dump has it, since functions come before their tables.
    restore: ({ sql }, text) => sql.unsafe(`set local check_function_bodies = off;\n${text}`),
  },
  redis: {
    latest: REDIS_FORMAT,
    extension: "jsonl",
    async dump({ redis, name }) {
      const commands = [];
      for (const key of (await redis.keys(`${name}:*`)).sort()) {
        if (key.includes(":op:")) continue;
        const type = await redis.type(key);
        if (type === "string") commands.push(["SET", key, await redis.get(key)]);
        if (type === "hash") commands.push(["HSET", key, ...await redis.exec(["HGETALL", key])]);
        if (type !== "zset") continue;
        const flat = await redis.exec(["ZRANGE", key, 0, -1, "WITHSCORES"]);
        commands.push(["ZADD", key, ...flat.map((_, index) => flat[index ^ 1])]);
      }
      return commands.map((command) => `${JSON.stringify(command)}\n`).join("");
    },
    async restore({ redis }, text) {
      for (const line of text.trim().split("\n")) await redis.exec(JSON.parse(line));
    },
  },
};

for (const [kind, { latest, extension, dump, restore }] of Object.entries(KINDS)) {
  for (let format = 1; format <= latest; format++) {
    testOn([kind], `data stored in format ${format} opens whole`, async (place) => {
      const file = `${ROOT}tests/fixtures/${kind}_format_${format}.${extension}`;
      const storage = place.connect({
        name: `format_${format}`,
        client: kind === "redis" ? RAW : {},
      });
      if (format === latest && !existsSync(file) && Deno.env.get("POSTERN_WRITE_FIXTURES")) {
        await storage.store.migrate();
        await writeSample(storage.store, format);
        await Deno.writeTextFile(file, await dump(storage, place.url));
      } else {
        assert(existsSync(file), `${file} is missing`);
        await restore(storage, await Deno.readTextFile(file));
      }
      await storage.store.migrate();
      await checkSample(storage.store, format);
    });
  }
}

async function writeRoles(store) {
  const { authz, give } = tracker(store, { journal: {} });
  await authz.roles.create({ id: "clerk", label: "Clerk", of: { org: 1 }, gives: ["viewer"] });
  await authz.groups.create({ id: "sales", name: "Sales" });
  await authz.groups.addMember("sales", "seller");
  await give("clerk", "clerk", { project: 12 });
  await give("support", "admin", "everything");
  await authz.grantMany([
    { to: { group: "sales", reach: "subtree" }, roles: ["viewer"], on: { org: 1 } },
    { to: "anyone", roles: ["viewer"], on: { project: 21 } },
  ]);
  await authz.journal.seal({ key: ROLES_KEY });
}

const ROLES_KEY = "the key that sealed the fixtures with roles";

// One fixture for each release that made additions, by the count that it reached.
for (const count of new Set([8, ADDITIONS.length])) {
  testOn(["postgres"], `data stored with ${count} additions opens whole`, async (place) => {
    const file = `${ROOT}tests/fixtures/postgres_additions_${count}.sql`;
    const storage = place.connect({ name: `additions_${count}` });
    if (!existsSync(file) && Deno.env.get("POSTERN_WRITE_FIXTURES")) {
      await storage.store.migrate();
      await writeRoles(storage.store);
      await Deno.writeTextFile(file, await KINDS.postgres.dump(storage, place.url));
    } else await KINDS.postgres.restore(storage, await Deno.readTextFile(file));
    // The functions share their parts, so a change to a later one could slip into an earlier one.
    const dumped = await Deno.readTextFile(file);
    for (const [, body] of ADDITIONS.slice(6, count).join("").matchAll(/\$\$(.*?)\$\$/gs)) {
      assert(dumped.includes(body.replace(/;\n\n+/g, ";\n")), "A released function has changed");
    }
    await storage.store.migrate();
    const { authz, rows } = tracker(storage.store, { journal: {} });
    const visible = await Promise.all(
      ["clerk", "seller", "support", "stranger"].map(async (id) =>
        (await authz.for({ id }).filter("project.view", rows.project)).map((row) => row.id)
      ),
    );
    assertEquals(visible, [[12, 21], [11, 21], [11, 12, 21, 22], [21]]);
    assertEquals((await authz.journal.query({ within: { org: 1 } })).entries.length, 3);
    const { ok, unsealed } = await authz.journal.verify({ key: ROLES_KEY });
    assertEquals([ok, unsealed], [true, 0]);
  });
}
