/* Reads a field's JSON Schema into the anatomy that a Valibot schema of it would have. */
import type { StandardSchema } from "../../support/mod.ts";
import { anatomyOf, type SchemaItem } from "../schema.ts";
import type { FieldLayout } from "./layout.ts";

/** JSON Schema, with the types `date`, `bigint` and `undefined`, and values of those types. */
export interface JsonSchema {
  readonly type?: string | readonly string[];
  readonly $ref?: string;
  readonly $defs?: Readonly<Record<string, JsonSchema>>;
  readonly anyOf?: readonly JsonSchema[];
  readonly oneOf?: readonly JsonSchema[];
  readonly properties?: Readonly<Record<string, JsonSchema>>;
  readonly required?: readonly string[];
  readonly items?: JsonSchema;
  readonly enum?: readonly unknown[];
  readonly const?: unknown;
  /** A value, or a function that makes one. */
  readonly default?: unknown;
  readonly format?: string;
  readonly title?: string;
  readonly description?: string;
  /** Postern's own keyword: the schema's message for a field that is left empty. */
  readonly emptyMessage?: string;
  readonly [keyword: string]: unknown;
}

interface Converter {
  readonly jsonSchema?: Record<"input" | "output", (options: object) => JsonSchema>;
}

/** By Standard JSON Schema. It throws where the library cannot express the schema. */
export function jsonSchemaOf(
  schema: StandardSchema,
  side: "input" | "output",
  libraryOptions?: object,
): JsonSchema | undefined {
  const { jsonSchema } = schema["~standard"] as Converter;
  return jsonSchema?.[side]({ target: "draft-2020-12", libraryOptions });
}

const LIMITS = Object.entries({
  minLength: "min_length",
  maxLength: "max_length",
  minItems: "min_length",
  maxItems: "max_length",
  minimum: "min_value",
  maximum: "max_value",
  multipleOf: "multiple_of",
});
const FORMATS = new Map([
  ["email", "email"],
  ["date", "iso_date"],
  ["date-time", "instant"],
  ["date-time-local", "iso_date_time"],
]);
/** A schema may refer to itself, and nothing that a form or a column needs lies deeper. */
const MAX_DEPTH = 8;

/** The schema's alternatives, each with the keywords of the schemas around it. */
export function branchesOf(schema: JsonSchema, root: JsonSchema, depth = 0): JsonSchema[] {
  const { $ref, anyOf, oneOf, ...own } = schema;
  const { type } = own;
  const inner = $ref === undefined
    ? anyOf ?? oneOf
    : [$ref === "#" ? root : root.$defs?.[$ref.replace("#/$defs/", "")] ?? {}];
  if (inner && depth < MAX_DEPTH) {
    return inner.flatMap((one) => branchesOf({ ...one, ...own }, root, depth + 1));
  }
  const values = own.enum ?? ("const" in own ? [own.const] : undefined);
  if (values) {
    return values.map((value) => ({
      ...own,
      const: value,
      type: value === null ? "null" : typeof value,
    }));
  }
  return typeof type === "object" ? type.map((type) => ({ ...own, type })) : [own];
}

function actionsOf(schema: JsonSchema): SchemaItem[] {
  const { format = "", emptyMessage: message } = schema;
  return [
    ...LIMITS.filter(([keyword]) => schema[keyword] !== undefined)
      .map(([keyword, type]) => ({ type, requirement: schema[keyword] })),
    ...schema.type === "integer" ? [{ type: "integer" }] : [],
    ...FORMATS.has(format) ? [{ type: FORMATS.get(format)! }] : [],
    ...message === undefined ? [] : [{ type: "non_empty", message }],
  ].map((action) => ({ kind: "validation", ...action }));
}

function isValue({ type }: JsonSchema): boolean {
  return type !== "null" && type !== "undefined";
}

function toItem(schema: JsonSchema, root: JsonSchema, depth = 0): SchemaItem {
  const branches = branchesOf(schema, root).filter(isValue);
  const [first = {}] = branches;
  const kind = "schema";
  const [type = "unknown", ...others] = new Set(
    branches.map(({ type }) => type === "integer" ? "number" : type as string | undefined),
  );
  if (others.length > 0) return { kind, type: "union", options: branches.map(toOption) };
  const options = branches.map((branch) => branch.const);
  if (options.length > 0 && !options.includes(undefined)) {
    const base = type === "boolean"
      ? { kind, type, literal: options.length === 1 ? options[0] : undefined }
      : { kind, type, options, message: first.emptyMessage };
    return { ...base, pipe: [base, ...actionsOf(first)] };
  }
  if (first.prefixItems) return { kind, type: "tuple" };
  const item = type !== "array"
    ? undefined
    : toItem(depth < MAX_DEPTH && first.items || {}, root, depth + 1);
  const base = { kind, type, item };
  // The limits of one alternative are not the field's.
  return branches.length === 1 ? { ...base, pipe: [base, ...actionsOf(first)] } : base;
}

function toOption(branch: JsonSchema): SchemaItem {
  return { kind: "schema", type: `${branch.type ?? "unknown"}`, literal: branch.const };
}

/** A field by what it takes and what it gives. Each root holds the definitions of its side. */
export function describeField(
  [input, inputRoot = input]: readonly [JsonSchema, JsonSchema?],
  [output, outputRoot = output]: readonly [JsonSchema, JsonSchema?],
  optional: boolean,
): FieldLayout {
  const branches = branchesOf(input, inputRoot);
  const has = (wanted: string) => branches.some(({ type }) => type === wanted);
  const { base, actions } = anatomyOf(toItem(input, inputRoot));
  const fallback = branches.find((branch) => branch.default !== undefined)?.default;
  const wrappers = [
    ...optional || has("undefined") || fallback !== undefined
      ? [{ kind: "schema", type: "optional", default: fallback }]
      : [],
    ...has("null") ? [{ kind: "schema", type: "nullable" }] : [],
  ];
  const { title, description } = branches.find(isValue) ?? {};
  const last = anatomyOf(toItem(output, outputRoot)).base;
  // An output that has lost its type went through a transform, which says nothing of its kind.
  const lost = last.type === "unknown" && base.type !== "unknown";
  const gives = lost ? { kind: "transformation", type: "transform" } : last;
  return { anatomy: { wrappers, base, actions: [...actions, gives] }, title, description };
}
