/* Hono waits for async components only inside its own nodes, and the app's Hono may be another. */
import { html } from "hono/html";
import { isValidElement, jsx } from "hono/jsx";
import type { Child, Markup } from "../hono/mod.ts";

/** The app's content, in a form that Postern's Hono can render. */
export function adopted(content: Child): Child {
  if (Array.isArray(content)) return content.map(adopted);
  const isForeign = isValidElement(content) && !(content instanceof jsx("i", null).constructor);
  return isForeign ? html`${content}` : content;
}

/** Whether adopted content has something to wait for. */
export function isPending(content: Child): boolean {
  return Array.isArray(content) ? content.some(isPending) : content instanceof Promise;
}

/** Markup that any Hono can render: all of them wait for what a promise holds. */
export function handedOver(markup: Markup, pending: boolean): Markup {
  return pending ? Promise.resolve(markup) : markup;
}
