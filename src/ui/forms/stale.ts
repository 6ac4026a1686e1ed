/* Keeps a form that stayed open from undoing what someone else has saved since it was shown. */
import type { Submission } from "../../hono/mod.ts";
import type { Row } from "../../storage/mod.ts";
import { sha256 } from "../../support/mod.ts";
import type { TimeZone } from "../time_zone.ts";
import { toValue } from "./convert.ts";
import { Refusal } from "./parse.ts";
import type { FieldSpec } from "./spec.ts";
import { initialTexts, offsetField } from "./state.ts";

/** The hidden field with a digest of each value that the page showed. */
export const SHOWN_FIELD = "_shown";

export const OVERTAKEN = "Someone else changed this while you were editing it. " +
  "Save again to replace their value.";

type TextsOf = (name: string) => readonly string[];

/** By the value, since a browser spells a ticked box or a line break otherwise than the page did. */
async function digestOf(spec: FieldSpec, textsOf: TextsOf, zone: TimeZone): Promise<string> {
  const texts = textsOf(spec.name);
  const [offset] = textsOf(offsetField(spec.name));
  const value = toValue(spec, texts, { zone, choices: undefined, offset });
  const parts = (value instanceof Refusal ? texts : [value ?? []].flat())
    .map((part) => part instanceof Date ? part.toISOString() : `${part}`);
  return (await sha256(JSON.stringify(parts.filter(Boolean).sort()))).slice(0, 16);
}

/** A digest of a value that is never shown would let it be guessed. */
function comparable(specs: readonly FieldSpec[]): FieldSpec[] {
  return specs.filter(({ lock, widget }) => !lock && widget !== "password");
}

/** The digests of a stored object's values, by field. */
export async function digestsOf(
  specs: readonly FieldSpec[],
  object: Row,
  zone: TimeZone,
): Promise<URLSearchParams> {
  const texts = initialTexts(specs, object, zone);
  const textsOf: TextsOf = (name) => texts.get(name) ?? [];
  return new URLSearchParams(
    await Promise.all(
      comparable(specs).map(async (spec) => [spec.name, await digestOf(spec, textsOf, zone)]),
    ),
  );
}

/** The fields whose stored value has changed since the page was shown. */
export interface Staleness {
  /** This user left them as they were shown. */
  readonly untouched: readonly FieldSpec[];
  /** This user changed them too, to something else. */
  readonly contested: readonly FieldSpec[];
}

export async function stalenessOf(
  specs: readonly FieldSpec[],
  stored: URLSearchParams,
  sent: TextsOf,
  zone: TimeZone,
): Promise<Staleness> {
  const shown = new URLSearchParams(sent(SHOWN_FIELD)[0]);
  const [untouched, contested]: [FieldSpec[], FieldSpec[]] = [[], []];
  for (const spec of comparable(specs)) {
    const [then, now] = [shown.get(spec.name), stored.get(spec.name)];
    if (then === null || then === now) continue;
    const typed = await digestOf(spec, sent, zone);
    if (typed === then) untouched.push(spec);
    else if (typed !== now) contested.push(spec);
  }
  return { untouched, contested };
}

/** The submission as if these fields had been sent with what is stored. */
export function withStored(
  submission: Submission,
  specs: readonly FieldSpec[],
  object: Row,
  zone: TimeZone,
): Submission {
  const texts = initialTexts(specs, object, zone);
  const names = new Set(specs.flatMap(({ name }) => [name, offsetField(name)]));
  return {
    ...submission,
    values: (name) => names.has(name) ? texts.get(name) ?? [] : submission.values(name),
  };
}
