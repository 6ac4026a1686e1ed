import { type Access, CsrfField, Messages } from "@postern/authz";
import type { Context } from "hono";
import { html } from "hono/html";
import type { Child } from "hono/jsx";
import type { Org, Project } from "../db/schema.ts";
import type { policy } from "../policy.ts";

type Who = Access<typeof policy>;
type Link = readonly [label: string, href: string];

interface Heading {
  readonly title: string;
  readonly above?: Link;
  readonly tabs?: readonly (Link | false)[];
}

export function page(c: Context, { title, above, tabs }: Heading, content: Child) {
  const { user }: Who = c.var.access;
  return c.html(html`<!DOCTYPE html>${(
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{title} · Tracker</title>
        <link rel="stylesheet" href="/style.css" />
      </head>
      <body>
        <header>
          <a class="brand" href="/">Tracker</a>
          {user?.superuser && <a href="/admin">Console</a>}
          {user && <a href="/keys">API keys</a>}
          {user && <Action c={c} to="/logout" class="plain">Sign out {user.label}</Action>}
        </header>
        <main>
          {above && <a class="above" href={above[1]}>{above[0]}</a>}
          <h1>{title}</h1>
          {tabs && (
            <nav class="tabs" aria-label={title}>
              {tabs.map((tab) =>
                tab && (
                  <a href={tab[1]} aria-current={tab[1] === c.req.path ? "page" : undefined}>
                    {tab[0]}
                  </a>
                )
              )}
            </nav>
          )}
          <Messages c={c} />
          {content}
        </main>
      </body>
    </html>
  )}`);
}

export async function orgHeading(access: Who, org: Org): Promise<Heading> {
  const path = `/orgs/${org.id}`;
  return {
    title: org.name,
    above: ["Home", "/"],
    tabs: [
      ["Projects", path],
      ["People", `${path}/people`],
      await access.can("org.audit", org) && ["Activity", `${path}/activity`],
      await access.can("org.invite", org) && ["Console", `/admin/tenant?tenant=${org.id}`],
    ],
  };
}

export async function projectHeading(access: Who, project: Project): Promise<Heading> {
  const path = `/projects/${project.id}`;
  const isMember = access.user?.memberships.some((m) => m.organizationId === project.orgId);
  return {
    title: project.name,
    above: isMember ? ["All projects", `/orgs/${project.orgId}`] : ["Home", "/"],
    tabs: [
      ["Tasks", path],
      await access.can("project.share", project) && ["Sharing", `${path}/sharing`],
      await access.can("project.change", project) && ["Settings", `${path}/settings`],
    ],
  };
}

export function Card({ title, children }: { title: string; children: Child }) {
  return (
    <section class="card">
      <h2>{title}</h2>
      {children}
    </section>
  );
}

export function List({ empty, children }: { empty: string; children: Child[] }) {
  return children.length > 0
    ? <ul class="postern-list">{children}</ul>
    : <p class="muted">{empty}</p>;
}

interface ActionProps {
  readonly c: Context;
  readonly to: string;
  readonly class?: string;
  /** For screen readers, where the button's text does not say what it acts on. */
  readonly label?: string;
  readonly values?: Record<string, string>;
  readonly children: Child;
}

/** A button that posts. */
export function Action(
  { c, to, label, values = {}, children, class: look = "quiet" }: ActionProps,
) {
  return (
    <form method="post" action={to}>
      <CsrfField c={c} />
      {Object.entries(values).map(([name, value]) => (
        <input type="hidden" name={name} value={value} />
      ))}
      <button type="submit" class={look} aria-label={label}>{children}</button>
    </form>
  );
}

/** The budget is absent from a redacted project. */
export function ProjectFacts({ project }: { project: Partial<Project> }) {
  return (
    <>
      {project.private && <span class="badge">Private</span>}
      {typeof project.budget === "number" && (
        <span class="muted">Budget {project.budget.toLocaleString("en")}</span>
      )}
    </>
  );
}
