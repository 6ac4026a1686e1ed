/*
 * Values to and from the text that Postgres uses for a column's type, with the results that
 * postgres.js 4 gives. Other drivers read a `timestamp` as local time, and cannot tell an array
 * that is JSON from one that is not.
 */
import { storeError } from "../../storage/mod.ts";
import { show } from "../../support/mod.ts";

type Kind = "boolean" | "number" | "json" | "date" | "bytes" | "text";

/** The OIDs of types, each followed by that of its array. All other types are text. */
const OIDS: Readonly<Record<Kind, readonly number[]>> = {
  boolean: [16, 1000],
  number: [21, 1005, 23, 1007, 26, 1028, 700, 1021, 701, 1022],
  json: [114, 199, 3802, 3807],
  date: [1082, 1182, 1114, 1115, 1184, 1185],
  bytes: [17, 1001],
  text: [20, 1016, 25, 1009, 1042, 1014, 1043, 1015, 1700, 1231, 2950, 2951],
};

/** `isArray` is undefined for a type that is not listed, such as an enum or an array of one. */
function typeOf(oid: number): { kind: Kind; isArray?: boolean } {
  for (const [kind, oids] of Object.entries(OIDS)) {
    if (oids.includes(oid)) return { kind: kind as Kind, isArray: oids.indexOf(oid) % 2 === 1 };
  }
  return { kind: "text" };
}

const DATE =
  /^(\d+)-(\d\d)-(\d\d)(?: (\d\d):(\d\d):(\d\d)(?:\.(\d{1,3})\d*)?)?(?:([+-])([\d:]+))?( BC)?$/;

/** A time without a zone is UTC. */
function parseDate(text: string): Date | number {
  if (text.endsWith("infinity")) return text === "infinity" ? Infinity : -Infinity;
  const match = DATE.exec(text);
  if (!match) throw storeError(`Cannot read the date ${show(text)}: set DateStyle to ISO`);
  const [, year, month, day, hour = 0, minute = 0, second = 0, ms = "", sign, zone = "", bc] =
    match;
  const offset = zone.split(":").reduce((sum, part, at) => sum + +part * 60 ** (2 - at), 0);
  const date = new Date(0);
  date.setUTCFullYear(bc ? 1 - +year! : +year!, +month! - 1, +day!);
  date.setUTCHours(+hour, +minute, +second + (sign === "-" ? offset : -offset), +ms.padEnd(3, "0"));
  return date;
}

function dateText(date: Date): string {
  const year = date.getUTCFullYear();
  const digits = `${year < 1 ? 1 - year : year}`.padStart(4, "0");
  return date.toISOString().replace(/^[+-]?\d+/, digits) + (year < 1 ? " BC" : "");
}

const PARSERS: Readonly<Record<Kind, (text: string) => unknown>> = {
  boolean: (text) => text === "t",
  number: Number,
  json: JSON.parse,
  date: parseDate,
  bytes: (text) => Uint8Array.from(text.slice(2).match(/../g) ?? [], (pair) => parseInt(pair, 16)),
  text: String,
};

function parseArray(text: string, parse: (text: string) => unknown): unknown {
  const open: unknown[][] = [[]];
  // Bounds, as in `[0:1]={a,b}`, may come first.
  const tokens = text.slice(text.indexOf("{")).matchAll(
    /"([^"\\]*(?:\\.[^"\\]*)*)"|[{}]|[^,{}]+/gs,
  );
  for (const [token, quoted] of tokens) {
    if (token === "{") open.push([]);
    else if (token === "}") open.at(-2)!.push(open.pop());
    else if (token === "NULL") open.at(-1)!.push(null);
    else open.at(-1)!.push(parse(quoted?.replace(/\\(.)/gs, "$1") ?? token));
  }
  return open[0]![0];
}

/** `isList` is what the schema says, which decides where the type is not known. */
export function fromText(text: string | null, oid: number, isList: boolean): unknown {
  if (text === null) return null;
  const { kind, isArray = isList && /^(\[.*\]=)?\{/.test(text) } = typeOf(oid);
  return isArray ? parseArray(text, PARSERS[kind]) : PARSERS[kind](text);
}

function itemText(value: unknown, kind: Kind): string {
  if (kind === "json") return JSON.stringify(value);
  if (Array.isArray(value)) return arrayText(value, kind);
  if (value instanceof Date) return dateText(value);
  if (kind === "date" && Number.isFinite(value)) return dateText(new Date(value as number));
  if (value instanceof Uint8Array) {
    return `\\x${Array.from(value, (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
  }
  const isPlain = [Object.prototype, null].includes(Object.getPrototypeOf(value));
  return isPlain ? JSON.stringify(value) : `${value}`;
}

function arrayText(values: readonly unknown[], kind: Kind): string {
  const items = values.map((value) => {
    if (value === null || value === undefined) return "NULL";
    const text = itemText(value, kind);
    return Array.isArray(value) && kind !== "json" ? text : `"${text.replace(/["\\]/g, "\\$&")}"`;
  });
  return `{${items}}`;
}

export function toColumnText(value: unknown, oid: number): string | null {
  if (value === null) return null;
  const { kind, isArray } = typeOf(oid);
  return isArray && Array.isArray(value) ? arrayText(value, kind) : itemText(value, kind);
}
