/* Works out from a field's schema what to show, and what to convert its text to. */
import {
  acceptsNull,
  acceptsUndefined,
  anatomyOf,
  defaultOf,
  type FieldLayout,
  type SchemaItem,
} from "../../records/mod.ts";
import { checkKeys, invalid, show } from "../../support/mod.ts";
import type { Choice, FieldOptions, Widget } from "./form.ts";

export interface FieldSpec extends FieldOptions {
  readonly name: string;
  readonly label: string;
  readonly widget: Widget;
  /** What one value is converted to. */
  readonly kind: "string" | "number" | "bigint" | "boolean" | "date";
  readonly many: boolean;
  readonly required: boolean;
  /** What the schema gets for no value. */
  readonly empty: null | undefined;
  readonly fallback: unknown;
  /** Options to offer, which unlike `choices` do not limit what is accepted. */
  readonly suggestions: (() => readonly string[]) | undefined;
  /** Whether the schema takes a date as ISO text. */
  readonly iso: boolean;
  readonly layout: FieldLayout;
  /** Set for a user who may not change the field, or may not even see it. */
  readonly lock?: "locked" | "hidden";
  /** For the refusals that come before the schema runs. */
  readonly messages: { readonly required: string; readonly choice: string };
  /** Limits by attribute name. */
  readonly limits: Readonly<Record<string, unknown>>;
}

const WIDGETS: readonly Widget[] = [
  "text",
  "email",
  "password",
  "number",
  "date",
  "datetime",
  "textarea",
  "select",
  "multiselect",
  "checkboxes",
  "radio",
  "checkbox",
  "hidden",
];
const YES_AND_NO: readonly Choice[] = [[true, "Yes"], [false, "No"]];

function labelOf(name: string): string {
  const words = name.replace(/(?<=\p{Ll})\p{Lu}/gu, (capital) => ` ${capital.toLowerCase()}`);
  return words.replace(/[_-]+/g, " ").replace(/^./u, (first) => first.toUpperCase());
}

function choicesOf({ type, options }: SchemaItem): readonly Choice[] | undefined {
  if (type !== "union") {
    return type === "variant" || type === "intersect" ? undefined : options as Choice[] | undefined;
  }
  const literals = (options as SchemaItem[]).map(({ literal }) => literal);
  return !literals.includes(undefined) ? literals as Choice[] : undefined;
}

function kindOf(name: string, base: SchemaItem): FieldSpec["kind"] {
  const sample = base.literal ?? choicesOf(base)?.[0];
  const kind = sample === undefined ? base.type : typeof sample;
  if (["string", "number", "bigint", "boolean", "date"].includes(kind)) return kind as "string";
  if (["any", "unknown", "union", "custom", "picklist"].includes(kind)) return "string";
  throw invalid(`A form cannot show field ${show(name)}, whose schema is of type ${show(kind)}`);
}

function limitsOf(actions: readonly SchemaItem[]): Record<string, unknown> {
  const limits: Record<string, unknown> = {};
  for (const { kind, type, requirement } of actions) {
    // Later checks are of another value than the one that is typed.
    if (kind === "transformation" && !/^(trim|normalize|to_(lower|upper)_case)/.test(type)) break;
    if (type === "min_length" || type === "length") limits.minlength = requirement;
    if (type === "max_length" || type === "length") limits.maxlength = requirement;
    if (type === "min_value") limits.min = requirement;
    if (type === "max_value") limits.max = requirement;
    if (type === "multiple_of") limits.step = requirement;
    if (type === "integer" || type === "safe_integer") limits.step ??= 1;
  }
  // HTML counts steps from `min`, and the schema from zero.
  const { min, step } = limits;
  if (typeof min === "number" && typeof step === "number" && min % step !== 0) {
    limits.min = Number((Math.ceil(min / step) * step).toPrecision(15));
  }
  return limits;
}

function messageOf(items: readonly SchemaItem[], types: RegExp): string | undefined {
  return items.find(({ type, message }) => types.test(type) && typeof message === "string")
    ?.message as string | undefined;
}

function widgetOf(name: string, kind: FieldSpec["kind"], types: readonly string[]): Widget {
  if (kind === "boolean") return "checkbox";
  if (kind === "number" || kind === "bigint") return "number";
  if (types.includes("instant")) return "datetime";
  if (kind === "date" || types.includes("iso_date")) return "date";
  if (types.includes("iso_date_time")) return "datetime";
  if (types.includes("email") || types.includes("rfc_email")) return "email";
  return /password|passphrase/i.test(name) ? "password" : "text";
}

export function toSpec(name: string, layout: FieldLayout, options: FieldOptions = {}): FieldSpec {
  checkKeys(
    options,
    ["label", "help", "widget", "choices", "normalize", "endOfDay", "attributes"],
    `define field ${show(name)}`,
  );
  const whole = layout.anatomy;
  const many = whole.base.type === "array";
  const { base, actions } = many ? anatomyOf(whole.base.item!) : whole;
  const iso = actions.some(({ type }) => type === "instant") &&
    (options.widget ?? "datetime") === "datetime";
  const kind = iso ? "date" : kindOf(name, base);
  const suggestions = actions.find(({ metadata }) => metadata?.suggestions)?.metadata?.suggestions;
  let choices = options.choices ?? choicesOf(base);
  const widget = options.widget ??
    (many
      ? "multiselect"
      : choices || suggestions
      ? "select"
      : widgetOf(name, kind, actions.map(({ type }) => type)));
  const fits = widget === "hidden" ||
    (many === (widget === "multiselect" || widget === "checkboxes") &&
      (widget !== "checkbox" || kind === "boolean"));
  if (!WIDGETS.includes(widget) || !fits) {
    throw invalid(`The widget ${show(widget)} does not fit field ${show(name)}`);
  }
  if (options.endOfDay && (widget !== "datetime" || kind !== "date")) {
    throw invalid(
      `Field ${show(name)} has endOfDay, which needs a date with the widget "datetime"`,
    );
  }
  if (kind === "boolean" && (widget === "select" || widget === "radio")) choices ??= YES_AND_NO;

  const optional = acceptsUndefined(whole) || acceptsNull(whole);
  const needsItems = whole.actions.some(({ type, requirement }) =>
    type === "non_empty" || (type === "min_length" && Number(requirement) > 0)
  );
  const mustBeTicked = base.literal === true ||
    actions.some(({ type, requirement }) => type === "value" && requirement === true);
  return {
    ...options,
    name,
    label: options.label ?? layout.title ?? labelOf(name),
    help: options.help ?? layout.description,
    widget,
    kind,
    many,
    choices,
    required: many ? needsItems : widget === "checkbox" ? mustBeTicked : !optional,
    empty: acceptsUndefined(whole) ? undefined : null,
    fallback: defaultOf(whole),
    suggestions: suggestions as FieldSpec["suggestions"],
    iso,
    layout,
    messages: {
      required:
        messageOf([whole.base, ...whole.actions], /^(non_empty|literal|value|picklist|enum)$/) ??
          "This field is required.",
      choice: (base.options && messageOf([base], /./)) ?? "Choose one of the listed options.",
    },
    limits: many ? {} : limitsOf(actions),
  };
}
