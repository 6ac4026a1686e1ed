/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { html } from "hono/html";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { Messages } from "../../mod.ts";
import type { ConsoleRequest } from "./console_request.ts";
import type { LayoutProps } from "./options.ts";
import type { Child, Markup } from "./peer_types.ts";
import { type Section, sectionsFor } from "./sections.ts";

export type Crumb = readonly [label: string, url: string];

export interface Screen {
  readonly title: string;
  /** What kind of thing the title names. */
  readonly kind?: string;
  /** The id of that thing. */
  readonly id?: string;
  readonly section?: Section;
  /** The pages between the section and this one. */
  readonly crumbs?: readonly Crumb[];
  readonly actions?: Child;
  /** Default: what a part of the page has set, or 200. */
  readonly status?: ContentfulStatusCode;
}

function Layout({ title, name, stylesheet, sidebar, breadcrumbs, children }: LayoutProps): Markup {
  return (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{`${title} · ${name}`}</title>
        <link rel="stylesheet" href={stylesheet} />
      </head>
      <body>
        <a class="skip" href="#content">Skip to the content</a>
        {sidebar}
        <main id="content">{breadcrumbs}{children}</main>
      </body>
    </html>
  );
}

/** From a tenant's pages it leads to the choice of tenants, if the user has any to choose from. */
async function brandUrl(request: ConsoleRequest): Promise<string> {
  const leaves = request.tenant && (await request.tenants()).length > 1;
  return leaves ? request.url("", {}, null) : request.url("");
}

export async function showPage(
  request: ConsoleRequest,
  screen: Screen,
  content: Child,
): Promise<Response> {
  const { c, options: { name = "Postern", layout = Layout } } = request;
  const { title, section, crumbs = [], actions, status } = screen;
  const user = request.access.user!;
  const { tenant } = request;
  const { appUrl = request.base ? "/" : false } = request.options;
  const sidebar = (
    <nav class="sidebar" aria-label="Sections">
      <a class="brand" href={await brandUrl(request)}>{name}</a>
      {tenant && <p class="tenant">{request.names.label(tenant.object)}</p>}
      <ul>
        {(await sectionsFor(request)).map((one) => (
          <li key={one.path}>
            <a href={request.url(one.path)} aria-current={one === section ? "true" : undefined}>
              {one.title}
            </a>
          </li>
        ))}
      </ul>
      {appUrl && <a class="back" href={appUrl}>← Back to the app</a>}
      <a class="viewer" href={request.url("/settings")}>
        {user.label ?? `${user.id}`} · {request.zone.name}
      </a>
    </nav>
  );
  const inSection = section && (title !== section.title || crumbs.length > 0);
  const trail: Crumb[] = [
    [tenant ? request.names.label(tenant.object) : "Home", request.url("")],
    ...inSection ? [[section.title, request.url(section.path)] as const] : [],
    ...crumbs,
  ];
  const breadcrumbs = (
    <nav class="crumbs" aria-label="Breadcrumbs">
      <ol>
        {(section || title !== "Home") && trail.map(([label, url]) => (
          <li key={url}>
            <a href={url}>{label}</a>
          </li>
        ))}
        <li aria-current="page">{title}</li>
      </ol>
    </nav>
  );
  const children = (
    <>
      <Messages c={c} />
      <div class="heading">
        <h1>{title}</h1>
        {screen.kind && <span class="badge">{screen.kind}</span>}
        {screen.id && (
          <small>
            Id <code>{screen.id}</code>
          </small>
        )}
        <div class="actions">{actions}</div>
      </div>
      {content}
    </>
  );
  const page = layout({
    c,
    title,
    name,
    stylesheet: request.url("/style.css"),
    sidebar,
    breadcrumbs,
    // Rendered here: a layout made with another copy of Hono would not wait for its async parts.
    children: await html`${children}`,
  });
  return await c.html(html`<!DOCTYPE html>${page}`, status);
}
