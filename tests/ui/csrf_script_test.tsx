import { assertEquals } from "@std/assert";
import { Hono } from "hono";
import { cors } from "hono/cors";
import { NONCE, secureHeaders } from "hono/secure-headers";
import { createGuard, csrfProtection, CsrfScript, isAjax } from "@postern/authz";
import { browserTest } from "../support/browser.ts";
import { ROOT } from "../support/deno.ts";
import { ruled } from "../support/fixtures.ts";

const LIBRARIES = { jquery: "jquery/dist/jquery.js", htmx: "htmx.org/dist/htmx.js" };

browserTest(
  "the CSRF script adds the token to unsafe same-origin requests only",
  async ({ serve, open }) => {
    const seen = [];
    const note = (c) => {
      seen.push(
        `${c.req.method} ${c.req.path} ${c.req.header("x-csrftoken") ? "token" : "none"} ${
          isAjax(c)
        }`,
      );
      return c.body(null, 204);
    };
    const other = serve(new Hono().use(cors()).post("/*", note));
    const own = { script: "window.own = (url) => headers('POST', url);" };
    const guard = createGuard({ authz: ruled({}), user: () => ({ id: 1 }) });
    const app = new Hono()
      .use(secureHeaders({ contentSecurityPolicy: { scriptSrc: [NONCE, "'self'"] } }))
      .use(guard.middleware, csrfProtection({ secret: "s".repeat(32) }))
      .get("/lib/:name", async (c) => {
        const source = await Deno.readTextFile(
          `${ROOT}node_modules/${LIBRARIES[c.req.param("name")]}`,
        );
        return c.body(source, 200, { "content-type": "text/javascript" });
      })
      .get("/", (c) =>
        c.html(
          <html>
            <script src="/lib/jquery"></script>
            <script src="/lib/htmx"></script>
            <CsrfScript c={c} libraries={["fetch", "jquery", "htmx", own]} />
            <body></body>
          </html>,
        ))
      .all("/to/*", note);
    const page = await open(serve(app));
    await page.goto("/");
    const custom = await page.evaluate(`(async () => {
    await fetch("/to/fetch", { method: "POST", body: "{}" });
    await fetch(new Request("/to/request", { method: "DELETE" }));
    await fetch("/to/read");
    await fetch("${other}/fetch", { method: "POST" });
    await jQuery.post("/to/jquery");
    await jQuery.post("${other}/jquery");
    await htmx.ajax("PUT", "/to/htmx", { swap: "none" });
    return [own("/a"), own("${other}")].map((headers) => Object.keys(headers));
  })()`);
    assertEquals(custom, [["X-CSRFToken"], []]);
    assertEquals(seen, [
      "POST /to/fetch token true",
      "DELETE /to/request token true",
      "GET /to/read none true",
      "POST /fetch none true",
      "POST /to/jquery token true",
      "POST /jquery none true",
      "PUT /to/htmx token true",
    ]);
  },
);
