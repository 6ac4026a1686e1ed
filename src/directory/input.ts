/* Checks of what apps pass to the directory. They copy, and never change an argument. */
import {
  checkList,
  exceedsBytes,
  invalid,
  isRecord,
  keysOfIssue,
  messageOf,
  runSchema,
  show,
  type StandardSchema,
  toId,
  toText,
} from "../support/mod.ts";

const MAX_PROPERTIES_BYTES = 64 * 1024;

/**
 * A Standard Schema for `properties`.
 * @internal
 */
export type PropertiesSchema = StandardSchema;

export function toName(value: unknown, what: string): string {
  const name = toText(value, what).trim();
  if (!name) throw invalid(`Invalid ${what} ${show(value)}: it is empty`);
  return name;
}

export function toCodenames(values: readonly string[], what: string): string[] {
  return [...new Set(Array.from(checkList(values, what), (value) => toId(value, what)))];
}

function refuseLossy(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const given = this[key];
  const plain = typeof given === "object"
    ? given === null || Array.isArray(given) ||
      [Object.prototype, null].includes(Object.getPrototypeOf(given))
    : ["string", "boolean", "undefined"].includes(typeof given) || Number.isFinite(given);
  if (plain) return value;
  throw new TypeError(`JSON cannot hold ${show(key)}, which is ${show(given)}`);
}

/** Validates `properties` and returns them as JSON text. */
export async function toProperties(value: unknown, schema?: PropertiesSchema): Promise<string> {
  const result = schema ? await runSchema(schema, value) : { value };
  if (result.issues) {
    const faults = Array.from(
      result.issues,
      (issue) => [...keysOfIssue(issue), issue.message].join(": "),
    );
    throw invalid(`Invalid properties: ${faults.join("; ")}`);
  }
  if (!isRecord(result.value)) {
    throw invalid(`Invalid properties: expected an object, got ${show(result.value)}`);
  }
  let text: string;
  try {
    text = JSON.stringify(result.value, refuseLossy);
  } catch (error) {
    throw invalid(`Invalid properties: ${messageOf(error).split("\n")[0]}`);
  }
  if (exceedsBytes(text, MAX_PROPERTIES_BYTES)) {
    throw invalid("Invalid properties: they are over the limit of 64 KiB");
  }
  return text;
}
