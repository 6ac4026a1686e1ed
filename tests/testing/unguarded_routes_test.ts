import { assertEquals } from "@std/assert";
import { Hono } from "hono";
import { createGuard } from "@postern/authz";
import { unguardedRoutes } from "@postern/authz/testing";
import { ruled } from "../support/fixtures.ts";

const guard = createGuard({ authz: ruled({}), user: () => null });
const ok = (c) => c.text("ok");
const pass = (_, next) => next();

Deno.test("unguardedRoutes finds exactly the routes that an anonymous request gets into", async () => {
  const sub = new Hono().onError((_, c) => c.text("error", 500))
    .get("/safe", guard.signedIn(), ok)
    .get("/open", ok);
  const app = new Hono()
    .use(guard.middleware, pass)
    .get("/staff/early", ok)
    .use("/staff/*", guard.signedIn())
    .get("/staff", ok)
    .get("/staff/a/:id", pass, ok)
    .get("/staffroom", ok)
    .get("/both", pass, guard.require("product.view"), ok)
    .post("/both", ok)
    .get("/late", ok, guard.signedIn())
    .get("/two", (c, _next) => c.text("ok"))
    .use("/item/:id", guard.signedIn())
    .get("/item/:key", ok)
    .get("/item/:key/parts", ok)
    .route("/sub", sub);
  const open = [];
  for (const name of new Set(app.routes.map(({ method, path }) => `${method} ${path}`))) {
    const [method, path] = name.split(" ");
    if (method !== "ALL" && (await app.request(path, { method })).ok) open.push(name);
  }
  assertEquals(open.length, 7);
  assertEquals(unguardedRoutes(app), open);
});

Deno.test("guard.public marks a route as open on purpose", () => {
  const app = new Hono().get("/health", guard.public(), ok).all("/hook", ok);
  assertEquals(unguardedRoutes(app), ["ALL /hook"]);
});
