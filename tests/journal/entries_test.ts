import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import * as v from "valibot";
import {
  createAuthz,
  createGuard,
  createRecords,
  journalNote,
  logWriter,
  memoryStore,
  memoryTable,
  PosternError,
} from "@postern/authz";
import { withTransaction } from "@postern/authz/postgres";
import { world } from "../support/directory.ts";
import { policyWith } from "../support/fixtures.ts";
import { schema, tableOn } from "../support/records.ts";
import { testOn } from "../support/stores.ts";
import { Hono } from "hono";

const authzWith = (journal = {}, store = memoryStore()) =>
  createAuthz({ policy: policyWith(), store, journal });
const payloadOf = async (payload) =>
  (await authzWith().journal.record({ action: "a", payload })).payload;

Deno.test("no value in a payload loses the entry", async () => {
  const shared = { n: 1 };
  const payload = {
    big: 2n ** 70n,
    when: new Date(0),
    never: new Date(NaN),
    odd: [
      NaN,
      undefined,
      new Set([1]),
      new Map([["token", 1]]),
      new Uint8Array(3),
      new RangeError("no"),
    ],
    twice: [shared, shared],
    get broken() {
      throw new Error("unreadable");
    },
  };
  payload.self = payload;
  assertEquals(await payloadOf(payload), {
    big: "1180591620717411303424",
    when: "1970-01-01T00:00:00.000Z",
    never: null,
    odd: ["NaN", null, [1], { token: "[redacted]" }, "[3 bytes]", {
      name: "RangeError",
      message: "no",
    }],
    twice: [shared, shared],
    broken: "[unreadable]",
    self: "[circular]",
  });
});

Deno.test("names like password, token, secret, key and cookie are secret in any spelling", async () => {
  const secret = [
    "PASSWORD",
    "pass_word",
    "newPassword2",
    "access_token",
    "clientSecret",
    "key",
    "apiKey",
    "APIKEY",
    "x-api-key",
    "privateKeys",
    "Set-Cookie",
    "Authorization",
  ];
  const open = ["keyword", "keyboard", "monkey", "passenger", "author", "name"];
  const found = await payloadOf({
    deep: [Object.fromEntries([...secret, ...open].map((name) => [name, 1]))],
  });
  assertEquals(Object.keys(found.deep[0]).filter((name) => found.deep[0][name] === 1), open);
});

Deno.test("past the size limit an automatic entry is cut and marked, and one by hand is refused", async () => {
  const authz = authzWith();
  const schema = v.object({ name: v.string(), stock: v.number() });
  const products = createRecords({ table: memoryTable(), schema, authz, resource: "product" });
  await products.create({ name: "é".repeat(100_000), stock: 1 });
  const [{ payload, objectLabel }] = (await authz.journal.query()).entries;
  assertEquals([payload.truncated, payload.changes.stock.new, objectLabel.length], [true, 1, 1024]);
  let wide = ["x"];
  for (let level = 0; level < 30; level++) wide = [wide, wide, wide];
  for (const payload of [{ text: "é".repeat(33_000) }, { wide }, { sparse: new Array(2 ** 31) }]) {
    await assertRejects(() => payloadOf(payload), PosternError, "64 KiB");
  }
  assertEquals((await authz.journal.query()).entries.length, 1);
});

Deno.test("several writers each get an entry, the log as one line at its level", async () => {
  const [lines, store, other] = [[], memoryStore(), memoryStore()];
  const logger = { warn: (line) => lines.push(line) };
  const authz = authzWith({ writers: [other, logWriter({ logger, level: "warn" }), store] }, store);
  await authz.groups.create({ name: "One\nline\u2028only\x9b" });
  const { entries } = await authz.journal.query();
  assertEquals((await authzWith({ writers: [other] }).journal.query()).entries, entries);
  assertEquals(lines.map((line) => JSON.parse(line)), JSON.parse(JSON.stringify(entries)));
  assert(!/[\n\u2028\x9b]/.test(lines[0]));
});

Deno.test("a journal that cannot work says why", async () => {
  assertThrows(
    () => createAuthz({ policy: policyWith(), journal: {} }),
    PosternError,
    "needs a store",
  );
  assertThrows(() => authzWith({ resources: ["prodct"] }), PosternError, "did you mean");
  assertThrows(() => authzWith({ retentionDays: 0 }), PosternError, "retentionDays");
  assertThrows(() => logWriter({ level: "loud" }), PosternError, "no level");
  await assertRejects(
    () => createAuthz({ policy: policyWith() }).journal.query(),
    PosternError,
    "is off",
  );
  await assertRejects(
    () => authzWith({ writers: [logWriter()] }).journal.query(),
    PosternError,
    "is a store",
  );
});

Deno.test("no cell of a CSV export runs as a formula", async () => {
  const { journal } = authzWith();
  const cells = {
    "=1+1": "'=1+1",
    " +1": "' +1",
    "-1": "'-1",
    "@A1": "'@A1",
    "＝1": "'＝1",
    "\t=1": "'\t'=1",
    "a;=1": "a;'=1",
    'say "a,b"\r\n': 'say ""a,b""\r\n',
    "a-b=c": "a-b=c",
  };
  for (const description of Object.keys(cells)) await journal.record({ action: "a", description });
  const bytes = new Uint8Array(await new Response(journal.export({ format: "csv" })).arrayBuffer());
  assertEquals([...bytes.slice(0, 3)], [0xef, 0xbb, 0xbf]);
  const found = [...new TextDecoder().decode(bytes).matchAll(/"((?:[^"]|"")*)"(?:,|\r\n)/g)].map((
    m,
  ) => m[1]);
  assertEquals(found.filter((_, index) => index % 13 === 8), [
    "description",
    ...Object.values(cells).reverse(),
  ]);
});

testOn(["postgres"], "entries made in a transaction go only where it does", async (place) => {
  const storage = await place.open();
  const sent = [];
  const writers = [storage.store, { write: (entries) => sent.push(...entries) }];
  const { authz: outer } = world(storage.store, { journal: { writers } });
  const attempt = (fails) =>
    withTransaction(outer, async (authz, tx) => {
      const options = {
        table: await tableOn({ ...storage, sql: tx }, "products"),
        schema,
        id: "serial",
        resource: "product",
      };
      assertThrows(
        () => createRecords({ ...options, authz: outer }),
        PosternError,
        "share a transaction",
      );
      await createRecords({ ...options, authz }).create({ name: "Rope" });
      await authz.groups.create({ name: "Sales" });
      await authz.journal.record({ action: "import" });
      if (fails) throw new Error("no");
    });
  await assertRejects(() => attempt(true), Error, "no");
  assertEquals([(await outer.journal.query()).entries, sent], [[], []]);
  await attempt(false);
  assertEquals([(await outer.journal.query()).entries.reverse(), sent.length], [sent, 3]);
});

testOn(["postgres"], "a write in a transaction and its route make one entry", async (place) => {
  const storage = await place.open();
  const { authz: outer } = world(storage.store, { journal: {} });
  const guard = createGuard({
    authz: outer,
    user: () => ({ id: 1, superuser: true }),
    load: { product: (id) => ({ id }) },
  });
  const app = new Hono().post("/:id", guard.require(["product.sell", "id"]), async (c) => {
    journalNote(c, { description: "At the counter" });
    await withTransaction(outer, async (authz, tx) => {
      const table = await tableOn({ ...storage, sql: tx }, "products");
      await createRecords({ table, schema, id: "serial", authz, resource: "product" }).create({
        name: "Rope",
      }, { by: c.var.access });
    });
    return c.text("ok");
  });
  await app.request("/1", { method: "POST" });
  const { entries } = await outer.journal.query();
  assertEquals(entries.map((e) => [e.action, e.description, e.payload.changes.name.new]), [[
    "sell",
    "At the counter",
    "Rope",
  ]]);
});

Deno.test("short and less common names of secrets are hidden, and their look-alikes are not", async () => {
  const secret = `pw pwHash PWHash pwhash user_pw newPwd salt SALT userSalt salt_hex saltedHash totp
    recoveryCodes mfa_code 2faCode cvv cardNumber seedPhrase DATABASE_URL connectionString auth
    JWTValue xsrf`.split(/\s+/);
  const open = `hash commitHash hashtag upward basalt saltGrams saltLakeCity pepperoni postalCode
    countryCode statusCode author authMethod imageUrl seed orderNumber shipping`.split(/\s+/);
  const found = await payloadOf({ all: [...secret, ...open].map((name) => ({ [name]: 1 })) });
  assertEquals(
    found.all.flatMap(Object.entries).filter(([, value]) => value === 1).map(([name]) => name),
    open,
  );
  assertEquals(await payloadOf({ hash: "a", salt: "b" }), {
    hash: "[redacted]",
    salt: "[redacted]",
  });
});
