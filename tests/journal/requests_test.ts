import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { Hono } from "hono";
import { requestId } from "hono/request-id";
import * as v from "valibot";
import {
  allOf,
  createAuthz,
  createGuard,
  createRecords,
  defineForm,
  definePolicy,
  journalNote,
  memoryStore,
  memoryTable,
  resource,
  where,
} from "@postern/authz";
import { ALL, policyWith, tick } from "../support/fixtures.ts";

const buyer = { id: 7, label: "Buyer", token: "the user's own token" };

async function setUp(journal = {}, rules = {}) {
  const state = { batches: [], fallen: [], errors: [], failure: undefined, delay: undefined };
  const writer = {
    async write(entries) {
      await state.delay;
      if (state.failure) throw state.failure;
      state.batches.push(entries);
    },
  };
  const authz = createAuthz({
    policy: policyWith(rules, { baseline: { signedIn: [...ALL, "supplier.view"] } }),
    store: memoryStore(),
    journal: {
      writers: [writer],
      fallback: { write: (entries) => state.fallen.push(...entries) },
      onError: (error) => state.errors.push(error),
      ...journal,
    },
  });
  const schema = v.object({
    name: v.string(),
    stock: v.optional(v.number(), 0),
    password: v.optional(v.string()),
  });
  const table = memoryTable();
  const options = { table, schema, id: "serial", auditable: true };
  await createRecords(options).create({ name: "Rope", password: "old secret" }, { by: buyer });
  const products = createRecords({ ...options, authz, resource: "product" });
  const guard = createGuard({
    authz,
    user: (c) => c.req.header("x-anonymous") ? null : buyer,
    load: { product: (id) => products.get(id) },
  });
  const app = new Hono().use(requestId()).onError((error, c) =>
    error.getResponse?.() ?? c.text("", 500)
  );
  return Object.assign(state, {
    authz,
    guard,
    app,
    products,
    on: (action, options = {}) => guard.require([`product.${action}`, "id"], options),
    /** Makes a request, and returns the one batch that it wrote. */
    async ask(line, headers = {}) {
      const [method, path] = line.split(" ");
      state.batches.length = 0;
      state.response = await app.request(path, { method, headers });
      assert(state.batches.length <= 1, "more than one batch");
      return state.batches[0] ?? [];
    },
  });
}

const ok = (c) => c.text("ok");
const brief = (entries) => entries.map((e) => `${e.action} ${e.resource} ${e.objectId}`);

Deno.test("viewing an object records who, what and which request", async () => {
  const { app, on, ask } = await setUp();
  app.get("/p/:id", on("view"), ok);
  const [{ id: _id, timestamp: _timestamp, ...entry }] = await ask("GET /p/1", {
    "x-request-id": "r-1",
  });
  assertEquals(entry, {
    action: "view",
    userId: "7",
    userLabel: "Buyer",
    resource: "product",
    objectId: "1",
    objectLabel: "Rope",
    description: "",
    payload: {},
    request: { method: "GET", path: "/p/1", id: "r-1" },
  });
});

Deno.test("viewing a list records its filters", async () => {
  const { app, guard, ask } = await setUp();
  app.use(guard.middleware, guard.require("supplier.view")).get(
    "/p",
    guard.require("product.view"),
    ok,
  );
  const entries = await ask("GET /p?q=rope&tag=a&tag=b");
  assertEquals(brief(entries), ["view product null"]);
  assertEquals(entries[0].payload, { filters: { q: "rope", tag: ["a", "b"] } });
});

Deno.test("only a request that succeeded is recorded as a change", async () => {
  const { app, guard, on, ask } = await setUp();
  app.all("/edit/:id", on("change"), ok);
  app.all("/new", guard.require("product.add"), ok);
  app.post(
    "/sell/:id",
    guard.require(["product.sell", "id"], "supplier.view"),
    (c) => c.redirect("/"),
  );
  app.post("/search", guard.require("product.view"), ok);
  app.post("/invalid/:id", on("change"), (c) => c.text("", 422));
  app.post("/skipped/:id", on("delete"), (c) => (journalNote(c, { skip: true }), ok(c)));
  app.post("/throws/:id", on("change"), () => Promise.reject(new Error("boom")));
  app.post("/quiet/:id", on("change", { journal: false }), ok);
  app.post("/second/:id", on("change"), guard.require("supplier.add", { onDenied: ok }), ok);
  const cases = {
    "POST /edit/1": ["change product 1"],
    "GET /edit/1": ["view product 1"],
    "POST /edit/9": [],
    "OPTIONS /edit/1": [],
    "POST /new": ["add product null"],
    "GET /new": [],
    "POST /sell/1": ["sell product 1"],
    "POST /search": ["view product null"],
    "POST /invalid/1": [],
    "POST /skipped/1": [],
    "POST /throws/1": [],
    "POST /quiet/1": [],
    "POST /second/1": ["deny supplier null"],
  };
  for (const [line, expected] of Object.entries(cases)) {
    assertEquals(brief(await ask(line)), expected, line);
  }
});

Deno.test("denials are recorded with their reason, from the guard and from assert", async () => {
  const { app, guard, on, ask, products } = await setUp({}, {
    "product.sell": where({ stock: { gt: 0 } }),
  });
  app.post("/sell/:id", on("sell"), ok);
  app.post("/assert", guard.signedIn(), async (c) => {
    await c.var.access.assert("product.sell", await products.get(1));
  });
  for (const line of ["POST /sell/1", "POST /assert"]) {
    const entries = await ask(line);
    assertEquals([brief(entries), entries[0].payload.permission], [
      ["deny product 1"],
      "product.sell",
    ]);
    assertStringIncludes(entries[0].description, "stock must be greater than 0 (it is 0)");
  }
  const [anonymous] = await ask("POST /sell/5", { "x-anonymous": "1" });
  assertEquals([anonymous.userId, anonymous.objectId], [null, "5"]);
});

Deno.test("a handler can describe its request, name what it made, and record a bulk action", async () => {
  const { app, guard, ask } = await setUp();
  const noting = (...notes) => (c) => (notes.forEach((note) => journalNote(c, note)), ok(c));
  const made = { object: { id: 5, name: "Nail" }, description: "Imported", payload: { a: 1 } };
  app.post("/new", guard.require("product.add"), noting(made, { payload: { b: 2 } }));
  app.post(
    "/some",
    guard.require("product.change"),
    noting({ action: "publish", selected: [1, 2n] }),
  );
  app.post("/all", guard.require("product.change"), noting({ action: "publish", selected: "all" }));
  const [entry] = await ask("POST /new");
  assertEquals([entry.objectId, entry.objectLabel, entry.description, entry.payload], [
    "5",
    "Nail",
    "Imported",
    { a: 1, b: 2 },
  ]);
  const [[some], [all]] = [await ask("POST /some"), await ask("POST /all?q=rope")];
  assertEquals([some.action, some.payload.selected], ["publish", ["1", "2"]]);
  assertEquals([all.payload.selected, all.payload.filters], ["all", { q: "rope" }]);
});

Deno.test("an event that guard and records both see makes one entry, with old and new values", async () => {
  const { app, guard, on, ask, products } = await setUp();
  const doing = (write) => async (c) => (await write({ by: c.var.access }, c), ok(c));
  app.post(
    "/new",
    guard.require("product.add"),
    doing((by) => products.create({ name: "Nail" }, by)),
  );
  app.post(
    "/sell/:id",
    on("sell"),
    doing((by) => products.update(1, { stock: 3, name: "Rope" }, by)),
  );
  app.post(
    "/all",
    guard.require("product.change"),
    doing((by) => products.updateWhere(allOf(), { stock: 4 }, by)),
  );
  app.post(
    "/half/:id",
    on("change"),
    doing((by) =>
      products.update(1, { stock: 5 }, by).then(() => Promise.reject(new Error("late")))
    ),
  );
  app.delete("/p/:id", on("delete"), doing((by) => products.delete(1, by)));
  assertEquals(brief(await ask("POST /new")), ["add product 2"]);
  const sold = await ask("POST /sell/1");
  assertEquals([brief(sold), sold[0].payload], [["sell product 1"], {
    changes: { stock: { old: 0, new: 3 } },
  }]);
  assertEquals(brief(await ask("POST /all")), ["change product 1", "change product 2"]);
  assertEquals(brief(await ask("POST /half/1")), ["change product 1"], "the change did happen");
  const [deleted, ...rest] = await ask("DELETE /p/1");
  assertEquals([deleted.objectLabel, deleted.payload.changes.stock, rest], ["Rope", {
    old: 5,
    new: null,
  }, []]);
});

Deno.test("a records write outside a request is recorded by itself", async () => {
  const { products, batches } = await setUp();
  await products.update(1, { stock: 1 }, { by: buyer });
  assertEquals([brief(batches.flat()), batches[0][0].request], [["change product 1"], null]);
});

Deno.test("resources narrows what routes and records write", async () => {
  const { app, guard, on, ask, products, batches } = await setUp({ resources: ["supplier"] });
  app.get("/p/:id", on("view"), ok).get("/s", guard.require("supplier.view"), ok);
  await products.update(1, { stock: 1 }, { by: buyer });
  assertEquals(batches, []);
  assertEquals([await ask("GET /p/1"), await ask("GET /p/1", { "x-anonymous": "1" })], [[], []]);
  assertEquals(brief(await ask("GET /s")), ["view supplier null"]);
});

Deno.test("secrets reach no writer from fields, parameters, paths or reasons", async () => {
  const rules = { "product.sell": where({ password: (user) => user.token }) };
  const { app, guard, on, ask, products } = await setUp({ redact: ["iban"] }, rules);
  app.get("/list/:resetToken/:page", guard.require("product.view"), ok);
  app.post("/sell/:id", on("sell"), ok);
  app.post("/edit/:id", on("change"), async (c) => {
    return c.json(await products.update(1, { password: "new secret" }, { by: c.var.access }));
  });
  const query =
    "customer_iban=S3&accesskeyid=S3&f={%22password%22:%22S3%22}&n=a%253Ftoken%253DS3&access_token=S3&API-KEY=S3&user[IBAN]=S3&keyword=rope&next=%2Fa%3Fx%3D1%26token%3DS3%26y%3D2";
  const [list] = await ask(`GET /list/S3/2?${query}`);
  assertEquals(list.request.path, "/list/[redacted]/2");
  assertEquals([list.payload.filters.keyword, list.payload.filters.next], [
    "rope",
    "/a?x=1&token=[redacted]&y=2",
  ]);
  const [[denial], [edit]] = [await ask("POST /sell/1"), await ask("POST /edit/1")];
  assertEquals(edit.payload, { changes: { password: "[redacted]" } });
  assert(!/S3|secret|own token/.test(JSON.stringify([list, denial, edit])));
});

Deno.test("when the journal fails, a read shows nothing and a change stands", async () => {
  const state = await setUp();
  const { app, on, ask } = state;
  app.all("/p/:id", on("change"), (c) => c.text("private", 200, { "x-product": "Rope" }));
  state.failure = new Error("disk full");
  await ask("GET /p/1");
  const { response } = state;
  assertEquals([response.status, response.headers.get("x-product")], [503, null]);
  assertEquals([await response.json(), state.fallen], [{ error: "journal_unavailable" }, []]);
  await ask("POST /p/1");
  assertEquals([state.response.status, brief(state.fallen)], [200, ["change product 1"]]);
  await ask("POST /p/1", { "x-anonymous": "1" });
  assertEquals([state.response.status, state.errors.length], [401, 3]);
});

Deno.test("the response waits for the write, unless delivery is in the background", async () => {
  for (const background of [false, true]) {
    const state = await setUp({ background });
    state.app.get("/p/:id", state.on("view"), ok);
    const { promise, resolve } = Promise.withResolvers();
    state.delay = promise;
    const waited = [];
    const response = state.app.request("/p/1", {}, {}, { waitUntil: (work) => waited.push(work) });
    assertEquals(
      await Promise.race([response.then(() => true), tick(5).then(() => false)]),
      background,
    );
    await tick(6);
    resolve();
    await Promise.all([response, state.authz.journal.flush()]);
    assertEquals([waited.length, state.batches.length], [+background, 1]);
  }
});

Deno.test("a directory write that is the route's own event is not recorded twice", async () => {
  const { app, guard, ask, authz } = await setUp();
  await authz.grant({ to: { user: 7 }, permissions: ["postern_group.add"] });
  app.post("/", guard.require("postern_group.add"), async (c) => {
    return c.json(await authz.groups.create({ id: "a", name: "A", by: c.var.access }));
  });
  assertEquals(brief(await ask("POST /")), ["add postern_group a"]);
});

Deno.test("a request is passed over only if none of its forms is valid, and signedIn records denials", async () => {
  const { app, guard, on, ask } = await setUp();
  const [strict, lax] = [v.string(), v.optional(v.string())].map((x) =>
    defineForm({ schema: v.object({ x }) })
  );
  app.post("/one/:id", on("change"), async (c) => c.json((await strict.bind(c)).valid));
  app.post(
    "/two/:id",
    on("change"),
    async (c) => c.json([(await strict.bind(c)).valid, (await lax.bind(c)).valid]),
  );
  app.get("/me", guard.signedIn(), ok);
  assertEquals([await ask("POST /one/1"), brief(await ask("POST /two/1"))], [[], [
    "change product 1",
  ]]);
  assertEquals(brief(await ask("GET /me", { "x-anonymous": "1" })), ["deny null null"]);
});

Deno.test("a secret id stays out of the path too", async () => {
  const policy = definePolicy({
    resources: { invite: resource({ id: "token" }) },
    baseline: { anyone: ["invite.view"] },
  });
  const authz = createAuthz({ policy, store: memoryStore(), journal: {} });
  const guard = createGuard({ authz, user: () => null, load: { invite: (token) => ({ token }) } });
  await new Hono().get("/join/:id", guard.require(["invite.view", "id"]), ok).request("/join/S3");
  const [{ objectId, request }] = (await authz.journal.query()).entries;
  assertEquals([objectId, request.path], ["[redacted]", "/join/[redacted]"]);
});
