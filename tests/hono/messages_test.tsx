import { assert, assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { Hono } from "hono";
import { raw } from "hono/html";
import {
  addMessage,
  ajaxLoginRequired,
  ajaxResponse,
  createGuard,
  Messages,
  messages,
  PosternError,
  takeMessages,
} from "@postern/authz";
import { requestAs, unguardedRoutes } from "@postern/authz/testing";
import { ruled, tick } from "../support/fixtures.ts";
import { cookiesOf } from "../support/forms.ts";

const secret = "s".repeat(32);
const app = new Hono().use(messages({ secret }))
  .get("/add", (c) => {
    for (const text of c.req.queries("text")) addMessage(c, "success", text, { tags: ["wide"] });
    if (c.req.query("html")) addMessage(c, "info", raw("<em>safe</em>"));
    return Response.redirect("http://localhost/show");
  })
  .get("/show", (c) =>
    c.html(
      <main>
        <Messages c={c} />
      </main>,
    ))
  .get("/list", (c) => c.json(takeMessages(c).map(({ text }) => text)))
  .get("/ajax", async (c) => {
    for (const text of c.req.queries("text") ?? []) addMessage(c, "error", text);
    if (c.req.query("html")) addMessage(c, "info", raw("<em>safe</em>"), { tags: ["a"] });
    await tick(1);
    return ajaxResponse(c, { votes: 1 }, { success: c.req.query("success") });
  });
const get = (path, cookie = "", headers = {}) =>
  app.request(path, { headers: { cookie, ...headers } });

Deno.test("a message survives a redirect, is escaped unless raw, and shows once", async () => {
  const cookie = cookiesOf(await get('/add?text=<b>東京;"&html=1'));
  assertEquals(cookiesOf(await get("/elsewhere", cookie)), "");
  const shown = await get("/show", cookie);
  assertStringIncludes(
    await shown.text(),
    '<li class="wide success">&lt;b&gt;東京;&quot;</li><li class="info"><em>safe</em></li>',
  );
  assertEquals(cookiesOf(shown), "postern_messages=");
  assertEquals(await (await get("/show")).text(), "<main></main>");
});

Deno.test("a cookie that was changed shows nothing", async () => {
  const cookie = cookiesOf(await get("/add?text=a"));
  assertEquals(await (await get("/list", cookie.replace("=W", "=X"))).json(), []);
  assertThrows(() => messages({ secret: "short" }), PosternError, "at least 32");
});

Deno.test("too many or too long messages still fit in a cookie, and say so", async () => {
  const texts = [...Array.from({ length: 200 }, (_, n) => `message ${n}`), "東".repeat(5000)];
  const response = await get(`/add?${new URLSearchParams(texts.map((text) => ["text", text]))}`);
  assert(response.headers.get("set-cookie").length < 4096);
  const kept = await (await get("/list", cookiesOf(response))).json();
  assertEquals(kept[0], `${202 - kept.length} earlier message(s) did not fit here.`);
  assertEquals(kept.slice(-2), ["message 199", `${"東".repeat(600)}…`]);
});

Deno.test("AJAX requests keep their messages to themselves", async () => {
  const cookie = cookiesOf(await get("/add?text=for the page"));
  const kinds = [
    { "x-requested-with": "XMLHttpRequest" },
    { "hx-request": "true", accept: "text/html" },
    { "sec-fetch-dest": "empty", accept: "*/*" },
    { accept: "*/*", "user-agent": "Mozilla/5.0" },
    { accept: "application/json" },
  ];
  await Promise.all(kinds.map(async (headers, index) => {
    const response = await get(`/ajax?text=${index}`, cookie, headers);
    assertEquals([cookiesOf(response), (await response.json()).messages], ["", [{
      message: `${index}`,
      tags: "error",
    }]]);
    assertEquals(cookiesOf(await get("/add?text=unread", cookie, headers)), "");
  }));
});

Deno.test("ajaxResponse adds success and messages only when there are any", async () => {
  assertEquals(await (await get("/ajax")).json(), { votes: 1 });
  assertEquals(await (await get("/ajax?success=1&text=<b>&html=1")).json(), {
    votes: 1,
    success: true,
    messages: [{ message: "&lt;b&gt;", tags: "error" }, {
      message: "<em>safe</em>",
      tags: "a info",
    }],
  });
});

Deno.test("ajaxLoginRequired answers 403 and never redirects", async () => {
  const guard = createGuard({ authz: ruled({}), user: () => null, loginUrl: "/login" });
  const app = new Hono().use(guard.middleware).get("/", ajaxLoginRequired, (c) => c.text("ok"));
  const status = async (user) =>
    (await requestAs(app, user, "/", { headers: { accept: "text/html" } })).status;
  assertEquals(await Promise.all([null, { id: 1, active: false }, { id: 1 }].map(status)), [
    403,
    403,
    200,
  ]);
  assertEquals(unguardedRoutes(app), []);
});
