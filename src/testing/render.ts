import { html } from "hono/html";
import type { Child } from "../hono/mod.ts";

/**
 * Renders JSX, async components included. With `flatten`, the default, white space between tags
 * goes and any other run of it becomes one space.
 */
export async function render(
  content: Child,
  { flatten = true }: { readonly flatten?: boolean } = {},
): Promise<string> {
  const text = `${await html`${content}`}`.trim();
  return flatten ? text.replace(/[ \t\r\n]+/g, " ").replaceAll("> <", "><") : text;
}
