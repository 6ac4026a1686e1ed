import { assertEquals, assertMatch, assertRejects, assertThrows } from "@std/assert";
import { Hono } from "hono";
import {
  allOf,
  anyOf,
  archived,
  getPage,
  granted,
  isOwnedBy,
  not,
  ownedBy,
  PosternError,
  RecordError,
  unarchived,
  where,
} from "@postern/authz";
import { VIEW, world } from "../support/directory.ts";
import { policyWith } from "../support/fixtures.ts";
import { recordsTest, TRAITS } from "../support/records.ts";

const by = { id: "buyer" };
const names = async (list) => (await list.toArray()).map(({ name }) => name);
const times = (count, run) => Array.from({ length: count }, (_, index) => run(index));

recordsTest("a row comes back as it was stored", async ({ products, after }) => {
  const input = {
    name: "d1 '\"\\ 東京",
    stock: 1.5,
    reserved: 1,
    supplierId: 2,
    soldAt: after(-1),
    tags: ["a,b", "NULL", ""],
    details: { snake_case: { camelCase: [1, null, "s"] } },
    serialNumber: 2n ** 60n,
  };
  const row = await products.create(input, { by: { id: 7 } });
  const stamps = { createdBy: "7", updatedBy: "7", createdAt: after(0), updatedAt: after(0) };
  const expected = { id: 1, ...input, ...stamps, archived: false, version: 1 };
  assertEquals(row, expected);
  row.tags.push("changed afterwards");
  assertEquals(await products.get("1"), expected);
  for (const id of ["01", "x", "", "1\0", "9".repeat(30), 2]) {
    assertEquals(await products.get(id), null);
  }
});

recordsTest("without traits a row has only its id and fields", async ({ make }) => {
  const plain = await make("plain", {});
  const row = await plain.create({ name: " Rope " });
  assertMatch(row.id, /^[\da-f-]{36}$/);
  assertEquals([row.name, row.stock, row.tags, Object.keys(row).length], ["Rope", 0, null, 9]);
  assertEquals([await plain.update(row.id, {}), await plain.get("1"), plain.archive], [
    row,
    null,
    undefined,
  ]);
  assertEquals([await plain.delete(row.id), await plain.delete(row.id)], [true, false]);
});

recordsTest(
  "input cannot set the id, audit or version fields; `set` can",
  async ({ products, after }) => {
    const smuggled = { id: 99, createdBy: "x", updatedAt: new Date(0), version: 9, archived: true };
    const row = await products.create({ name: "A", ...smuggled }, { by });
    const changed = await products.update(row.id, smuggled, { by });
    assertEquals(changed, {
      ...row,
      id: 1,
      createdBy: "buyer",
      updatedAt: after(0),
      version: 2,
      archived: false,
    });
    const byHand = await products.create({ name: "B" }, { by, set: smuggled });
    assertEquals(byHand, { ...byHand, ...smuggled, updatedBy: "buyer" });
    await assertRejects(() => products.create({ name: "C" }, { by, set: { id: 99 } }), RecordError);
    await assertRejects(() => products.update(1, {}, { by, set: { id: 5 } }), PosternError, '"id"');
  },
);

recordsTest("every write is stamped and versioned, bulk ones too", async (w) => {
  const { products } = w;
  const created = w.after(0);
  for (const name of ["A", "B"]) await products.create({ name, stock: 5 }, { by });
  const writes = [
    (options) => products.update(1, { reserved: 1 }, options),
    async (options) =>
      (await products.updateWhere(where({ name: "A" }), { reserved: 2 }, options))[0],
    async (options) =>
      (await products.updateOrCreate({ name: "A" }, { reserved: null }, options)).row,
    (options) => products.archive(1, options),
    (options) => products.unarchive(1, options),
  ];
  for (const [index, write] of writes.entries()) {
    w.clock.now++;
    await assertRejects(() => write({}), PosternError, 'pass the actor as "by"');
    await assertRejects(() => write({ by: w.authz.for(null) }), PosternError, "anonymous");
    const { createdBy, createdAt, updatedBy, updatedAt, version, stock } = await write({
      by: w.authz.for({ id: index }),
    });
    assertEquals(
      [createdBy, createdAt, updatedBy, updatedAt, version, stock],
      ["buyer", created, `${index}`, w.after(0), index + 2, 5],
    );
  }
  assertEquals([(await products.get(1)).reserved, (await products.get(2)).version], [null, 1]);
  const lax = await w.make("lax", { auditable: { requireActor: false } });
  assertEquals((await lax.create({ name: "A" })).createdBy, null);
});

recordsTest("invalid input names its fields and writes nothing", async ({ products }) => {
  const issues = async (write) => (await assertRejects(write, RecordError)).issues;
  const name = [{ field: "name", message: "Give a name" }];
  assertEquals(await issues(() => products.create({ name: " " }, { by })), name);
  assertEquals((await issues(() => products.create({ name: "a\0" }, { by })))[0].field, "name");
  for (const stock of [5, 1]) await products.create({ name: "A", stock }, { by });
  assertEquals(await issues(() => products.update(1, { name: "" }, { by })), name);
  assertEquals(await issues(() => products.updateWhere(allOf(), { reserved: 3 }, { by })), [
    { field: "reserved", message: "Over the stock" },
  ]);
  assertEquals((await products.list().toArray()).map(({ version }) => version), [1, 1]);
});

recordsTest("50 concurrent updates raise the version by 50", async ({ products }) => {
  await products.create({ name: "A" }, { by });
  const rows = await Promise.all(times(50, (stock) => products.update(1, { stock }, { by })));
  assertEquals(rows.map(({ version }) => version).sort((a, b) => a - b), times(50, (n) => n + 2));
  assertEquals(await products.get(1), rows.find(({ version }) => version === 51));
});

recordsTest(
  "with an expected version exactly one wins, and the rest get 409",
  async ({ products }) => {
    await products.create({ name: "A" }, { by });
    const app = new Hono().get("/:id", async (c) => {
      await products.update(c.req.param("id"), { stock: 1 }, { by, version: 1 });
      return c.text("saved");
    });
    const statuses = await Promise.all(times(50, async () => (await app.request("/1")).status));
    assertEquals(statuses.sort(), [200, ...times(49, () => 409)]);
    assertEquals((await app.request("/2")).status, 404);
    await assertRejects(
      () => products.delete(1, { by, version: 1 }),
      RecordError,
      "version 2, not 1",
    );
  },
);

recordsTest("concurrent getOrCreate and updateOrCreate make one row", async ({ products }) => {
  for (const method of ["getOrCreate", "updateOrCreate"]) {
    const results = await Promise.all(
      times(20, (stock) => products[method]({ name: ` ${method}` }, { stock }, { by })),
    );
    assertEquals(results.filter(({ created }) => created).length, 1);
    assertEquals(new Set(results.map(({ row }) => row.id)).size, 1);
  }
  assertEquals((await products.list().toArray()).map(({ version }) => version), [1, 20]);
  await assertRejects(
    () => products.getOrCreate({ reserved: null }, {}, { by }),
    RecordError,
    "More than one",
  );
  for (const match of [{}, { name: undefined, stock: 1 }, { nmae: "A" }]) {
    await assertRejects(
      () => products.getOrCreate(match, {}, { by }),
      PosternError,
      "Cannot match",
    );
  }
});

recordsTest(
  "a row is not archived while an unarchived one refers to it",
  async ({ products, make }) => {
    const referencedBy = [
      { records: () => products, field: "supplierId" },
      { records: () => suppliers, field: "supplierId" },
    ];
    const suppliers = await make("suppliers", { ...TRAITS, archivable: { referencedBy } });
    await suppliers.create({ name: "Its own supplier", supplierId: 1 }, { by });
    await products.create({ name: "Rope", supplierId: 1 }, { by });
    await products.create({ name: "Nail" }, { by });
    assertEquals(
      (await assertRejects(() => suppliers.archive(1, { by }), RecordError)).status,
      409,
    );
    await products.archive(1, { by });
    assertEquals((await suppliers.archive(1, { by })).archived, true);
    assertEquals(await names(products.list({ where: archived() })), ["Rope"]);
    assertEquals(await names(products.list({ where: unarchived() })), ["Nail"]);
  },
);

recordsTest(
  "a list is filtered by a permission, ordered and paged",
  async ({ products, store }) => {
    const rule = anyOf(ownedBy(), granted(), where({ stock: { gt: 8 } }));
    const { authz } = world(store, {
      policy: policyWith({ [VIEW[0]]: rule }, { baseline: { signedIn: VIEW } }),
    });
    for (let n = 1; n <= 10; n++) {
      const reserved = n % 4 ? n % 2 : undefined;
      await products.create({ name: `p${n}`, stock: n, reserved }, { by: { id: n < 3 ? 7 : 8 } });
    }
    await authz.grant({ to: { user: 7 }, permissions: VIEW, object: 4 });
    const visible = await authz.for({ id: 7 }).condition(VIEW[0]);
    const list = products.list({
      where: allOf(visible, unarchived()),
      orderBy: ["reserved", "-stock"],
    });
    assertEquals(await names(list), ["p10", "p2", "p9", "p1", "p4"]);
    const page = await getPage("2", list, { perPage: 2 });
    assertEquals([page.items.map(({ name }) => name), page.count], [["p9", "p1"], 5]);
    const counts = [[], [not(visible)], [ownedBy(7n)], [ownedBy(null)]].map((args) =>
      products.count(...args)
    );
    assertEquals(await Promise.all(counts), [10, 5, 2, 0]);
    assertEquals([7, { id: "7" }, 8, null].map((who) => isOwnedBy(page.items[1], who)), [
      true,
      true,
      false,
      false,
    ]);
    assertThrows(() => products.list({ where: undefined }), PosternError, "Expected a condition");
    assertThrows(
      () => products.list({ where: not(where({ stok: 1 })) }),
      PosternError,
      'did you mean "stock"',
    );
    assertThrows(() => products.list({ orderBy: ["id; --"] }), PosternError, "Unknown field");
  },
);
