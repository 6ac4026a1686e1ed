import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { PosternError } from "@postern/authz";
import { requestAs, unguardedRoutes } from "@postern/authz/testing";
import { honoTest } from "../support/hono_copies.ts";
import { journalled } from "../support/journalled.ts";

const ok = (c) => c.text("ok");

honoTest("guard.any means or, and a guard that lost leaves no trace", async ({ Hono }) => {
  const { guard, news } = journalled();
  const lost = guard.require(["product.sell", "id", "sold"], "product.delete", {
    onDenied: "redirect",
    loginUrl: "/login",
  });
  const view = guard.require(["product.view", "id"]);
  const app = new Hono().onError((_, c) => c.text("", 500))
    .post("/or/:id", guard.any(lost, view), (c) => c.json([c.var.sold, c.var.product]))
    .get("/none/:id", guard.any(guard.require(["product.change", "id"]), guard.any(lost)), ok)
    .get("/error/:id", guard.any(view, guard.signedIn()), ok);
  const response = await app.request("/or/1", { method: "POST" });
  assertEquals([response.status, await response.json()], [200, [null, { id: "1" }]]);
  assertEquals([...response.headers.keys()], ["content-type"]);
  assertEquals(await news(), ["view 1"]);
  assertEquals((await (await app.request("/none/2")).json()).permission, "product.change");
  assertEquals(await news(), ["deny 2"]);
  assertEquals((await requestAs(app, null, "/error/1")).status, 401);
  assertEquals((await app.request("/error/broken")).status, 500);
  assertEquals(unguardedRoutes(app), []);
});

Deno.test("guard.any refuses what is no guard of its own", () => {
  const { guard } = journalled();
  assertThrows(() => guard.any(), PosternError, "at least one");
  const foreign = journalled().guard.signedIn();
  for (const other of [ok, "product.view", guard.middleware, guard.public(), foreign]) {
    assertThrows(() => guard.any(guard.signedIn(), other), PosternError, "same guard");
  }
});

honoTest("no combinator loses a refusal", async ({ Hono, every, some, except }) => {
  const { guard, news, errors } = journalled();
  const [yes, no] = [guard.require("product.view"), guard.require(["product.delete", "id"])];
  const status = async (middleware) =>
    (await new Hono().onError((_, c) => c.text("", 500)).get("/:id", middleware, ok)
      .request("/1")).status;
  for (const middleware of [every(yes, no), except("/2", no), every(yes, except("/2", no))]) {
    assertEquals([await status(middleware), await news(), errors], [403, ["deny 1"], []]);
  }
  for (const middleware of [some(no, yes), some(() => false, no), every(yes, some(no, yes))]) {
    assertEquals([await status(middleware), await news()], [403, ["deny 1"]]);
  }
  assertEquals(errors.length, 1);
  assertStringIncludes(errors[0], "guard.any");
  assertEquals([await status(except("/1", no)), await status(every(yes, yes))], [200, 200]);
});

honoTest("the branch of some that wins is the one in the journal", async (hono) => {
  const { Hono, every, some } = hono;
  const { guard, news } = journalled();
  const either = some(
    every(guard.require(["product.sell", "id"]), () => false),
    guard.require(["product.view", "id"]),
  );
  for (const app of [new Hono(), new Hono().use(guard.middleware)]) {
    const { status } = await app.post("/:id", either, ok).request("/1", { method: "POST" });
    assertEquals([status, await news()], [200, ["view 1"]]);
  }
});

honoTest("unguardedRoutes trusts no combinator with a way round its guard", (hono) => {
  const { Hono, every, some, except } = hono;
  const { guard } = journalled();
  const signedIn = guard.signedIn();
  const app = new Hono()
    .get("/every", every(signedIn, guard.require("product.view")), ok)
    .get("/nested", every((_, next) => next(), every(signedIn)), ok)
    .use("/staff/*", every(signedIn))
    .get("/staff/list", ok)
    .get("/none", every((_, next) => next()), ok)
    .get("/except", except("/except", signedIn), ok)
    .get("/inner", every(except("/inner", signedIn)), ok)
    .get("/some", some((c) => c.req.query("open") === "1", signedIn), ok)
    .get("/flag", every(some(() => true, signedIn)), ok);
  assertEquals(
    unguardedRoutes(app),
    ["/none", "/except", "/inner", "/some", "/flag"].map((path) => `GET ${path}`),
  );
  app.get("/or", some(guard.require("product.delete"), signedIn), ok);
  assertThrows(() => unguardedRoutes(app), PosternError, "GET /or: Hono's some()");
});
