/* ArkType 2 and 3. Fields are read from their JSON Schema, and run through `pick`. */
import type { Row } from "../../storage/mod.ts";
import type { SchemaIssue, StandardSchema } from "../../support/mod.ts";
import { describeField, type JsonSchema, jsonSchemaOf } from "./json_schema.ts";
import {
  type Layout,
  type Parse,
  toParsed,
  toParts,
  TRANSFORMS_WHOLE,
  type Wording,
} from "./layout.ts";

interface Prop {
  readonly key: string;
  readonly kind: "required" | "optional";
  readonly value: Ark;
  readonly default?: unknown;
}

export interface Ark extends StandardSchema {
  readonly kind?: string;
  readonly json: unknown;
  readonly inner: {
    readonly structure?: unknown;
    readonly predicate?: readonly { readonly predicate: unknown }[];
    readonly in?: Ark;
    readonly morphs?: readonly Ark[];
  };
  readonly props: readonly Prop[];
  allows(value: unknown): boolean;
  pick(...keys: string[]): Ark;
  narrow(predicate: unknown): Ark;
  onUndeclaredKey(behaviour: "ignore"): Ark;
}

interface Issue extends SchemaIssue {
  readonly code?: string;
  readonly data?: unknown;
  readonly rule?: unknown;
  readonly exclusive?: boolean;
  readonly expected?: string;
  readonly errors?: readonly Issue[];
  readonly meta?: { readonly message?: unknown; readonly problem?: unknown };
}

/** Something that JSON Schema cannot express, and what it can of the rest. */
interface Gap {
  readonly code: string;
  readonly base: JsonSchema;
  readonly domain?: string;
  readonly unit?: unknown;
  readonly after?: Date;
  readonly before?: Date;
}

function fill({ code, base, domain, unit, after, before }: Gap): JsonSchema {
  if (code === "date") return { type: "date", minimum: after, maximum: before };
  if (code === "unit") return { const: unit };
  return code === "domain" ? { type: domain } : base;
}

const FAULTS = new Map([
  ["minLength", "min_length"],
  ["maxLength", "max_length"],
  ["exactLength", "length"],
  ["min", "min_value"],
  ["max", "max_value"],
  ["after", "min_value"],
  ["before", "max_value"],
  ["divisor", "multiple_of"],
]);

function faultOf({ code = "", rule, exclusive, expected = "" }: Issue): string {
  if (exclusive) return code === "min" ? "gt_value" : "lt_value";
  if (code === "divisor" && rule === 1) return "integer";
  return FAULTS.get(code) ?? (expected === "an email address" ? "email" : "");
}

function messageOf(issue: Issue, wording: Wording | undefined): string {
  // ArkType 2 quotes the value, which for a check that spans fields is the whole row.
  const message = issue.message.replace(/ \(was .*\)$/s, "");
  const own = issue.meta?.message ?? issue.meta?.problem ??
    (issue.code === "predicate" && !message.includes("valid according to"));
  if (own || !wording) return message;
  return wording({ type: faultOf(issue), input: issue.data, requirement: issue.rule });
}

function parser(schema: Ark, absent: Row = {}): Parse {
  return async (input, wording) => {
    const result = await schema["~standard"].validate({ ...absent, ...input });
    if (!result.issues) return toParsed(result);
    const issues = [...result.issues].flatMap((issue: Issue) =>
      issue.code === "intersection" ? issue.errors! : [issue]
    );
    return toParsed({ issues }, (issue) => messageOf(issue, wording));
  };
}

function stepsOf(schema: Ark): readonly Ark[] {
  if (schema.kind !== "morph") return [schema];
  return [...schema.inner.in ? [schema.inner.in] : [], ...schema.inner.morphs!].flatMap(stepsOf);
}

/** `string | undefined` takes no value, but only under a key that is there. */
function absentOf(props: readonly Prop[]): Row {
  return Object.fromEntries(
    props.filter(({ kind, value }) => kind === "required" && value.allows(undefined))
      .map(({ key }) => [key, undefined]),
  );
}

function obstacleOf(base: Ark, later: readonly Ark[]): string | undefined {
  const onlyChecks = ({ kind, inner }: Ark) =>
    kind === "intersection" && Object.keys(inner).every((key) => /^(predicate|domain)$/.test(key));
  if (!later.every(onlyChecks)) return TRANSFORMS_WHOLE;
  if (base.inner.predicate && JSON.stringify(base.json).includes('"morphs":')) {
    return "filter the input of fields that it transforms: use narrow, which sees what is stored";
  }
}

export function arkLayout(schema: Ark): Layout | undefined {
  const [base, ...later] = stepsOf(schema);
  if (!base?.inner?.structure) return undefined;
  const { props } = base;
  const obstacle = obstacleOf(base, later);
  const checks = obstacle ? [] : [base, ...later].flatMap(({ inner }) => inner.predicate ?? []);
  const side = ({ value }: Prop, side: "input" | "output") =>
    jsonSchemaOf(value, side, { fallback: { default: fill } });
  if (props.some((prop) => !side(prop, "input"))) return undefined;
  const absent = absentOf(props);
  return {
    fields: new Map(props.map((prop) => [prop.key, {
      ...describeField(
        [{ ...side(prop, "input"), default: prop.default }],
        [side(prop, "output")!],
        prop.kind === "optional" || Object.hasOwn(absent, prop.key),
      ),
      identity: prop.value,
    }])),
    whole: parser(schema, absent),
    parts: toParts(
      (name) => parser(base.pick(name), absentOf(props.filter(({ key }) => key === name))),
      checks.length === 0 ? undefined : parser(checks.reduce(
        (type, { predicate }) => type.narrow(predicate),
        base.pick().onUndeclaredKey("ignore"),
      )),
    ),
    obstacle,
    unordered: true,
  };
}
