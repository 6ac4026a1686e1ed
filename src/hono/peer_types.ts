// deno-lint-ignore-file no-explicit-any
/* Hono's types under local names. `deno doc --lint` takes another package's for private ones. */
import type * as hono from "hono";
import type * as jsx from "hono/jsx";
import type { JSX } from "hono/jsx/jsx-runtime";
import type * as status from "hono/utils/http-status";
import type * as types from "hono/utils/types";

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
 * Hono's `MiddlewareHandler`.
 * @internal
 */
export type MiddlewareHandler<E extends hono.Env = any, R extends Response = Response> =
  hono.MiddlewareHandler<E, string, hono.Input, R>;

/**
 * A JSON response that Hono's RPC client knows the type of.
 * @internal
 */
export type JsonResponse<T, S extends StatusCode = StatusCode> =
  & Response
  & hono.TypedResponse<types.JSONParsed<T>, S, "json">;

/**
 * Hono's `ContentfulStatusCode`.
 * @internal
 */
export type StatusCode = status.ContentfulStatusCode;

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
