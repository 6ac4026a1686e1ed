import { assert, assertEquals, assertRejects } from "@std/assert";
import { memoryStore, PosternError } from "@postern/authz";
import { VIEW, world } from "../support/directory.ts";

const nested = (depth) => Array.from({ length: depth }).reduce((inner) => ({ inner }), 1);

Deno.test("input at each stated limit is taken, and past it refused with the limit named", async () => {
  const { authz, groups } = world(memoryStore(), { journal: {} });
  const record = (entry) => authz.journal.record({ action: "note", ...entry });
  const long = (length) => "x".repeat(length);
  const limits = [
    [256, (size) => authz.grant({ to: { user: long(size) }, permissions: VIEW })],
    [256, (size) => authz.grant({ to: { user: 1 }, permissions: VIEW, object: long(size) })],
    [256, (size) => groups.create({ name: long(size) })],
    [256, (size) => authz.catalogue.roles.add({ label: "Role", codename: long(size) })],
    [65536, (size) => groups.create({ name: "Group", description: long(size) })],
    [65536, (size) => groups.create({ name: "Group", properties: { a: long(size - 8) } })],
    [65536, (size) => record({ payload: { a: long(size - 8) } })],
    [32, (size) => record({ payload: nested(size) })],
    [1024, (size) => record({ objectLabel: long(size) })],
    [8192, (size) => record({ description: long(size) })],
    [1000, (limit) => groups.list({ limit })],
  ];
  for (const [limit, attempt] of limits) {
    await attempt(limit);
    for (const size of [limit + 1, limit * 500]) {
      const { message, code } = await assertRejects(() => attempt(size), PosternError);
      assertEquals(code, "invalid");
      assert(message.length < 500, `${attempt} is quoted whole`);
      assert(message.includes(`${limit}`) || message.includes(`${limit / 1024} KiB`), message);
    }
  }
});
