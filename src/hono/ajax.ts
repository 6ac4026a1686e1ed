import { html } from "hono/html";
import { checkKeys, invalid, isRecord, show } from "../support/mod.ts";
import { GUARDS } from "./guard.ts";
import { classesOf, hasMessages, takeMessages } from "./messages.ts";
import type { Context, JsonResponse, MiddlewareHandler, StatusCode } from "./peer_types.ts";
import { accessOf } from "./request.ts";

/**
 * What {@linkcode ajaxResponse} adds to its data.
 * @internal
 */
export interface AjaxExtras {
  /** If it was given. */
  success?: boolean;
  /** If any were pending. Each `message` is HTML, and `tags` are its CSS classes. */
  messages?: { message: string; tags: string }[];
}

/** A JSON response with the pending messages in it, escaped unless they were marked safe. */
export function ajaxResponse<T extends object = Record<never, never>>(
  c: Context,
  data?: T,
  options: { readonly success?: boolean; readonly status?: StatusCode } = {},
): JsonResponse<T & AjaxExtras> {
  checkKeys(options, ["success", "status"], "make an AJAX response");
  if (data !== undefined && (!isRecord(data) || data instanceof Promise || "messages" in data)) {
    throw invalid(`Invalid data ${show(data)}: expected an object without a "messages" key`);
  }
  const body: AjaxExtras = { ...data };
  if (options.success !== undefined) body.success = !!options.success;
  if (hasMessages(c)) {
    body.messages = takeMessages(c).map((message) => ({
      message: message.safe ? message.text : `${html`${message.text}`}`,
      tags: classesOf(message),
    }));
  }
  return c.json(body, options.status ?? 200) as never;
}

/** Middleware that answers 403, and never a redirect, unless the user is signed in and active. */
export const ajaxLoginRequired: MiddlewareHandler = /* @__PURE__ */ Object.assign(
  async function ajaxLoginRequired(c: Context, next: () => Promise<void>) {
    const { user, evaluator } = accessOf(c, "ajaxLoginRequired");
    if (user === null || evaluator.asker.inactive) {
      return c.json({ error: "forbidden" }, 403, { "cache-control": "no-store" });
    }
    await next();
  },
  { [GUARDS]: true },
);
