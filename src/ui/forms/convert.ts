/* Between a field's text and its value, in both directions. */
import { parseText, trimmed } from "../../support/mod.ts";
import type { TimeZone } from "../time_zone.ts";
import type { Choice } from "./form.ts";
import {
  checkCharacters,
  parseBigint,
  parseBoolean,
  parseDecimal,
  parseNumber,
  Refusal,
} from "./parse.ts";
import { parseDay, parseDeadline, parseInstant, parseLocalTime } from "./parse_time.ts";
import type { FieldSpec } from "./spec.ts";

export interface Circumstances {
  readonly zone: TimeZone;
  readonly choices: readonly Choice[] | undefined;
  readonly offset?: string;
}

export function toOption(choice: Choice): { value: string; label: string } {
  const [value, label] = Array.isArray(choice) ? choice : [choice, choice];
  return { value: `${value}`, label: `${label}` };
}

/** A stored value as its widget knows it. */
export function toShown(spec: FieldSpec, value: unknown): unknown {
  return spec.iso && typeof value === "string" && !Number.isNaN(Date.parse(value))
    ? new Date(value)
    : value;
}

export function toText(spec: FieldSpec, given: unknown, zone: TimeZone): string {
  const value = toShown(spec, given);
  if (!(value instanceof Date)) return `${value}`;
  if (spec.widget === "date") return value.toISOString().slice(0, 10);
  if (spec.widget !== "datetime") return value.toISOString();
  const { date, time } = zone.at(value);
  if (spec.endOfDay && zone.at(new Date(value.getTime() + 1)).date > date) return date;
  return `${date}T${time}${value.toISOString().slice(-5, -1)}`.replace(/(:00)?\.000$/, "");
}

/** The inputs for a date and for its optional time share a name, and make one text. */
export function joined({ endOfDay }: FieldSpec, texts: readonly string[]): readonly string[] {
  return endOfDay && texts.length === 2 ? [texts.filter(trimmed).join("T")] : texts;
}

function parseOne(
  spec: FieldSpec,
  given: string,
  { zone, choices, offset }: Circumstances,
): unknown {
  const { kind, widget } = spec;
  let text = given;
  if (choices) {
    const values = choices.map((choice) => toOption(choice).value);
    const found = [given, checkCharacters(given) ? given : parseText(given, false)].find((
      candidate,
    ) => values.includes(candidate));
    if (found === undefined) return new Refusal(spec.messages.choice);
    text = found;
  }
  if (kind === "number") return parseNumber(text, Number.isInteger(spec.limits.step));
  if (kind === "bigint") return parseBigint(text);
  if (kind === "boolean") return parseBoolean(text);
  if (widget === "date") {
    const date = parseDay(text);
    return kind === "date" && typeof date === "string" ? new Date(`${date}T00:00Z`) : date;
  }
  if (kind === "date") {
    const instant = (spec.endOfDay ? parseDeadline : parseInstant)(text, zone, offset);
    return spec.iso && instant instanceof Date ? instant.toISOString() : instant;
  }
  if (widget === "datetime") {
    const time = parseLocalTime(text);
    return time instanceof Refusal ? time : time.join("");
  }
  if (choices || widget === "hidden" || widget === "password") return text;
  // A string keeps every digit, as for a `numeric` column.
  if (widget === "number") return parseDecimal(text, false);
  return checkCharacters(text) ??
    (spec.normalize === false ? trimmed(text) : parseText(text, widget === "textarea"));
}

/** The value for the schema, or a `Refusal`. `texts` is undefined if JSON left the field out. */
export function toValue(
  spec: FieldSpec,
  texts: readonly string[] | undefined,
  circumstances: Circumstances,
): unknown {
  if (spec.widget === "checkbox") {
    if (!texts && spec.empty === undefined && !spec.required) return undefined;
    // The last wins: a hidden "false" may stand before the box.
    const ticked = parseBoolean(texts?.at(-1) ?? "");
    return ticked === false && spec.required ? new Refusal(spec.messages.required) : ticked;
  }
  const exact = spec.widget === "password" || spec.widget === "hidden";
  const filled = [...new Set(joined(spec, texts ?? []))].filter((text) =>
    exact ? text : trimmed(text)
  );
  if (filled.length === 0) {
    if (spec.required) return new Refusal(spec.messages.required);
    return spec.many && (texts || spec.empty === null) ? [] : spec.empty;
  }
  if (!spec.many && filled.length > 1) return new Refusal("Give only one value.");
  const values = filled.map((text) =>
    (exact && checkCharacters(text)) || parseOne(spec, text, circumstances)
  );
  return values.find((value) => value instanceof Refusal) ??
    (spec.many ? [...new Set(values)] : values[0]);
}
