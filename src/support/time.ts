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
