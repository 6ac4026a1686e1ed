import { assertEquals } from "@std/assert";
import { sign } from "hono/jwt";
import { findRisks, requestAs, unguardedRoutes } from "@postern/authz/testing";
import { findUser } from "../../examples/inventory/demo/users.ts";
import { jwtUser } from "../../examples/inventory/jwt.ts";
import { demoApp } from "../support/browser.ts";

Deno.test("every route of the example is guarded", async () => {
  assertEquals(unguardedRoutes((await demoApp()).app), []);
});

Deno.test("the example shows no risk", async () => {
  const { authz, app } = await demoApp();
  assertEquals(await findRisks({ authz, app }), []);
});

Deno.test("the example lists exactly what each user may open", async () => {
  const { app } = await demoApp();
  for (
    const [id, count] of Object.entries({
      admin: 25,
      manager: 24,
      buyer: 24,
      seller: 21,
      partner: 1,
    })
  ) {
    const ask = (path) => requestAs(app, findUser(id), `/api/products${path}`);
    const listed = (await (await ask("")).json()).items.map(({ id }) => id).sort((a, b) => a - b);
    const opened = [];
    for (let id = 1; id <= 25; id++) if ((await ask(`/${id}`)).ok) opened.push(id);
    assertEquals([listed, listed.length], [opened, count], id);
  }
});

Deno.test("an active product, or one with stock, cannot be deleted", async () => {
  const { app } = await demoApp();
  const remove = (id) =>
    requestAs(app, findUser("manager"), `/api/products/${id}`, { method: "DELETE" });
  assertEquals((await (await remove(1)).json()).log, ["Active product lines cannot be deleted"]);
  assertEquals((await (await remove(16)).json()).log, ["Products with stock cannot be deleted"]);
  assertEquals([(await remove(8)).status, (await remove(8)).status], [204, 404]);
});

Deno.test("outside the demo only a valid JWT signs a user in", async () => {
  const secret = "j".repeat(32);
  const { app } = await demoApp(undefined, { user: jwtUser(secret), login: undefined });
  const claims = { sub: "buyer", tenant: "acme", exp: Date.now() / 1000 + 600 };
  const tokens = [
    await sign(claims, secret),
    await sign(claims, "another secret"),
    await sign({ ...claims, exp: 1 }, secret),
    await sign({ ...claims, exp: undefined }, secret),
    "admin",
  ];
  const status = async (token) =>
    (await app.request("/api/products/1", { headers: { authorization: `Bearer ${token}` } }))
      .status;
  assertEquals(await Promise.all(tokens.map(status)), [200, 401, 401, 401, 401]);
  assertEquals((await app.request("/login")).status, 404);
});
