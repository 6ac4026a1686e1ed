import { invalid, show } from "./errors.ts";

const YEAR_10000 = 253_402_300_800_000;

export function toTime(value: unknown, what: string): number {
  const time = value instanceof Date ? value.getTime() : NaN;
  if (time >= 0 && time < YEAR_10000) return time;
  throw invalid(`Invalid ${what} ${show(value)}: expected a Date from 1970 to 9999`);
}

export function toExpiry(value: unknown): number | null {
  return value === undefined || value === null ? null : toTime(value, "expiresAt");
}

/** The milliseconds of an ISO date and time read as UTC, or NaN if the calendar has no such time. */
export function wallTime(text: string): number {
  const time = /^\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d{1,9})?)?$/.test(text)
    ? Date.parse(`${text}Z`)
    : NaN;
  // Date.parse rolls 30 February over into March.
  return new Date(time).toJSON()?.startsWith(text.slice(0, 16)) ? time : NaN;
}
