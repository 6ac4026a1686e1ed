import {
  type Access,
  CsrfField,
  CsrfScript,
  Messages,
  type PermissionDenied,
} from "@postern/authz";
import type { Context } from "hono";
import { html, raw } from "hono/html";
import type { Child } from "hono/jsx";
import type { policy } from "../policy.ts";
import { ZONE_SCRIPT, zoneOf } from "./zone.ts";

type Link = readonly [label: string, href: string];

export interface Heading {
  readonly title: string;
  readonly above?: Link;
  /** What stands beside the title. */
  readonly facts?: Child;
  readonly tabs?: readonly (Link | false)[];
}

export function page(c: Context, { title, above, facts, tabs }: Heading, ...content: Child[]) {
  const { user }: Access<typeof policy> = c.var.access;
  const nonce = c.get("secureHeadersNonce");
  const links = tabs?.filter((tab) => tab !== false) ?? [];
  return c.html(html`<!DOCTYPE html>${(
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{title} · Tracker</title>
        <link rel="stylesheet" href="/style.css" />
        {nonce && <script nonce={nonce}>{raw(ZONE_SCRIPT)}</script>}
        {nonce && <CsrfScript c={c} libraries={[]} />}
      </head>
      <body>
        <header>
          <a class="brand" href="/">Tracker</a>
          {user?.superuser && <a href="/admin">Console</a>}
          {user && <a href="/keys">API keys</a>}
          {user && (
            <form method="post" action="/logout">
              <CsrfField c={c} />
              <button type="submit" class="plain">Sign out {user.label}</button>
            </form>
          )}
        </header>
        <main>
          {above && <a class="above" href={above[1]}>{above[0]}</a>}
          <div class="heading">
            <h1>{title}</h1>
            {facts}
          </div>
          {links.length > 1 && (
            <nav class="tabs" aria-label={title}>
              {links.map(([label, href]) => (
                <a key={href} href={href} aria-current={href === c.req.path ? "page" : undefined}>
                  {label}
                </a>
              ))}
            </nav>
          )}
          <Messages c={c} />
          {content}
        </main>
        {user && <footer class="muted">Times are in the zone {zoneOf(c)}.</footer>}
      </body>
    </html>
  )}`);
}

function dead(c: Context, status: 403 | 404, title: string, text: string, body: object) {
  c.status(status);
  if (c.req.path.startsWith("/api/")) return c.json(body);
  return page(
    c,
    { title },
    <section class="card">
      <p>{text}</p>
      <a href="/">Go to your projects</a>
    </section>,
  );
}

export function refusalPage(c: Context, { permission, field }: PermissionDenied) {
  const text =
    "Your account does not allow this. An admin of the organisation can give you access.";
  return dead(c, 403, "You do not have access", text, { error: "forbidden", permission, field });
}

export function missingPage(c: Context) {
  const text = "It may have been deleted, or the address may be mistyped.";
  return dead(c, 404, "There is no such page", text, { error: "not_found" });
}
