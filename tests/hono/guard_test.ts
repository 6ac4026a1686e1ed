import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { Hono } from "hono";
import { createAuthz, createGuard, PosternError, where } from "@postern/authz";
import { policyWith, watched } from "../support/fixtures.ts";

const PAGE = { accept: "text/html" };
const USERS = { buyer: { id: "buyer" }, former: { id: "former", active: false } };

function setUp(options = {}) {
  const watch = watched();
  const policy = policyWith({
    "product.view": where({ published: true }),
    "product.delete": (_, { log }) => (log("Still on sale"), false),
    "product.sell": ({ id }) => Promise.reject(id === 1 ? new Error("rule broke") : "a string"),
  }, { baseline: { anyone: ["product.view"], signedIn: ["product.delete", "product.sell"] } });
  const authz = createAuthz({ policy, store: watch.store });
  const loads = [];
  const handled = [];
  const guard = createGuard({
    authz,
    user: (c) => Promise.resolve(USERS[c.req.header("x-user")]),
    load: {
      product(id) {
        loads.push(id);
        if (id === "broken") throw new Error("loader broke");
        return [{ id: 1, published: true }, { id: 2, published: false }].find((p) => p.id === +id);
      },
    },
    ...options,
  });
  const app = new Hono().onError((error, c) => error.getResponse?.() ?? c.text(error.message, 500));
  const route = (path, ...middleware) =>
    app.all(path, ...middleware, (c) => (handled.push(c.req.path), c.json(c.var.product ?? null)));
  const ask = (path, user, headers = {}, method = "GET") =>
    app.request(path, { method, headers: { ...user && { "x-user": user }, ...headers } });
  const status = async (...args) => (await ask(...args)).status;
  return { authz, guard, app, route, ask, status, loads, handled, watch };
}

Deno.test("the guard answers 200, 401, 403 and 404, for HEAD as for GET", async () => {
  const { guard, app, status } = setUp();
  app.get("/p/:id", guard.require(["product.view", "id"]), (c) => c.json(c.var.product));
  for (const method of ["GET", "HEAD"]) {
    const asked = [["/p/1"], ["/p/2"], ["/p/2", "buyer"], ["/p/3", "buyer"], ["/p/1", "former"]];
    const statuses = await Promise.all(asked.map(([path, user]) => status(path, user, {}, method)));
    assertEquals(statuses, [200, 401, 403, 404, 403]);
  }
});

Deno.test("nothing is loaded for a user who cannot hold the permission", async () => {
  const { guard, route, status, loads } = setUp();
  route("/p/:id", guard.require(["product.view", "id"], ["product.change", "id"]));
  assertEquals([await status("/p/1"), await status("/p/9", "former"), loads], [401, 403, []]);
});

Deno.test("a parameter that cannot be an id is 404, and reaches no loader", async () => {
  const { guard, route, status, loads } = setUp();
  route("/p/:id", guard.require(["product.view", "id"]));
  const statuses = [await status("/p/a%00b", "buyer"), await status(`/p/${"9".repeat(257)}`)];
  assertEquals([statuses, loads], [[404, 404], []]);
});

Deno.test("an object is loaded once, and checked under its own id", async () => {
  const { authz, guard, route, ask, status, loads } = setUp();
  await authz.grant({ to: { user: "buyer" }, permissions: ["product.change"], object: 1 });
  await authz.grant({ to: { user: "buyer" }, permissions: ["product.change"], object: "02" });
  route(
    "/p/:id",
    guard.require(["product.change", "id"], ["product.view", "id"]),
    guard.require(["product.view", "id"]),
  );
  assertEquals(await (await ask("/p/01", "buyer")).json(), { id: 1, published: true });
  assertEquals(loads, ["01"]);
  assertEquals((await (await ask("/p/02", "buyer")).json()).permission, "product.change");
  assertEquals(await status("/p/2", "buyer"), 403);
});

Deno.test("checks run in order and share one store read", async () => {
  const { authz, guard, route, ask, status, loads, watch } = setUp();
  route("/p/:id", guard.require("supplier.view", ["product.change", "id"]));
  assertEquals((await (await ask("/p/1", "buyer")).json()).permission, "supplier.view");
  assertEquals(loads, []);
  await authz.grant({ to: { user: "buyer" }, permissions: ["supplier.view"] });
  await authz.grant({ to: { user: "buyer" }, permissions: ["product.change"], object: 1 });
  watch.reads.length = 0;
  assertEquals([await status("/p/1", "buyer"), watch.reads.length], [200, 1]);
});

Deno.test("two objects of one resource get a variable each", async () => {
  const { guard, app, ask } = setUp();
  const both = guard.require(["product.view", "a"], ["product.view", "b", "other"]);
  app.get("/:a/:b", both, (c) => c.json([c.var.product.id, c.var.other.id]));
  assertEquals(await (await ask("/1/01")).json(), [1, 1]);
  assertEquals((await ask("/1/2")).status, 401);
});

Deno.test("only page requests are redirected to the login page", async () => {
  const { guard, route, ask, status } = setUp({ loginUrl: "/login?lang=en#form" });
  route("/*", guard.signedIn());
  const response = await ask("/a/b?x=1&y=2", undefined, PAGE);
  assertEquals(response.status, 302);
  assertEquals(
    response.headers.get("location"),
    "/login?lang=en&next=%2Fa%2Fb%3Fx%3D1%26y%3D2#form",
  );
  assertEquals(await status("/a", undefined, PAGE, "POST"), 303);
  assertEquals(await status("/a"), 401);
  assertEquals(
    await status("/a", undefined, { ...PAGE, "x-requested-with": "XMLHttpRequest" }),
    401,
  );
  assertEquals([await status("/a", "buyer"), await status("/a", "former")], [200, 403]);
});

Deno.test("next is always a local path", async () => {
  const { guard, route, ask } = setUp({ loginUrl: "/login" });
  route("/*", guard.signedIn());
  for (
    const path of ["//other.test/", "/\\other.test", "///other.test", "/.//other.test", "/%0d%0ax"]
  ) {
    const response = await ask(`http://app.test${path}`, undefined, PAGE);
    const next = new URL(response.headers.get("location"), "http://app.test").searchParams.get(
      "next",
    );
    assertEquals(new URL(next, "http://app.test").host, "app.test", path);
  }
});

Deno.test("onDenied can redirect, hide or answer, for the guard or one route", async () => {
  const { guard, route, ask, status } = setUp({ onDenied: "hide", loginUrl: "/login" });
  const view = ["product.view", "id"];
  route("/hide/:id", guard.require(view));
  route("/forbid/:id", guard.require(view, { onDenied: "forbid" }));
  route("/redirect/:id", guard.require(view, { onDenied: "redirect" }));
  route(
    "/own/:id",
    guard.require(view, { onDenied: (c, denied) => c.text(denied.permission, 402) }),
  );
  route("/none/:id", guard.require(view, { onDenied: () => {} }));
  const paths = ["hide", "forbid", "redirect", "own", "none"];
  const statuses = await Promise.all(paths.map((path) => status(`/${path}/2`, "buyer")));
  assertEquals(statuses, [404, 403, 302, 402, 500]);
  for (const user of ["buyer", undefined]) {
    for (const headers of [{}, PAGE]) {
      const [hidden, missing] = await Promise.all(["/hide/2", "/hide/3"].map(async (path) => {
        const response = await ask(path, user, headers);
        return [response.status, [...response.headers], await response.text()];
      }));
      assertEquals(hidden, missing);
    }
  }
});

Deno.test("a response shows a rule's log only if the app asks", async () => {
  const { guard, route, ask } = setUp();
  route("/quiet/:id", guard.require(["product.delete", "id"]));
  route("/open/:id", guard.require(["product.delete", "id"], { showLog: true }));
  const body = { error: "forbidden", permission: "product.delete" };
  assertEquals(await (await ask("/quiet/1", "buyer")).json(), body);
  assertEquals(await (await ask("/open/1", "buyer")).json(), { ...body, log: ["Still on sale"] });
});

Deno.test("a failing rule, loader or store reaches onError, and no handler runs", async () => {
  const { guard, route, ask, handled, watch } = setUp();
  route("/sell/:id", guard.require(["product.sell", "id"]));
  route("/add", guard.require("product.add"));
  route("/wrong/:key", guard.require(["product.view", "id"]));
  watch.failure = new Error("store broke");
  const failures = {
    "/sell/1": "rule broke",
    "/sell/2": 'threw "a string"',
    "/sell/broken": "loader broke",
    "/add": "store broke",
    "/wrong/1": 'the route has no parameter "id"',
  };
  for (const [path, text] of Object.entries(failures)) {
    const response = await ask(path, "buyer");
    assertEquals(response.status, 500);
    assertStringIncludes(await response.text(), text);
  }
  assertEquals(handled, []);
});

Deno.test("a guard that cannot work is refused when the route is set up", () => {
  const { guard } = setUp();
  const mistakes = [
    [[["supplier.view", "id"]], "pass load.supplier"],
    [["product.veiw"], "did you mean"],
    [[], "needs a permission"],
    [[undefined], "expected"],
    [[["product.view"]], "expected"],
    [["product.view", "id"], "unknown permission"],
    [[["product.view", "a"], ["product.view", "b"]], "is taken"],
    [[["product.view", "a", "access"]], "is taken"],
    [["product.view", { onDenied: "redirect" }], "needs a loginUrl"],
    [["product.view", { onDeny: "hide" }], "unknown key"],
  ];
  for (const [args, text] of mistakes) {
    assertThrows(() => guard.require(...args), PosternError, text);
  }
});

Deno.test("the middleware sets access without I/O, and assert gives 403 by default", async () => {
  const { authz, watch } = setUp();
  let made = 0;
  const guard = createGuard({ authz: () => (made++, authz), user: () => ({ id: 1 }) });
  const app = new Hono().use(guard.middleware)
    .get("/me", guard.public(), (c) => c.json(c.var.access.user))
    .get("/add", async (c) => c.json(await c.var.access.assert("product.add")));
  assertEquals([await (await app.request("/me")).json(), watch.reads, made], [{ id: 1 }, [], 1]);
  assertEquals((await app.request("/add")).status, 403);
});

Deno.test("a notFound handler that answers with nothing lets nobody in", async () => {
  const { guard, app, route, status, handled } = setUp({ onDenied: "hide" });
  app.notFound(() => {});
  route("/p/:id", guard.require(["product.view", "id"]));
  assertEquals([await status("/p/2", "buyer", PAGE), await status("/p/3", "buyer", PAGE)], [
    500,
    500,
  ]);
  assertEquals(handled, []);
});
