import type { Row } from "../../storage/mod.ts";
import type { TimeZone } from "../time_zone.ts";
import { joined, toOption, toShown, toText } from "./convert.ts";
import type { Attributes, Choice, Field, FormView } from "./form.ts";
import { Refusal } from "./parse.ts";
import { parseLocalTime } from "./parse_time.ts";
import type { FieldSpec } from "./spec.ts";

export const VERSION_FIELD = "_version";

/** Lists the fields that could be changed, on a page where some could not. */
export const EDITABLE_FIELD = "_editable";

const READ_ONLY = "Read-only.";

/** The name of the select that says which of two equal clock times is meant. */
export function offsetField(name: string): string {
  return `${name}_offset`;
}

export interface Use {
  readonly zone: TimeZone;
  readonly choices: Readonly<Record<string, readonly Choice[] | undefined>>;
  readonly idPrefix: string;
}

/** The texts that show these values, or the defaults. A hidden field has none. */
export function initialTexts(
  specs: readonly FieldSpec[],
  values: Row,
  zone: TimeZone,
): Map<string, string[]> {
  const texts = new Map([[VERSION_FIELD, [`${values.version}`]]]);
  for (const spec of specs.filter(({ lock }) => lock !== "hidden")) {
    const fallback = typeof spec.fallback === "function" ? spec.fallback() : spec.fallback;
    const value = toShown(spec, values[spec.name] === undefined ? fallback : values[spec.name]);
    texts.set(spec.name, [value ?? []].flat().map((item) => toText(spec, item, zone)));
    if (value instanceof Date) texts.set(offsetField(spec.name), [zone.at(value).offset]);
  }
  return texts;
}

function attributesOf(spec: FieldSpec, text: string, zone: TimeZone): Attributes {
  const limits = Object.entries(spec.limits).map((
    [name, value],
  ) => [name, toText(spec, value, zone)]);
  // Without these a browser refuses fractions, and times that have seconds.
  const loose = spec.kind === "number" ||
    (spec.widget === "datetime" && /:\d\d:/.test(`${text} ${limits}`));
  const typed = !["hidden", "select", "radio"].includes(spec.widget);
  return {
    ...typed && loose && { step: "any" },
    ...typed && Object.fromEntries(limits),
    ...spec.attributes,
    // HTML has no read-only select or box.
    ...spec.lock && { [/select|radio|checkbox/.test(spec.widget) ? "disabled" : "readonly"]: true },
  };
}

function helpOf({ help, widget, kind, endOfDay, lock }: FieldSpec, zone: TimeZone): Field["help"] {
  const notes = [
    widget === "datetime" && kind === "date" && `In ${zone.name} time.`,
    widget === "datetime" && endOfDay && "A date alone means the end of that day.",
    lock === "locked" && READ_ONLY,
  ].filter(Boolean).join(" ");
  return help && notes ? [help, " ", notes] : notes || help;
}

/** A form's values and errors, as they are shown. */
export class FormState implements FormView {
  readonly specs: readonly FieldSpec[];
  readonly use: Use;
  readonly errors: string[] = [];
  version: number | undefined;
  shown: string | undefined;
  readonly #texts: ReadonlyMap<string, readonly string[]>;
  readonly #fieldErrors: ReadonlyMap<string, string[]>;
  #fields: Record<string, Field> | undefined;

  constructor(
    specs: readonly FieldSpec[],
    use: Use,
    texts: ReadonlyMap<string, readonly string[]>,
  ) {
    this.specs = specs;
    this.use = use;
    this.#texts = texts;
    this.#fieldErrors = new Map(specs.map(({ name }) => [name, []]));
    const version = texts.get(VERSION_FIELD)?.[0] ?? "";
    this.version = /^\d{1,15}$/.test(version) ? Number(version) : undefined;
  }

  get fields(): Record<string, Field> {
    // No loop meets a hidden field, and a page that names it gets one that shows nothing.
    return this.#fields ??= Object.defineProperties(
      {},
      Object.fromEntries(this.specs.map((spec) => [spec.name, {
        value: this.#field(spec),
        enumerable: spec.lock !== "hidden",
        writable: true,
        configurable: true,
      }])),
    );
  }

  get valid(): boolean {
    return this.errors.length === 0 &&
      [...this.#fieldErrors.values()].every(({ length }) => !length);
  }

  choicesOf(spec: FieldSpec): readonly Choice[] | undefined {
    if (spec.lock === "hidden") return undefined;
    return Object.hasOwn(this.use.choices, spec.name) && this.use.choices[spec.name] ||
      spec.choices;
  }

  /** An error of a field that the form does not have, or does not show, goes to the form. */
  addError(field: string | null, message: string): void {
    const spec = this.specs.find(({ name }) => name === field);
    const shown = spec && spec.widget !== "hidden";
    const list = shown ? this.#fieldErrors.get(spec.name)! : this.errors;
    const text = shown || field === null ? message : `${spec?.label ?? field}: ${message}`;
    if (!list.includes(text)) list.push(text);
  }

  #field(spec: FieldSpec): Field {
    const { name, label, required } = spec;
    const { zone, idPrefix } = this.use;
    const values = spec.widget === "password" ? [] : joined(spec, this.#texts.get(name) ?? []);
    const choices = this.choicesOf(spec);
    // A stored value that is not on offer must not vanish unseen when the form is saved.
    const listed = choices ?? spec.suggestions?.() ?? [];
    const known = new Set(["", ...listed.map((choice) => toOption(choice).value)]);
    const offered = [
      ...listed,
      ...new Set(values.filter((value) => !known.has(value)).slice(0, 1000)),
    ];
    const widget = choices && (spec.widget === "text" || spec.widget === "number")
      ? "select"
      : spec.widget;
    const time = widget === "datetime" && spec.kind === "date" && parseLocalTime(values[0] ?? "");
    const instants = !time || time instanceof Refusal || time[1] ? [] : zone.instants(time[0]);
    return {
      name,
      id: idPrefix + name.replace(/\s/g, "_"),
      label,
      help: helpOf(spec, zone),
      widget,
      required,
      ...spec.lock && { locked: true },
      ...spec.endOfDay && { endOfDay: true },
      values,
      choices: /select|radio|checkboxes/.test(widget) ? offered.map(toOption) : [],
      attributes: {
        // On each input too, for a page that writes its own `form` element.
        ...this.version !== undefined && { autocomplete: "off" },
        ...attributesOf({ ...spec, widget }, values[0] ?? "", zone),
      },
      errors: this.#fieldErrors.get(name)!,
      offsets: instants.length < 2 || spec.lock ? undefined : {
        options: instants.map((instant) => zone.at(instant).offset),
        chosen: this.#texts.get(offsetField(name))?.[0],
      },
    };
  }
}
