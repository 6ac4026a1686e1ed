import { defineForm, Form, FormFields } from "@postern/authz";
import { type Context, Hono } from "hono";
import { z } from "zod";
import type { Services } from "../services.ts";
import { nameInput } from "../inputs.ts";
import { page } from "./layout.tsx";

const TOO_MANY = "There have been too many attempts. Wait ten seconds, and try again.";
const email = z.email().max(200);
const WAYS_IN = [{
  path: "/login",
  title: "Sign in",
  endpoint: "sign-in/email",
  definition: defineForm({ schema: z.object({ email, password: z.string() }) }),
  other: { path: "/signup", title: "Create an account" },
}, {
  path: "/signup",
  title: "Create an account",
  endpoint: "sign-up/email",
  definition: defineForm({
    schema: z.object({ name: nameInput, email, password: z.string().min(8).max(128) }),
  }),
  other: { path: "/login", title: "Sign in" },
}];

export function accountPages({ auth, guard, origin }: Services) {
  /** Through better-auth's handler rather than `auth.api`, so that its rate limits apply. */
  async function forward(c: Context, endpoint: string, body: object): Promise<Response> {
    const headers = new Headers(c.req.raw.headers);
    headers.set("content-type", "application/json");
    headers.delete("content-length");
    const init = { method: "POST", headers, body: JSON.stringify(body) };
    const response = await auth.handler(new Request(`${origin}/api/auth/${endpoint}`, init));
    for (const cookie of response.headers.getSetCookie()) {
      c.header("set-cookie", cookie, { append: true });
    }
    return response;
  }

  /** Only a page of this app may follow. */
  function nextPage(c: Context): string {
    const url = URL.parse(c.req.query("next") ?? "/", origin);
    return url?.origin === origin ? url.href : "/";
  }

  const app = new Hono();
  for (const { path, title, endpoint, definition, other } of WAYS_IN) {
    app.on(["GET", "POST"], path, guard.public(), async (c) => {
      const posted = c.req.method === "POST" ? await definition.bind(c) : undefined;
      let limited = false;
      if (posted?.valid) {
        const response = await forward(c, endpoint, posted.data);
        if (response.ok) return c.redirect(nextPage(c), 303);
        limited = response.status === 429;
        posted.addError(null, limited ? TOO_MANY : (await response.json()).message);
      }
      if (posted) c.status(limited ? 429 : 422);
      const form = posted ?? definition.initial();
      return page(
        c,
        { title },
        (
          <div class="card narrow">
            <Form c={c} form={form}>
              <FormFields form={form} />
              <p class="postern-row">
                <button type="submit">{title}</button>
                <a href={other.path + new URL(c.req.url).search}>{other.title}</a>
              </p>
            </Form>
          </div>
        ),
      );
    });
  }
  return app.post("/logout", guard.public(), async (c) => {
    await forward(c, "sign-out", {});
    return c.redirect("/login", 303);
  });
}
