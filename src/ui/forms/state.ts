import type { TimeZone } from "../time_zone.ts";
import { toOption, toText } from "./convert.ts";
import type { Attributes, Choice, Field, FormView } from "./form.ts";
import { Refusal } from "./parse.ts";
import { parseLocalTime } from "./parse_time.ts";
import type { FieldSpec } from "./spec.ts";

export const VERSION_FIELD = "_version";

/** The name of the select that says which of two equal clock times is meant. */
export function offsetField(name: string): string {
  return `${name}_offset`;
}

export interface Use {
  readonly zone: TimeZone;
  readonly choices: Readonly<Record<string, readonly Choice[] | undefined>>;
  readonly idPrefix: string;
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
  };
}

/** A form's values and errors, as they are shown. */
export class FormState implements FormView {
  readonly specs: readonly FieldSpec[];
  readonly use: Use;
  readonly errors: string[] = [];
  version: number | undefined;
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
    return this.#fields ??= Object.fromEntries(
      this.specs.map((spec) => [spec.name, this.#field(spec)]),
    );
  }

  get valid(): boolean {
    return this.errors.length === 0 &&
      [...this.#fieldErrors.values()].every(({ length }) => !length);
  }

  choicesOf(spec: FieldSpec): readonly Choice[] | undefined {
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
    const { name, label, help, required } = spec;
    const { zone, idPrefix } = this.use;
    const values = spec.widget === "password" ? [] : this.#texts.get(name) ?? [];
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
      help,
      widget,
      required,
      values,
      choices: /select|radio|checkboxes/.test(widget) ? offered.map(toOption) : [],
      attributes: {
        // On each input too, for a page that writes its own `form` element.
        ...this.version !== undefined && { autocomplete: "off" },
        ...attributesOf({ ...spec, widget }, values[0] ?? "", zone),
      },
      errors: this.#fieldErrors.get(name)!,
      offsets: instants.length < 2 ? undefined : {
        options: instants.map((instant) => zone.at(instant).offset),
        chosen: this.#texts.get(offsetField(name))?.[0],
      },
    };
  }
}
