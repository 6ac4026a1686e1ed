/* The part of Standard Schema (standardschema.dev) that Postern uses, as structural types. */

/**
 * One fault that a schema found.
 * @internal
 */
export interface SchemaIssue {
  /** What is wrong. */
  readonly message: string;
  /** Where. */
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

/**
 * What a schema made of a value.
 * @internal
 */
export type SchemaResult =
  | { readonly value: unknown; readonly issues?: undefined }
  | { readonly issues: readonly SchemaIssue[] };

/**
 * A schema of Valibot, Zod, ArkType or any other library that follows Standard Schema.
 * @internal
 */
export interface StandardSchema<Input = unknown> {
  /** The standard's properties. */
  readonly "~standard": {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (value: unknown) => SchemaResult | Promise<SchemaResult>;
    readonly types?: { readonly input: Input; readonly output: unknown } | undefined;
  };
}

/**
 * What a schema takes. `~types` keeps Valibot's `InferInput` assignable to it in generic code.
 * @internal
 */
export type InputOf<S extends StandardSchema> =
  | NonNullable<S["~standard"]["types"]>["input"]
  | NonNullable<S["~types" & keyof S]>["input" & keyof NonNullable<S["~types" & keyof S]>];

/**
 * What a schema gives. `~types` keeps it assignable to Valibot's `InferOutput` in generic code.
 * @internal
 */
export type OutputOf<S extends StandardSchema> = NonNullable<
  S["~standard"]["types"] & (S & { "~types"?: unknown })["~types"]
>["output"];

interface ZodParser {
  safeParseAsync?(
    value: unknown,
    options?: object,
  ): Promise<{ data?: unknown; error?: { issues: readonly SchemaIssue[] } }>;
}

export async function runSchema(
  schema: StandardSchema & ZodParser,
  value: unknown,
  zodOptions?: object,
): Promise<SchemaResult> {
  // Zod's standard entry tries a synchronous run first. An async check then runs twice, and if it
  // throws, the first run's rejection is unhandled and ends the process.
  if (schema["~standard"].vendor !== "zod" || !schema.safeParseAsync) {
    return await schema["~standard"].validate(value);
  }
  const { data, error } = await schema.safeParseAsync(value, zodOptions);
  return error ? { issues: error.issues } : { value: data };
}

export function keysOfIssue({ path = [] }: SchemaIssue): string[] {
  // Not `map`: ArkType's paths are of a subclass of Array, whose constructor takes items.
  return Array.from(path, (item) => String(typeof item === "object" ? item.key : item));
}
