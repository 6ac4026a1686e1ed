import { Hono } from "hono";
import { getCookie } from "hono/cookie";
import { createGuard, memoryStore } from "@postern/authz";
import { adminConsole } from "@postern/authz/admin";
import { requestAs } from "@postern/authz/testing";
import { world } from "./directory.ts";
import { tracker } from "./tracker.ts";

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
  return served(w, settings);
}

function served(w, settings) {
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
    /** The words of a page's main part. */
    async read(user, path, query) {
      const response = await requestAs(app, userOf(user), url(path, query));
      return textOf((await response.text()).split("<main")[1] ?? "");
    },
    /** The directory writes so far. */
    async writes() {
      const entries = [];
      let cursor = null;
      do {
        const page = await w.authz.journal.query({ limit: 1000, cursor });
        entries.push(...page.entries);
        cursor = page.next;
      } while (cursor);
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
    const location = response.headers.get("location");
    if (location && !pages.has(location)) pages.set(location, undefined);
    const html = await response.text();
    pages.set(url, { status: response.status, html, type: response.headers.get("content-type") });
    for (const [, href] of html.matchAll(/ href="([^"#][^"]*)"/g)) {
      const { pathname, search } = new URL(unescaped(href), `http://localhost${url}`);
      // The link back to the app.
      if (!pathname.startsWith(PREFIX)) continue;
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

/** The console on the tracker. All that belongs to its second organisation has HIDDEN in its name. */
export async function trackerConsole(options = {}, store = memoryStore()) {
  const w = tracker(store, { journal: {} });
  for (const row of [w.find("org", 2), w.find("project", 21), w.find("project", 22)]) {
    row.name = `HIDDEN ${row.id}`;
  }
  const users = [...PEOPLE.map((one) => ({ ...one })), { ...ROOT_USER, label: "Support" }];
  const findUser = (id) => users.find((user) => user.id === id);
  const load = Object.fromEntries(
    Object.keys(w.rows).map((name) => [name, (id) => {
      w.loads.push(`one ${name}:${id}`);
      return w.find(name, id);
    }]),
  );
  const guard = createGuard({
    authz: w.authz,
    user: (c) => findUser(getCookie(c, "demo_user")),
    load,
  });
  for (const role of ["owner", "admin", "viewer"]) await w.give(role, role, { org: 1 });
  await w.give("rival", "owner", { org: 2 });
  return {
    ...served(w, {
      guard,
      secret: "s".repeat(32),
      findUser,
      searchUsers: (text) => peopleMatching(text),
      // It ignores the tenant, as a careless app's would.
      searchObjects: ({ resource, text }) =>
        w.rows[resource].filter(({ name }) => name?.toLowerCase().includes(text.toLowerCase()))
          .slice(0, 20).map(({ id }) => id),
      labels: {
        org: "Organisation",
        "org.invite": "Manage people",
        "project.budget": "See and set budgets",
      },
      tenant: {
        resource: "org",
        people: "org.invite",
        roles: "org.delete",
        history: "org.invite",
        searchUsers: (text, tenant) => peopleMatching(text, tenant),
      },
      ...options,
    }),
    findUser,
    held: async (user) =>
      (await w.authz.grants({ user })).items.map(({ role, object }) => `${role} ${object}`),
  };
}
