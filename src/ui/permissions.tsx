/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */

import type { Access, Checker } from "../access/mod.ts";
import type { Child, Markup } from "../hono/mod.ts";
import type { AnyPolicy, ObjectOf, Permission } from "../policy/mod.ts";
import { adopted } from "./foreign.ts";

/**
 * Content, or a function that makes it only if it is shown.
 * @internal
 */
export type LazyChild = Child | (() => Child);

/** Props of {@linkcode IfPerm} and {@linkcode IfNotPerm}. */
export interface IfPermProps<P extends AnyPolicy, N extends Permission<P>> {
  /** The request's access. */
  readonly access: Access<P>;
  /** The permission to check. */
  readonly permission: N;
  /** Leave it out to ask about the type; `undefined` is an error. */
  readonly object?: ObjectOf<P, NoInfer<N>>;
  /** What to show otherwise. */
  readonly fallback?: LazyChild;
  /** What to show. */
  readonly children?: LazyChild;
}

async function showIf(
  wanted: boolean,
  props: {
    access: unknown;
    permission: string;
    object?: unknown;
    fallback?: LazyChild;
    children?: LazyChild;
  },
): Promise<Awaited<Markup>> {
  const access = props.access as Checker;
  const { permission, object } = props;
  const allowed =
    await ("object" in props ? access.can(permission, object) : access.can(permission));
  const content = allowed === wanted ? props.children : props.fallback;
  const shown = typeof content === "function" ? content() : content;
  return <>{adopted(shown)}</>;
}

/** Shows its children if the user may. Hidden components never run. */
export function IfPerm<P extends AnyPolicy, N extends Permission<P>>(
  props: IfPermProps<P, N>,
): Markup {
  return showIf(true, props);
}

/** Shows its children if the user may not. */
export function IfNotPerm<P extends AnyPolicy, N extends Permission<P>>(
  props: IfPermProps<P, N>,
): Markup {
  return showIf(false, props);
}
