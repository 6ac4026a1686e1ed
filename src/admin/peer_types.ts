/* Hono's types under local names. `deno doc --lint` takes another package's for private ones. */
import type * as hono from "hono";
import type * as jsx from "hono/jsx";
import type { JSX } from "hono/jsx/jsx-runtime";

/**
 * Hono's `Context`.
 * @internal
 */
export type Context = hono.Context;

/**
 * A Hono app.
 * @internal
 */
export type HonoApp = hono.Hono;

/**
 * What JSX can hold.
 * @internal
 */
export type Child = jsx.Child;

/**
 * What a component returns: Hono's `JSX.Element`.
 * @internal
 */
export type Markup = JSX.Element;
