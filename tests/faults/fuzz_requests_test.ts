import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { Hono } from "hono";
import * as v from "valibot";
import {
  addMessage,
  createGuard,
  csrfProtection,
  csrfToken,
  defineForm,
  getPage,
  messages,
  takeMessages,
  timeZoneSchema,
  where,
} from "@postern/authz";
import { ruled } from "../support/fixtures.ts";
import { cookiesOf, json, urlencoded } from "../support/forms.ts";
import { damaged, forAll, headerText, text } from "../support/fuzz.ts";

const secret = "s".repeat(32);
const guard = createGuard({
  authz: ruled({ "product.view": where({ id: "mine" }) }),
  user: () => ({ id: "buyer" }),
  load: { product: (id) => ({ id }) },
});

const FIELDS = {
  text: v.string(),
  number: v.number(),
  big: v.bigint(),
  box: v.boolean(),
  day: v.date(),
  moment: v.date(),
  choice: v.picklist([1, "a"]),
  list: v.array(v.number()),
  zone: timeZoneSchema(),
};
const form = defineForm({
  schema: v.partial(v.object(FIELDS)),
  fields: { moment: { widget: "datetime" } },
});

const app = new Hono()
  .onError((error) => error.getResponse?.() ?? Promise.reject(error))
  .post("/form", async (c) => {
    const { valid, fields } = await form.bind(c, { timeZone: "US/Eastern" });
    return c.json({ valid, errors: Object.values(fields).flatMap(({ errors }) => errors) });
  })
  .use(guard.middleware, csrfProtection({ secret }), messages({ secret }))
  .get("/products/:id", guard.require(["product.view", "id"]), (c) => c.text("Seen"))
  .get("/token", async (c) => c.text(await csrfToken(c)))
  .post("/act", (c) => c.text("Done"))
  .get("/say", (c) => (addMessage(c, "info", "Saved"), c.body(null)))
  .get("/hear", (c) => c.json(takeMessages(c).map(({ text }) => text)));

Deno.test("a damaged CSRF token or cookie is refused", async () => {
  const page = await app.request("/token");
  const [token, cookie] = [await page.text(), cookiesOf(page)];
  const status = async (_csrf, cookie) =>
    (await app.request("/act", urlencoded({ _csrf }, { cookie, origin: "http://localhost" })))
      .status;
  assertEquals(await status(token, cookie), 200);
  await forAll([fc.oneof(text, damaged(token, text))], async (sent) => {
    assertEquals(await status(sent, cookie), sent === token ? 200 : 403);
  });
  await forAll([fc.oneof(headerText, damaged(cookie))], async (sent) => {
    // Damage around the cookie's value, such as a space, may leave it readable.
    const possible = sent.includes(cookie.split("=")[1]) ? [200, 403] : [403];
    assert(possible.includes(await status(token, sent)));
  });
});

Deno.test("a damaged messages cookie shows no other message", async () => {
  const cookie = cookiesOf(await app.request("/say"));
  const hear = async (cookie) => await (await app.request("/hear", { headers: { cookie } })).json();
  assertEquals(await hear(cookie), ["Saved"]);
  const signed = cookie.split(/[=.]/)[1];
  await forAll([fc.oneof(headerText, damaged(cookie))], async (sent) => {
    const heard = await hear(sent);
    assertEquals(heard, heard.length > 0 && sent.includes(signed) ? ["Saved"] : []);
  });
});

Deno.test("any form values are accepted, or refused with a reason", async () => {
  const names = fc.constantFrom(...Object.keys(FIELDS), "moment_offset");
  const bodies = fc.oneof(
    fc.dictionary(names, fc.oneof(text, fc.array(text, { maxLength: 3 }))).map(urlencoded),
    fc.dictionary(names, fc.oneof(text, fc.jsonValue())).map((body) => json(JSON.stringify(body))),
  );
  await forAll([bodies], async (init) => {
    const { valid, errors } = await (await app.request("/form", init)).json();
    assertEquals(valid, errors.length === 0);
  }, 1500);
});

Deno.test("any body of any type is read, or refused as the client's fault", async () => {
  const multipart = '--b\r\nContent-Disposition: form-data; name="text"\r\n\r\nHello\r\n--b--\r\n';
  const types = fc.oneof(
    headerText,
    fc.constantFrom("application/json", "application/x-www-form-urlencoded"),
    damaged("multipart/form-data; boundary=b"),
  );
  const bodies = fc.oneof(text, fc.uint8Array(), fc.json(), damaged(multipart, text));
  await forAll([types, bodies], async (type, body) => {
    const init = { method: "POST", headers: { "content-type": type }, body };
    assert([200, 400, 415].includes((await app.request("/form", init)).status));
  }, 1000);
});

Deno.test("any id in a guarded URL is denied or not found", () =>
  forAll([text, fc.boolean()], async (id, escape) => {
    const path = escape ? encodeURIComponent(id.toWellFormed()) : id;
    assert([403, 404].includes((await app.request(`/products/${path}`)).status));
  }));

Deno.test("any page number gives a page that exists", () =>
  forAll([fc.oneof(text, fc.double(), fc.jsonValue())], async (number) => {
    const page = await getPage(number, [1, 2, 3], { perPage: 1 });
    assertEquals(page.items, [page.number]);
  }));
