import { assert, assertEquals } from "@std/assert";
import { ajaxLoginRequired, ajaxResponse } from "@postern/authz";
import { adminConsole } from "@postern/authz/admin";
import { requestAs, unguardedRoutes } from "@postern/authz/testing";
import { crawl, PREFIX, ROOT_USER } from "../support/console.ts";
import { honoTest } from "../support/hono_copies.ts";
import { BUYER, journalled } from "../support/journalled.ts";

const secret = "s".repeat(32);

honoTest("a guarded route is journalled, without the secret in its path", async ({ Hono }) => {
  const { authz, guard, news } = journalled();
  const sub = new Hono().onError((error) => error.getResponse())
    .get("/:id/:token", guard.require(["product.view", "id"]), (c) => ajaxResponse(c))
    .put("/:id", guard.signedIn(), (c) => c.var.access.assert("product.change", { id: 2 }));
  const app = new Hono().use(guard.middleware).route("/p", sub)
    .get("/me", ajaxLoginRequired, (c) => c.text("me"));
  assertEquals([(await app.request("/p/1/abc")).status, await news()], [200, ["view 1"]]);
  assertEquals((await authz.journal.query()).entries[0].request.path, "/p/1/[redacted]");
  const refused = await app.request("/p/1", { method: "PUT" });
  assertEquals([refused.status, await news()], [403, ["deny 2"]]);
  assertEquals((await requestAs(app, null, "/p/1/abc")).status, 401);
  assertEquals((await requestAs(app, null, "/me")).status, 403);
  assertEquals(unguardedRoutes(app), []);
});

honoTest("every page of the console opens, and its links keep their prefix", async ({ Hono }) => {
  const { authz, guard } = journalled();
  await authz.groups.create({ id: "sales", name: "Sales" });
  const tenant = new Hono().route("/admin", adminConsole({ guard, secret }));
  const app = new Hono().route("/t/:tenant", tenant);
  const pages = await crawl(app, ROOT_USER, 1);
  assert(pages.size > 10);
  assertEquals(
    [...pages].filter(([url, { status }]) => status !== 200 || !url.startsWith(PREFIX)),
    [],
  );
  assertEquals((await requestAs(app, BUYER, PREFIX)).status, 403);
  assertEquals(unguardedRoutes(app), []);
});
