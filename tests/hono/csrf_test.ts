import { assertEquals, assertNotEquals, assertStringIncludes } from "@std/assert";
import { Hono } from "hono";
import { createGuard, csrfProtection, csrfToken } from "@postern/authz";
import { ruled } from "../support/fixtures.ts";
import { cookiesOf, urlencoded } from "../support/forms.ts";

const guard = createGuard({
  authz: ruled({}),
  user: (c) => c.req.header("x-user") && { id: c.req.header("x-user") },
});
const app = new Hono().use(
  guard.middleware,
  csrfProtection({ secret: "s".repeat(32), maxBytes: 500 }),
)
  .get("/", async (c) => c.text(await csrfToken(c)))
  .all("/", async (c) => c.json(await c.req.parseBody()));

async function visit(headers, url = "/") {
  const response = await app.request(url, { headers });
  return { token: await response.text(), cookie: cookiesOf(response), response };
}

Deno.test("a token works for its own user, browser and origin only", async () => {
  const [mine, other] = [await visit({ "x-user": "buyer" }), await visit({ "x-user": "buyer" })];
  const good = { "x-user": "buyer", cookie: mine.cookie, origin: "http://localhost" };
  const post = (token, headers = {}) =>
    app.request("/", urlencoded({ _csrf: token ?? [], a: "1" }, { ...good, ...headers }));
  assertEquals((await (await post(mine.token)).json()).a, "1");
  const again = await visit(good);
  assertNotEquals(again.token, mine.token);
  assertEquals([again.cookie, (await post(again.token)).status], ["", 200]);
  const refusals = [
    [await post(undefined), "token is missing"],
    [await post(""), "not this user's"],
    [await post(other.token), "not this user's"],
    [await post(`${mine.token}0`), "not this user's"],
    [await post(mine.token, { "x-user": "seller" }), "not this user's"],
    [await post(mine.token, { cookie: "" }), "cookie is missing"],
    [await post(mine.token, { origin: "http://other.test" }), "origin"],
  ];
  for (const [response, cause] of refusals) {
    assertEquals(response.status, 403);
    assertStringIncludes(await response.text(), cause);
  }
  assertEquals((await post("x".repeat(600))).status, 413);
});

Deno.test("JSON that relies on cookies needs the header, and a bearer token does not", async () => {
  const { token, cookie } = await visit({});
  const status = async (headers) =>
    (await app.request("/", {
      method: "PUT",
      body: "{}",
      headers: { "content-type": "application/json", cookie, ...headers },
    })).status;
  const cases = [{}, { "x-csrftoken": token }, { authorization: "Bearer x" }, {
    authorization: "Basic eDp4",
  }];
  assertEquals(await Promise.all(cases.map(status)), [403, 200, 200, 403]);
});

Deno.test("over https the cookie cannot be planted by a subdomain", async () => {
  const { response } = await visit({}, "https://app.test/");
  assertEquals(
    response.headers.get("set-cookie").replace(/=\w{32}/, ""),
    "__Host-postern_csrf; Path=/; HttpOnly; Secure; SameSite=Lax",
  );
});
