/* An object schema taken apart, in terms that are the same for every library. */
import type { RecordIssue, Row } from "../../storage/mod.ts";
import { keysOfIssue, type SchemaIssue, type SchemaResult } from "../../support/mod.ts";
import type { Anatomy } from "../schema.ts";

/** A check that failed, by the name that Valibot has for it. */
export interface Fault {
  readonly type: string;
  readonly input?: unknown;
  readonly requirement?: unknown;
}

/** Words a fault for which the schema has no message of its own. */
export type Wording = (fault: Fault) => string;

export interface Parsed {
  /** It means nothing if there are issues. */
  readonly output: Row;
  readonly issues: readonly RecordIssue[];
}

export type Parse = (input: Row, wording?: Wording) => Promise<Parsed>;

export interface FieldLayout {
  readonly anatomy: Anatomy;
  /** The same object for two fields that treat a given value in the same way. */
  readonly identity?: unknown;
  readonly title?: string;
  readonly description?: string;
}

export interface Parts {
  /** The parser of an object with this field alone. */
  field(name: string): Parse;
  /** The checks that span fields. They take what the fields gave, and transform nothing. */
  readonly checks: Parse | undefined;
}

export interface Layout {
  readonly fields: ReadonlyMap<string, FieldLayout>;
  readonly whole: Parse;
  /** Missing if the library runs a schema only as a whole. */
  readonly parts?: Parts;
  /** What the schema does that makes it more than the sum of its parts, and how to mend that. */
  readonly obstacle?: string;
  /** Whether the library forgets the order in which the fields were written. */
  readonly unordered?: boolean;
}

export const TRANSFORMS_WHOLE = "transform the whole row: transform its fields instead";

export function toParsed(
  result: SchemaResult,
  messageOf = (issue: SchemaIssue) => issue.message,
): Parsed {
  if (!result.issues) return { output: result.value as Row, issues: [] };
  const issues = Array.from(
    result.issues,
    (issue) => ({ field: keysOfIssue(issue)[0] ?? null, message: messageOf(issue) }),
  );
  return { output: {}, issues };
}

/** Makes each field's parser when it is first needed, since some libraries compile them. */
export function toParts(make: (name: string) => Parse, checks: Parse | undefined): Parts {
  const made = new Map<string, Parse>();
  return { checks, field: (name) => made.get(name) ?? made.set(name, make(name)).get(name)! };
}

/** Runs only these fields' schemas. No other key of the input reaches them or the output. */
export async function parseFields(
  parts: Parts,
  names: readonly string[],
  input: Row,
  wording?: Wording,
): Promise<Parsed> {
  const results = await Promise.all(
    names.map((name) =>
      parts.field(name)(Object.hasOwn(input, name) ? { [name]: input[name] } : {}, wording)
    ),
  );
  return {
    output: Object.assign({}, ...results.map(({ output }) => output)),
    issues: results.flatMap(({ issues }) => issues),
  };
}
