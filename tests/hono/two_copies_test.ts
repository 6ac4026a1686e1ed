import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { html } from "hono/html";
import * as v from "valibot";
import {
  addMessage,
  ajaxLoginRequired,
  ajaxResponse,
  csrfProtection,
  defineForm,
  Form,
  FormFields,
  getPage,
  IfPerm,
  Messages,
  messages,
  Paginate,
} from "@postern/authz";
import { adminConsole } from "@postern/authz/admin";
import { render, requestAs, unguardedRoutes } from "@postern/authz/testing";
import { crawl, PREFIX, ROOT_USER } from "../support/console.ts";
import { cookiesOf, urlencoded } from "../support/forms.ts";
import { honoTest } from "../support/hono_copies.ts";
import { BUYER, journalled } from "../support/journalled.ts";

const secret = "s".repeat(32);
const later = ({ text }) => Promise.resolve(html`${text}`);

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

honoTest("a form goes round, with its CSRF token, components and messages", async (hono) => {
  const { Hono, jsx, html } = hono;
  const { guard } = journalled();
  const productForm = defineForm({ schema: v.object({ name: v.string() }), maxBytes: 500 });
  const app = new Hono().use(guard.middleware, messages({ secret }), csrfProtection({ secret }))
    .get("/", async (c) => {
      const form = productForm.initial({ name: "<Rope>" });
      const page = await getPage(1, [1, 2], { perPage: 1 });
      const { access } = c.var;
      return c.html(
        jsx(
          "main",
          {},
          jsx(Messages, { c }),
          jsx(
            Form,
            { c, form },
            jsx(FormFields, { form }),
            jsx("button", {}, jsx(later, { text: "Save & go" })),
          ),
          jsx(
            IfPerm,
            { access, permission: "product.view" },
            jsx("b", {}, jsx(later, { text: "<shown>" })),
          ),
          jsx(IfPerm, { access, permission: "product.delete" }, jsx("b", {}, "withheld")),
          jsx(Paginate, { page, url: c.req.url }),
        ),
      );
    })
    .post("/", async (c) => {
      assert((await productForm.bind(c)).valid);
      addMessage(c, "success", html`<i>Saved ${"<Rope>"}</i>`);
      return c.redirect("/", 303);
    });
  const first = await app.request("/");
  const text = await first.text();
  for (
    const part of [
      'value="&lt;Rope&gt;"',
      "<button>Save &amp; go</button>",
      "<b>&lt;shown&gt;</b>",
      "page=2",
    ]
  ) {
    assertStringIncludes(text, part);
  }
  assert(!/withheld|\[object/.test(text));
  const [, _csrf] = /name="_csrf" value="([^"]+)"/.exec(text);
  const headers = { cookie: cookiesOf(first), origin: "http://localhost" };
  const post = (fields) => app.request("/", urlencoded(fields, headers));
  assertEquals((await post({ name: "Rope" })).status, 403);
  assertEquals((await post({ _csrf, name: "x".repeat(600) })).status, 413);
  const saved = await post({ _csrf, name: "Rope" });
  const next = await app.request("/", { headers: { cookie: cookiesOf(saved) } });
  assertStringIncludes(await next.text(), "<i>Saved &lt;Rope&gt;</i>");
  assertEquals((await requestAs(app, BUYER, "/", { form: { name: "Rope" } })).messages.length, 1);
  assertEquals(
    await render(jsx("p", {}, jsx(() => Promise.resolve(jsx("b", {}, "<")), {}))),
    "<p><b>&lt;</b></p>",
  );
});

honoTest("the console goes inside the app's own layout", async ({ Hono, jsx }) => {
  const { guard } = journalled();
  const layout = ({ sidebar, children }) =>
    jsx("main", {}, sidebar, children, jsx(later, { text: "Footer" }));
  const app = new Hono().route(
    PREFIX.replace("x%20y", ":tenant"),
    adminConsole({ guard, secret, layout }),
  );
  const pages = [...(await crawl(app, ROOT_USER, 1)).values()];
  assertEquals(pages.filter(({ status }) => status !== 200), []);
  assert(pages.some(({ html }) => html.includes('name="_csrf"') && html.includes("Footer</main>")));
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

honoTest("an error in the console reaches the app's onError", async ({ Hono }) => {
  const { guard } = journalled();
  const layout = () => {
    throw new Error("No layout");
  };
  const admin = adminConsole({ guard, secret, layout });
  const app = new Hono().onError((error, c) => c.text(error.message, 502)).route("/admin", admin);
  const response = await requestAs(app, ROOT_USER, "/admin/");
  assertEquals([response.status, await response.text()], [502, "No layout"]);
  assertEquals(
    (await requestAs(admin, ROOT_USER, "/settings", { form: {}, checkCsrf: true })).status,
    403,
  );
});
