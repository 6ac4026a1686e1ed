/* Reads dates and times that have exactly one reading. */
import { wallTime } from "../../support/mod.ts";
import type { TimeZone } from "../time_zone.ts";
import { Refusal, withPlainDigits } from "./parse.ts";

const MONTHS =
  "january february march april may june july august september october november december".split(
    " ",
  );
const WEEKDAYS = "sunday monday tuesday wednesday thursday friday saturday".split(" ");

const CLOCK =
  /^(.+?)(?:(?<=\d)T|,? (?:at )?)(\d\d?)(?:[:.h](\d\d)(:\d\d(?:[.,]\d{1,9})?)?)? ?(?:([ap])\.?m\.?)? ?(Z|UTC|GMT|(?:UTC|GMT)?[+-](?:[01]?\d|2[0-3])(?::?[0-5]\d)?)?$/i;

function tidied(given: string): string {
  // Formatters for right-to-left scripts put direction marks between the parts.
  return withPlainDigits(given.slice(0, 400).replace(/[\u200e\u200f\u061c]/g, ""))
    .replace(/ +/g, " ");
}

function placeIn(names: readonly string[], word: string): number {
  return word.length < 3 ? -1 : names.findIndex((name) => name.startsWith(word));
}

/** Each way to read a date's three parts as year, month and day. */
function readingsOf(parts: readonly string[]): string[][] {
  const [a = "", b = "", c = ""] = parts;
  const shape = parts.map((part) =>
    /^\d{4}$/.test(part) ? "Y" : /^\d\d?$/.test(part) ? "n" : placeIn(MONTHS, part) < 0 ? "?" : "M"
  ).join("");
  const month = (name: string) => `${placeIn(MONTHS, name) + 1}`;
  return {
    Ynn: [[a, b, c]],
    YMn: [[a, month(b), c]],
    nMY: [[c, month(b), a]],
    MnY: [[c, month(a), b]],
    nnY: [[c, b, a], [c, a, b]],
  }[shape] ?? [];
}

/** The date as YYYY-MM-DD. */
export function parseDate(given: string): string | Refusal {
  const text = tidied(given);
  const parts = text.toLowerCase()
    .replace(/^((?:19|20)\d\d)(\d\d)(\d\d)$/, "$1-$2-$3")
    .replace(/^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]$/, "$1-$2-$3")
    .replace(/(?<=\d)(st|nd|rd|th)\b( of\b)?|\.$/g, "")
    .split(/ ?[-/.,] ?| /);
  const weekday = placeIn(WEEKDAYS, parts[0]!);
  const readings = readingsOf(parts.slice(weekday < 0 ? 0 : 1))
    .map((reading) => reading.map((part) => part.padStart(2, "0")).join("-"));
  if (readings.length === 0) {
    return new Refusal(
      /^\d\d?[-/. ](\d\d?|[a-z]{3,9})[-/. ]\d\d$/i.test(text)
        ? `In ${text}, the year could come first or last. Write the date as YYYY-MM-DD.`
        : "Write the date as YYYY-MM-DD.",
    );
  }
  const [date, other] = new Set(readings.filter((day) => !Number.isNaN(wallTime(`${day}T00:00`))));
  if (!date) return new Refusal(`There is no such day as ${text}.`);
  if (other) {
    return new Refusal(
      `In ${text}, the day or the month could come first. Write the date as YYYY-MM-DD.`,
    );
  }
  // A browser's date input makes 0026 of a typed 26. Year 1 is a common stand-in for "never".
  if (/^00(?!01)/.test(date)) return new Refusal("Write the year in full, such as 2026.");
  return weekday < 0 || new Date(date).getUTCDay() === weekday
    ? date
    : new Refusal(`${date} is not on that day of the week.`);
}

function toOffset(zone: string): string {
  const [, sign, hours, minutes = "00"] = /([+-])(\d\d??):?(\d\d)?$/.exec(zone) ?? [];
  return hours ? `${sign}${hours.padStart(2, "0")}:${minutes}` : "Z";
}

/** The time as YYYY-MM-DDTHH:MM, perhaps with seconds, and the offset if one was given. */
export function parseLocalTime(given: string): readonly [time: string, offset?: string] | Refusal {
  const unreadable = new Refusal("Write the date and time as YYYY-MM-DD HH:MM.");
  const [, day, hours, minutes, seconds = "", half, zone] = CLOCK.exec(tidied(given)) ?? [];
  if (!day || !(minutes || half)) return unreadable;
  const date = parseDate(day);
  if (date instanceof Refusal) return date;
  let hour = Number(hours);
  if (half) {
    const afternoon = /p/i.test(half);
    if (afternoon ? hour === 0 || hour > 23 : hour > 12) return unreadable;
    hour = hour % 12 + (afternoon ? 12 : 0);
  }
  const local = `${date}T${`${hour}`.padStart(2, "0")}:${minutes ?? "00"}${
    seconds.replace(",", ".")
  }`;
  return Number.isNaN(wallTime(local)) ? unreadable : [local, zone && toOffset(zone)];
}

/** A date, or its midnight, which is how JSON and spreadsheets spell a day. */
export function parseDay(text: string): string | Refusal {
  const time = parseLocalTime(text);
  const midnight = !(time instanceof Refusal) && /T00:00[:.0]*(Z|\+00:00)?$/.test(time.join(""));
  return midnight ? time[0].slice(0, 10) : parseDate(text);
}

/** The last millisecond of a day in a zone. */
function endOf(day: string, zone: TimeZone): Date | Refusal {
  // In a few zones the clocks skip the last hour of a day.
  const last = zone.instants(`${day}T23:59:59.999`).at(-1) ??
    zone.instants(`${day}T22:59:59.999`).at(-1);
  return last ?? new Refusal(`${day} does not exist in ${zone.name}.`);
}

/** An instant, or a date alone for the end of that day. */
export function parseDeadline(
  text: string,
  zone: TimeZone,
  choice: string | undefined,
): Date | Refusal {
  if (/^\d\d?:\d\d(:[\d.]+)?$/.test(tidied(text))) return new Refusal("Give a date for this time.");
  if (!(parseLocalTime(text) instanceof Refusal) || text.includes(":")) {
    return parseInstant(text, zone, choice);
  }
  const day = parseDate(text);
  return day instanceof Refusal ? day : endOf(day, zone);
}

/** `choice` is the offset that the person picked, for a time that the zone's clocks show twice. */
export function parseInstant(
  text: string,
  zone: TimeZone,
  choice: string | undefined,
): Date | Refusal {
  const parsed = parseLocalTime(text);
  if (parsed instanceof Refusal) return parsed;
  const [local, offset] = parsed;
  if (offset) return new Date(local + offset);
  const instants = zone.instants(local);
  if (instants.length === 1) return instants[0]!;
  const time = local.replace("T", " ");
  return instants.find((instant) => zone.at(instant).offset === choice) ?? new Refusal(
    instants.length === 0
      ? `${time} does not exist in ${zone.name}: the clocks go forward then.`
      : `${time} comes twice in ${zone.name}, as the clocks go back. Choose which one.`,
  );
}
