/* A sign-in without a password. Only the demo has it, and the demo listens on loopback only. */
import { type Context, Hono } from "hono";
import { getCookie, setCookie } from "hono/cookie";
import * as v from "valibot";
import { defineForm, Form, FormFields } from "@postern/authz";
import type { AppEnv, AppGuard } from "../env.ts";
import { page } from "../pages/layout.tsx";
import { type DemoUser, findUser, USERS } from "./users.ts";

const choices = USERS.map(({ id, label, about }) => [id, `${label}: ${about}`] as const);
const loginForm = defineForm({
  schema: v.object({ user: v.string() }),
  fields: { user: { label: "Who do you want to be?", widget: "radio", choices } },
});

export function demoUser(c: Context): DemoUser | null {
  return findUser(
    c.req.header("authorization")?.replace(/^Bearer /, "") ?? getCookie(c, "demo_user"),
  );
}

export function demoLogin(guard: AppGuard): Hono<AppEnv> {
  const app = new Hono<AppEnv>();
  app.on(["GET", "POST"], "/", guard.public(), async (c) => {
    const bound = c.req.method === "POST" ? await loginForm.bind(c) : undefined;
    if (bound?.valid) {
      setCookie(c, "demo_user", bound.data.user, { httpOnly: true, sameSite: "Lax" });
      // Postern makes `next` a local path, but anyone can write a link with another.
      const next = c.req.query("next") ?? "";
      return c.redirect(/^\/(?![/\\])[!-~]*$/.test(next) ? next : "/products", 303);
    }
    const form = bound ?? loginForm.initial({ user: c.var.access.user?.id });
    const content = (
      <Form c={c} form={form}>
        <FormFields form={form} />
        <button type="submit">Sign in</button>
      </Form>
    );
    return page(c, "Sign in", content, bound ? 422 : 200);
  });
  return app;
}
