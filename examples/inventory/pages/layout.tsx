import type { Context } from "hono";
import { html } from "hono/html";
import type { Child } from "hono/jsx";
import { CsrfScript, Messages } from "@postern/authz";
import { variablesOf } from "../env.ts";

export function page(
  c: Context,
  title: string,
  content: Child,
  status: 200 | 422 = 200,
): Response | Promise<Response> {
  const { access } = variablesOf(c);
  const document = (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{title}</title>
        <link rel="stylesheet" href="/style.css" />
        <CsrfScript c={c} libraries={["fetch"]} />
      </head>
      <body>
        <header>
          <a href="/products">Inventory</a>
          {access.user?.superuser && <a href="/admin">Console</a>}
          {access.user && <a href="/login">{access.user.label ?? access.user.id}</a>}
        </header>
        <main>
          <Messages c={c} />
          <h1>{title}</h1>
          {content}
        </main>
      </body>
    </html>
  );
  return c.html(html`<!DOCTYPE html>${document}`, status);
}
