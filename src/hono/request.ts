import type { UntypedAccess } from "../access/mod.ts";
import { invalid } from "../support/mod.ts";
import type { Context } from "./peer_types.ts";

/** Whether a script made the request: `fetch`, `XMLHttpRequest` or htmx. */
export function isAjax(c: Context): boolean {
  const header = (name: string) => c.req.header(name)?.toLowerCase();
  // A boosted htmx request stands in for a navigation, and follows redirects as one does.
  if (header("hx-request") === "true") return header("hx-boosted") !== "true";
  if (header("x-requested-with") === "xmlhttprequest") return true;
  // Browsers send Sec-Fetch-Dest only to https and localhost; elsewhere Accept has to tell.
  const accept = header("accept") ?? "";
  if (accept.includes("text/html")) return false;
  return header("sec-fetch-dest") === "empty" || accept.includes("application/json") ||
    (accept === "*/*" && (header("user-agent") ?? "").startsWith("mozilla/"));
}

/** Whether a browser will show the response as a page. */
export function wantsPage(c: Context): boolean {
  return (c.req.header("accept") ?? "").includes("text/html") && !isAjax(c);
}

export function isRead(c: Context): boolean {
  return c.req.method === "GET" || c.req.method === "HEAD" || c.req.method === "OPTIONS";
}

/** The request's path and query, in a form that no browser can read as another host. */
export function localPath(c: Context): string {
  const { pathname, search } = new URL(c.req.url);
  return pathname.replace(/^[/\\]+/, "/") + search;
}

/** `url`, absolute or relative, with one query parameter set and the rest kept. */
export function withParameter(url: string, name: string, value: string): string {
  const [, path, query, hash] = /^([^?#]*)\??([^#]*)(.*)$/s.exec(url)!;
  const parameters = new URLSearchParams(query);
  parameters.set(name, value);
  return `${path}?${parameters}${hash}`;
}

/** The query's parameters; one that is repeated gives an array. */
export function queryOf(c: Context): Record<string, string | string[]> {
  return Object.fromEntries(
    Object.entries(c.req.queries()).map((
      [name, values = []],
    ) => [name, values.length > 1 ? values : values[0]!]),
  );
}

/** The request's access, for middleware that goes after a guard. */
export function accessOf(c: Context, who: string): UntypedAccess {
  const access = c.get("access");
  if (access?.evaluator) return access;
  throw invalid(`${who} needs to know the user: put guard.middleware before it`);
}
