import type { Context } from "hono";
import type { PermissionDenied } from "../access/mod.ts";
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
    ? c.text([denied.message, ...log ?? []].join("\n"), 403)
    : c.json({ error: "forbidden", permission, field, because, log }, 403);
}
