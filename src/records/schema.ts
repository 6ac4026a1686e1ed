/* What records and forms know of a field. Valibot's terms serve for every library. */
import type { StandardSchema } from "../support/mod.ts";

/**
 * A schema of an object, with or without checks that span its fields.
 * @internal
 */
export type ObjectSchema =
  | StandardSchema<object>
  | (StandardSchema & { readonly entries: object });

export interface SchemaItem {
  readonly kind: string;
  readonly type: string;
  readonly pipe?: readonly SchemaItem[];
  readonly wrapped?: SchemaItem;
  readonly item?: SchemaItem;
  readonly default?: unknown;
  readonly requirement?: unknown;
  readonly options?: readonly unknown[];
  readonly literal?: unknown;
  readonly message?: unknown;
  readonly metadata?: Readonly<Record<string, unknown>>;
}

export interface Anatomy {
  /** `optional`, `nullable` and the like, outermost first. */
  readonly wrappers: readonly SchemaItem[];
  readonly base: SchemaItem;
  /** The actions and later schemas of every pipe, in the order in which they run. */
  readonly actions: readonly SchemaItem[];
}

export function anatomyOf(schema: SchemaItem): Anatomy {
  if (schema.pipe) {
    const inner = anatomyOf(schema.pipe[0]!);
    return { ...inner, actions: [...inner.actions, ...schema.pipe.slice(1)] };
  }
  if (!schema.wrapped) return { wrappers: [], base: schema, actions: [] };
  const inner = anatomyOf(schema.wrapped);
  return { ...inner, wrappers: [schema, ...inner.wrappers] };
}

export function acceptsUndefined({ wrappers }: Anatomy): boolean {
  return wrappers.some(({ type }) =>
    /optional|nullish|undefinedable/.test(type) && !/^non_/.test(type)
  );
}

export function acceptsNull({ wrappers }: Anatomy): boolean {
  return wrappers.some(({ type }) => type === "nullable" || type === "nullish");
}

/** A stored value as its schema gave it: a table holds `null` for `undefined` too. */
export function asOutput(anatomy: Anatomy, stored: unknown): unknown {
  return stored ?? (acceptsNull(anatomy) ? null : undefined);
}

/** Whether two values would be stored alike. The order of an object's keys does not count. */
export function isSameValue(a: unknown, b: unknown): boolean {
  if (a instanceof Date && b instanceof Date) return a.getTime() === b.getTime();
  if (!a || !b || typeof a !== "object" || typeof b !== "object") {
    return (a ?? null) === (b ?? null);
  }
  const [left, right] = [a, b] as [Record<string, unknown>, Record<string, unknown>];
  return Object.prototype.toString.call(a) === Object.prototype.toString.call(b) &&
    Object.keys({ ...a, ...b }).every((key) => isSameValue(left[key], right[key]));
}

/** The value for a field that is given none, or the function that makes it. */
export function defaultOf({ wrappers }: Anatomy): unknown {
  return wrappers[0]?.default;
}
