import { assertEquals, assertRejects } from "@std/assert";
import { Hono } from "hono";
import {
  addMessage,
  createGuard,
  csrfProtection,
  messages,
  PosternError,
  where,
} from "@postern/authz";
import { assertCan, assertCannot, render, requestAs, testAuthz } from "@postern/authz/testing";
import { policyWith } from "../support/fixtures.ts";

const setUp = () =>
  testAuthz({
    policy: policyWith({ "product.sell": where({ active: true }) }),
    journal: {},
    groups: [{ id: "acme" }, { id: "sales", parent: "acme", members: ["seller"] }],
    grants: [{ to: { group: "acme", reach: "downstream" }, permissions: ["product.sell"] }],
  });

Deno.test("assertCan and assertCannot print the explanation when they fail", async () => {
  const authz = await setUp();
  const access = authz.for({ id: "seller" });
  await assertCan(access, "product.sell", { active: true });
  await assertCannot(access, "product.add");
  await assertRejects(
    () => assertCan(access, "product.sell", {}),
    Error,
    "\n  failed: active must be true (it is null)",
  );
  await assertRejects(() => assertCannot(access, "product.sell"), Error, '"acme" → "sales"');
  await assertRejects(
    () => assertCannot(access, "product.sel"),
    PosternError,
    "unknown permission",
  );
  assertEquals((await authz.journal.query()).entries, []);
});

Deno.test("requestAs makes a request as a user, and gives its messages", async () => {
  const guard = createGuard({ authz: await setUp(), user: () => null });
  const secret = "s".repeat(32);
  const app = new Hono().use(guard.middleware, messages({ secret }), csrfProtection({ secret }))
    .post("/", guard.require("product.sell"), async (c) => {
      addMessage(c, "success", `Sold ${(await c.req.parseBody()).name} in ${c.env.REGION}`);
      return c.redirect("/");
    });
  const init = { form: { name: "rope" }, env: { REGION: "north" } };
  const response = await requestAs(app, { id: "seller" }, "/", init);
  assertEquals([response.status, response.messages.map(({ text }) => text)], [302, [
    "Sold rope in north",
  ]]);
  assertEquals((await requestAs(app, null, "/", init)).status, 401);
  assertEquals(
    (await requestAs(app, { id: "seller" }, "/", { ...init, checkCsrf: true })).status,
    403,
  );
});

Deno.test("render flattens white space unless told not to", async () => {
  const text = "a \n  b";
  const Late = () => Promise.resolve(<b>{text}</b>);
  const gap = "\n ";
  const page = (
    <p>
      {gap}
      <Late />
      {gap}
      <i>c</i>
    </p>
  );
  assertEquals(await render(page), "<p><b>a b</b><i>c</i></p>");
  assertEquals(await render(page, { flatten: false }), "<p>\n <b>a \n  b</b>\n <i>c</i></p>");
});
