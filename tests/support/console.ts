import { Hono } from "hono";
import { createGuard } from "@postern/authz";
import { adminConsole } from "@postern/authz/admin";
import { requestAs } from "@postern/authz/testing";
import { world } from "./directory.ts";

export const ROOT_USER = { id: "root", superuser: true };
export const PREFIX = "/t/x%20y/admin";

export const DELEGATION = [
  ...["view", "add", "change", "delete"].flatMap((
    action,
  ) => [`postern_group.${action}`, `postern_member.${action}`]),
  ...["view", "add", "delete"].map((action) => `postern_grant.${action}`),
];

export function consoleOn(store, { policy, load, sharing, ...options } = {}) {
  const w = world(store, { journal: {}, sharing, ...policy && { policy } });
  const guard = createGuard({
    authz: w.authz,
    user: () => null,
    load: { product: load ?? ((id) => ({ id, name: id })) },
  });
  const settings = {
    guard,
    secret: "s".repeat(32),
    findUser: (id) => ({ id }),
    sealKey: "k".repeat(32),
    ...options,
  };
  const app = new Hono().route("/t/:tenant/admin", adminConsole(settings));
  const url = (path, query = {}) => `${PREFIX}${path}?${new URLSearchParams(query)}`;
  const userOf = (user) => typeof user === "string" ? { id: user } : user;
  return {
    ...w,
    app,
    url,
    get: (user, path, query) => requestAs(app, userOf(user), url(path, query)),
    post: (user, path, query, form = {}) =>
      requestAs(app, userOf(user), url(path, query), { form }),
    delegate: (user, object, permissions = DELEGATION) =>
      w.authz.grantMany(permissions.map((name) => ({ to: { user }, permissions: [name], object }))),
    /** The directory writes so far. */
    async writes() {
      const { entries } = await w.authz.journal.query({ limit: 1000 });
      return entries.filter(({ action }) => !["view", "deny", "export", "verify"].includes(action));
    },
  };
}

export function unescaped(html) {
  return html.replaceAll("&quot;", '"').replaceAll("&#39;", "'").replaceAll("&lt;", "<").replaceAll(
    "&gt;",
    ">",
  ).replaceAll("&amp;", "&");
}

/** Fetches every page that links lead to, with at most `most` of each path. */
export async function crawl(app, user, most = 12) {
  const pages = new Map([[PREFIX, undefined]]);
  const counts = {};
  for (const url of pages.keys()) {
    const response = await requestAs(app, user, url);
    const html = await response.text();
    pages.set(url, { status: response.status, html, type: response.headers.get("content-type") });
    for (const [, href] of html.matchAll(/ href="([^"#][^"]*)"/g)) {
      const { pathname, search } = new URL(unescaped(href), `http://localhost${url}`);
      if (pages.has(pathname + search) || (counts[pathname] = (counts[pathname] ?? 0) + 1) > most) {
        continue;
      }
      pages.set(pathname + search, undefined);
    }
  }
  return pages;
}

/** A page's words, without its markup. */
export function textOf(html) {
  return unescaped(html.replace(/<\/?(strong|a|code)\b[^>]*>/g, "").replace(/<[^>]*>/g, " "))
    .replace(/\s+/g, " ");
}

/** The hidden fields of each form in a page. */
export function formsIn(html) {
  return [...html.matchAll(/<form.*?<\/form>/gs)].map(([form]) =>
    Object.fromEntries(
      [...form.matchAll(/type="hidden" name="([^"]*)" value="([^"]*)"/g)].map((
        [, name, value],
      ) => [name, unescaped(value)]),
    )
  );
}

/** The users of the tracker's two organisations. */
export const PEOPLE = [
  ["owner", "North owner", 1],
  ["admin", "North admin", 1],
  ["viewer", "North viewer", 1],
  ["new", "New colleague", 1],
  ["one", "Namesake", 1],
  ["two", "Namesake", 1],
  ["rival", "HIDDEN rival", 2],
].map(([id, label, org]) => ({ id, label, org, email: `${id}@example.com` }));

export function peopleMatching(text, org?) {
  return PEOPLE.filter((one) =>
    (org === undefined || `${one.org}` === org) &&
    `${one.label} ${one.email}`.toLowerCase().includes(text.toLowerCase())
  );
}
