import * as v from "valibot";
import { invalid, show, wallTime } from "../support/mod.ts";

const DAY = 86_400_000;

/** Runtimes list these under old names. */
const RENAMED: Readonly<Record<string, string>> = {
  "America/Godthab": "America/Nuuk",
  "Asia/Calcutta": "Asia/Kolkata",
  "Asia/Katmandu": "Asia/Kathmandu",
  "Asia/Rangoon": "Asia/Yangon",
  "Asia/Saigon": "Asia/Ho_Chi_Minh",
  "Europe/Kiev": "Europe/Kyiv",
};

/** An instant as the clocks of one zone show it. */
export interface ZonedTime {
  /** The instant. */
  readonly instant: Date;
  /** Such as `"2026-03-29"`. */
  readonly date: string;
  /** Such as `"14:05:09"`. */
  readonly time: string;
  /** From UTC, such as `"+05:30"`. */
  readonly offset: string;
}

/** A time zone, on `Intl`. */
export interface TimeZone {
  /** Its name, as it was given. */
  readonly name: string;
  /** The time there now. */
  now(): ZonedTime;
  /** The date there now, such as `"2026-03-29"`. */
  today(): string;
  /** The time there at an instant. */
  at(instant: Date): ZonedTime;
  /**
   * The instants at which its clocks show a time such as `"2026-03-29T02:30"`: one as a rule, none
   * when the clocks skip it, and two when they repeat it.
   */
  instants(localTime: string): Date[];
}

// Making a formatter is slow. Only valid names are kept, in one case, so the map stays small.
const formatters = new Map<string, Intl.DateTimeFormat>();

function formatterFor(name: string): Intl.DateTimeFormat | undefined {
  // Offsets such as "+05:30" are not zones, and Node 20 refuses them.
  if (typeof name !== "string" || !/^[a-z][\w+/-]{1,63}$/i.test(name)) return undefined;
  const key = name.toLowerCase();
  try {
    if (!formatters.has(key)) {
      formatters.set(
        key,
        new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" }),
      );
    }
    return formatters.get(key);
  } catch {
    return undefined;
  }
}

/**
 * The helper for one zone, such as `"Asia/Kolkata"`.
 *
 * ```ts
 * import { timeZone } from "@postern/authz";
 *
 * timeZone("Asia/Kolkata").at(new Date("2026-01-01T20:00Z")).date; // => "2026-01-02"
 * ```
 */
export function timeZone(name: string): TimeZone {
  const formatter = formatterFor(name);
  if (!formatter) {
    throw invalid(`Unknown time zone ${show(name)}: expected one like "Europe/Paris"`);
  }

  function offsetAt(time: number): [milliseconds: number, text: string] {
    const [, sign = "+", digits = "00:00"] =
      /GMT([+\u2212-])([\d:]+)/.exec(formatter!.format(time)) ?? [];
    const [hours = 0, minutes = 0, seconds = 0] = digits.split(":").map(Number);
    const size = ((hours * 60 + minutes) * 60 + seconds) * 1000;
    return sign === "+" ? [size, `+${digits}`] : [-size, `-${digits}`];
  }

  function at(instant: Date): ZonedTime {
    const [shift, offset] = offsetAt(instant.getTime());
    const [date, time] = new Date(instant.getTime() + shift).toISOString().split("T");
    return { instant, date: date!, time: time!.slice(0, 8), offset };
  }

  return {
    name,
    at,
    now: () => at(new Date()),
    today: () => at(new Date()).date,
    instants(localTime) {
      const wall = wallTime(localTime);
      if (Number.isNaN(wall)) {
        throw invalid(`Invalid time ${show(localTime)}: expected YYYY-MM-DDTHH:MM`);
      }
      const candidates = new Set([wall - DAY, wall + DAY].map((time) => wall - offsetAt(time)[0]));
      return [...candidates].filter((time) => time + offsetAt(time)[0] === wall)
        .sort((a, b) => a - b).map((time) => new Date(time));
    },
  };
}

export function isTimeZone(name: string): boolean {
  return formatterFor(name) !== undefined;
}

/**
 * A Valibot schema of a string.
 * @internal
 */
export type TextSchema = v.GenericSchema<string>;

function commonZones(): string[] {
  const names = Intl.supportedValuesOf("timeZone").map((name) => RENAMED[name] ?? name);
  return [...new Set(["UTC", ...names.sort()])];
}

/**
 * A Valibot schema of a zone's name, for records and forms, where it shows as a select. Without
 * `choices` it takes every name that the runtime knows.
 */
export function timeZoneSchema(choices?: readonly string[]): TextSchema {
  for (const name of choices ?? []) timeZone(name);
  let names = choices;
  const suggestions = () => names ??= commonZones();
  return v.pipe(
    v.string(),
    v.metadata({ suggestions }),
    v.transform((name) =>
      suggestions().find((known) => known.toLowerCase() === name.toLowerCase()) ?? name
    ),
    v.check(
      (name) => choices?.includes(name) ?? isTimeZone(name),
      choices
        ? "Choose one of the listed time zones."
        : "Choose a time zone, such as Europe/Paris.",
    ),
  );
}
