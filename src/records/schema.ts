/* What records and forms read from a Valibot schema. */
import type { GenericSchema, GenericSchemaAsync, InferInput, InferOutput } from "valibot";
import { invalid, isRecord, show } from "../support/mod.ts";

/**
 * What a schema takes.
 * @internal
 */
export type InputOf<S extends AnySchema> = InferInput<S>;

/**
 * What a schema gives.
 * @internal
 */
export type OutputOf<S extends AnySchema> = InferOutput<S>;

/** Any Valibot schema. */
export type AnySchema = GenericSchema | GenericSchemaAsync;

/**
 * A Valibot object schema, with or without a pipe of checks.
 * @internal
 */
export type ObjectSchema = AnySchema & { readonly entries: Readonly<Record<string, AnySchema>> };

export function checkObjectSchema(schema: ObjectSchema): void {
  if (!isRecord(schema?.entries)) {
    throw invalid(`Expected a Valibot object schema, got ${show(schema)}`);
  }
}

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
