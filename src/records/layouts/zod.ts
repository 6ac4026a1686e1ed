/*
 * Zod 4, read from the definitions that it keeps for library authors. They say all that its JSON
 * Schema does, and also cover dates, bigints, messages and Zod Mini, which has no JSON Schema.
 */
import { runSchema, type StandardSchema } from "../../support/mod.ts";
import { describeField, type JsonSchema } from "./json_schema.ts";
import {
  type Fault,
  type Layout,
  type Parse,
  toParsed,
  toParts,
  TRANSFORMS_WHOLE,
} from "./layout.ts";

interface Definition {
  readonly type: string;
  readonly checks?: readonly Zod[];
  readonly shape?: Readonly<Record<string, Zod>>;
  readonly innerType?: Zod;
  readonly element?: Zod;
  readonly options?: readonly Zod[];
  readonly in?: Zod;
  readonly out?: Zod;
  readonly error?: () => unknown;
  readonly [detail: string]: unknown;
}

export interface Zod extends StandardSchema {
  readonly _zod: { readonly def: Definition; readonly values?: ReadonlySet<unknown> };
  clone(definition: Definition): Zod;
  check(...checks: (Zod | ((payload: { value: unknown }) => void))[]): Zod;
  meta?(): JsonSchema | undefined;
}

interface Issue {
  readonly code: string;
  readonly origin?: string;
  readonly input?: unknown;
  readonly [detail: string]: unknown;
}

/** A message that was given as text. A function that takes the issue cannot be asked yet. */
function messageOf({ error }: Definition): string | undefined {
  const message = error?.length === 0 ? error() : undefined;
  return typeof message === "string" ? message : undefined;
}

function keywordsOf(check: Definition, type: string): JsonSchema {
  const unit = type === "array" ? "Items" : "Length";
  switch (check.check) {
    case "min_length":
      return {
        [`min${unit}`]: check.minimum,
        ...check.minimum === 1 && { emptyMessage: messageOf(check) },
      };
    case "max_length":
      return { [`max${unit}`]: check.maximum };
    case "length_equals":
      return { [`min${unit}`]: check.length, [`max${unit}`]: check.length };
    case "greater_than":
      return check.inclusive ? { minimum: check.value } : {};
    case "less_than":
      return check.inclusive ? { maximum: check.value } : {};
    case "multiple_of":
      return { multipleOf: check.value };
    case "number_format":
      return `${check.format}`.includes("int") ? { type: "integer" } : {};
    case "string_format":
      if (check.format === "email" || check.format === "date") return { format: check.format };
      // A picker cannot promise a set number of decimals.
      if (check.format !== "datetime" || typeof check.precision === "number") return {};
      return { format: check.local ? "date-time-local" : "date-time" };
    default:
      return {};
  }
}

const defaults = new WeakMap<Definition, () => unknown>();

/** One function for each definition, so that a form and records can tell that they share it. */
function makerOf(def: Definition): () => unknown {
  return defaults.get(def) ?? defaults.set(def, () => def.defaultValue).get(def)!;
}

function structureOf({ _zod: { def, values } }: Zod, side: "in" | "out"): JsonSchema {
  const inner = def.innerType && describe(def.innerType, side);
  switch (def.type) {
    case "optional":
      return { anyOf: [inner!, { type: "undefined" }] };
    case "nullable":
      return { anyOf: [inner!, { type: "null" }] };
    case "nonoptional":
      return { ...inner, anyOf: inner!.anyOf?.filter(({ type }) => type !== "undefined") };
    case "default":
    case "prefault":
      return { ...inner, default: makerOf(def) };
    case "pipe":
      // What `preprocess` takes is unknown, so it is given what the schema after it takes.
      return describe(def.in!._zod.def.type === "transform" ? def.out! : def[side]!, side);
    case "union":
      return { anyOf: def.options!.map((option) => describe(option, side)) };
    case "array":
      return { type: "array", items: describe(def.element!, side) };
    case "enum":
    case "literal":
      return { enum: [...values!], emptyMessage: messageOf(def) };
    case "template_literal":
      return { type: "string" };
    default:
      return inner ?? (def.type === "lazy" ? {} : { type: def.type });
  }
}

function describe(schema: Zod, side: "in" | "out"): JsonSchema {
  const { def } = schema._zod;
  const { title, description } = schema.meta?.() ?? {};
  // A schema such as `z.email()` is its own first check.
  const checks = [def, ...(def.checks ?? []).map((check) => check._zod.def)];
  return Object.assign(
    structureOf(schema, side),
    ...checks.map((check) => keywordsOf(check, def.type)),
    title && { title },
    description && { description },
  );
}

function toFault({ code, origin, input, ...issue }: Issue): Fault {
  if (code !== "too_small" && code !== "too_big") {
    const type = code === "not_multiple_of" ? "multiple_of" : issue.format;
    return { type: issue.expected === "int" ? "integer" : `${type}`, requirement: issue.divisor };
  }
  const [bound, strict, limit] = code === "too_small"
    ? ["min", "gt", issue.minimum]
    : ["max", "lt", issue.maximum];
  if (origin === "string" || origin === "array") {
    return { type: issue.exact ? "length" : `${bound}_length`, input, requirement: limit };
  }
  const requirement = origin === "date" ? new Date(limit as number) : limit;
  return { type: `${issue.inclusive ? bound : strict}_value`, input, requirement };
}

function parser(schema: Zod): Parse {
  return async (input, wording) => {
    const options = wording && { error: (issue: Issue) => wording(toFault(issue)) };
    return toParsed(await runSchema(schema, input, options));
  };
}

function coreOf(schema: Zod): Zod {
  const { innerType, checks, type } = schema._zod.def;
  return innerType && !checks?.length && type !== "catch" ? coreOf(innerType) : schema;
}

export function zodLayout(schema: Zod): Layout | undefined {
  const { def } = schema._zod;
  const { shape, checks = [] } = def;
  if (!shape) {
    const wrapped = def.type === "readonly" ? def.innerType : def.in;
    const inner = wrapped && zodLayout(wrapped);
    const plain = def.type === "readonly" && checks.length === 0;
    return inner &&
      { ...inner, whole: parser(schema), ...!plain && { obstacle: TRANSFORMS_WHOLE } };
  }
  const objectOf = (shape: Definition["shape"]) => schema.clone({ type: "object", shape });
  // An object without fields passes nothing on, so a first check hands the row to the others.
  const spanning: Parse = (row, wording) =>
    parser(objectOf({}).check((payload) => void (payload.value = row), ...checks))({}, wording);
  return {
    fields: new Map(
      Object.entries(shape).map(([name, field]) => [name, {
        ...describeField([describe(field, "in")], [describe(field, "out")], false),
        identity: coreOf(field),
      }]),
    ),
    whole: parser(schema),
    parts: toParts(
      (name) => parser(objectOf({ [name]: shape[name]! })),
      checks.length > 0 ? spanning : undefined,
    ),
    obstacle: checks.some(({ _zod }) => _zod.def.check === "overwrite")
      ? TRANSFORMS_WHOLE
      : undefined,
  };
}
