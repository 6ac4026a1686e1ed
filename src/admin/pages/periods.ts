/* Years, months and days of the journal, as "2026", "2026-03" and "2026-03-29" in the viewer's zone. */
import type { JournalFilters } from "../../../mod.ts";
import { wallTime } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";

const LAST_TIME = Date.UTC(9999, 11, 31);

function dayOf(period: string): string {
  return `${period}-01-01`.slice(0, 10);
}

export function isPeriod(text: string): boolean {
  return /^\d{4}(-\d\d){0,2}$/.test(text) && !Number.isNaN(wallTime(`${dayOf(text)}T00:00`));
}

/** When a period begins or, if `after`, when the next one does. */
export function boundOf(request: ConsoleRequest, period: string, after = false): Date {
  const [year = 0, month = 1, day = 1] = period.split("-").map(Number);
  const [years, months, days] = [4, 7, 10].map((length) =>
    Number(after && period.length === length)
  );
  const midnight = Date.UTC(Math.max(year, 1969) + years!, month - 1 + months!, day + days!);
  // Where the clocks skip midnight, the day begins when they come back.
  for (let wall = Math.min(midnight, LAST_TIME);; wall += 1_800_000) {
    const [first] = request.zone.instants(new Date(wall).toISOString().slice(0, 16));
    if (first) return new Date(Math.max(first.getTime(), 0));
  }
}

/** The parts of `period`, or the years, that have matching entries. It hops from one to the next. */
export async function periodsIn(
  request: ConsoleRequest,
  period: string,
  filters: JournalFilters,
): Promise<string[]> {
  const found: string[] = [];
  for (let { to } = filters; period.length < 10 && found.length < 31;) {
    const [entry] = (await request.authz.journal.query({ ...filters, to, limit: 1 })).entries;
    if (!entry) break;
    found.unshift(request.zone.at(entry.timestamp).date.slice(0, period ? period.length + 3 : 4));
    to = boundOf(request, found[0]!);
  }
  return found;
}

export function nameOf(period: string): string {
  if (period.length !== 7) return `${Number(period.slice(period.length === 4 ? 0 : 8))}`;
  return new Intl.DateTimeFormat("en", { month: "long", timeZone: "UTC" }).format(
    new Date(dayOf(period)),
  );
}
