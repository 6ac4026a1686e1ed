import type { Context } from "hono";
import { html } from "hono/html";
import { PermissionDenied } from "../access/mod.ts";
import { invalid, show } from "../support/mod.ts";
import type { RefusalOptions } from "./guard_types.ts";
import { isRead, localPath, wantsPage, withParameter } from "./request.ts";

export const REFUSAL_KEYS: readonly string[] = ["loginUrl", "onDenied", "showLog"];

/** Puts a route's options over the guard's, and checks the result while the app is set up. */
export function refusalOptions(guard: RefusalOptions, route: RefusalOptions = {}): RefusalOptions {
  const loginUrl = route.loginUrl ?? guard.loginUrl;
  const onDenied = route.onDenied ?? guard.onDenied ?? "forbid";
  if (typeof onDenied !== "function" && !["forbid", "redirect", "hide"].includes(onDenied)) {
    throw invalid(
      `Invalid onDenied ${show(onDenied)}: expected "forbid", "redirect", "hide" or a function`,
    );
  }
  if (onDenied === "redirect" && !loginUrl) throw invalid('onDenied: "redirect" needs a loginUrl');
  return { loginUrl, onDenied, showLog: route.showLog ?? guard.showLog };
}

function toLogin(c: Context, loginUrl: string): Response {
  return c.redirect(withParameter(loginUrl, "next", localPath(c)), isRead(c) ? 302 : 303);
}

/** An app's handler that answers with nothing must not count as no refusal. */
function answered(handler: string, response: Response): Response {
  if (typeof response?.status === "number") return response;
  throw invalid(`${handler} must return a Response, got ${show(response)}`);
}

export async function notFound(c: Context): Promise<Response> {
  c.header("cache-control", "no-store");
  return wantsPage(c)
    ? answered("The notFound handler", await c.notFound())
    : c.json({ error: "not_found" }, 404);
}

export function unauthorized(c: Context, { loginUrl }: RefusalOptions): Response {
  c.header("cache-control", "no-store");
  return loginUrl && wantsPage(c) ? toLogin(c, loginUrl) : c.json({ error: "unauthorized" }, 401);
}

/** It has no style, which the app's content security policy might refuse. */
function refusalPage(c: Context, log: readonly string[] = []): Response | Promise<Response> {
  const what = isRead(c) ? "see this page" : "do this";
  return c.html(
    html`
      <!DOCTYPE html>
      <html lang="en">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <meta name="color-scheme" content="light dark">
        <title>No access</title>
        <main>
                <h1>You do not have permission to ${what}</h1>
                <p>Ask an administrator for access, or sign in with another account.</p>
                ${log.map((line) => html`<p>${line}</p>`)}
                <p><a href="/">Go to the home page</a></p>
              </main>
      </html>
    `,
    403,
  );
}

/** Hono answers a refusal that a handler threw with JSON, which is no page for a person to read. */
export async function showThrownRefusal(c: Context, options: RefusalOptions): Promise<void> {
  const { error, res } = c;
  if (!(error instanceof PermissionDenied) || res.status !== 403 || !wantsPage(c)) return;
  if (!res.headers.get("content-type")?.startsWith("application/json")) return;
  // What the app's own `onError` has made of it stays.
  if (await res.clone().text() !== await error.getResponse().text()) return;
  const { onDenied, showLog } = options;
  // The route's own check has passed, so there is nothing to hide and no use in signing in.
  c.res = await forbidden(c, error, typeof onDenied === "function" ? options : { showLog });
}

export async function forbidden(
  c: Context,
  denied: PermissionDenied,
  { loginUrl, onDenied, showLog }: RefusalOptions,
): Promise<Response> {
  if (onDenied === "hide") return await notFound(c);
  c.header("cache-control", "no-store");
  if (onDenied === "redirect") return toLogin(c, loginUrl!);
  if (typeof onDenied === "function") return answered("onDenied", await onDenied(c, denied));
  const log = showLog === true ? denied.log : undefined;
  const { permission, field, because } = denied;
  return wantsPage(c)
    ? await refusalPage(c, log)
    : c.json({ error: "forbidden", permission, field, because, log }, 403);
}
