import type { Context } from "hono";
import { readSubmission, type Submission, toMaxBytes } from "../../hono/mod.ts";
import { type Layout, layoutOf, type ObjectSchema } from "../../records/mod.ts";
import { checkKeys } from "../../support/mod.ts";
import { timeZone } from "../time_zone.ts";
import { Bound } from "./bound_form.ts";
import { toShown, toText, toValue } from "./convert.ts";
import type { FieldOptions, FormDefinition, FormOptions, FormUse } from "./form.ts";
import { messageFor } from "./messages.ts";
import { Refusal } from "./parse.ts";
import { type FieldSpec, toSpec } from "./spec.ts";
import { FormState, offsetField, type Use, VERSION_FIELD } from "./state.ts";

function toUse(specs: readonly FieldSpec[], use: FormUse<ObjectSchema>): Use {
  checkKeys(use, ["timeZone", "choices", "idPrefix"], "use a form");
  const { choices = {}, idPrefix = "id_" } = use;
  checkKeys(choices, specs.map(({ name }) => name), "set choices");
  return { zone: timeZone(use.timeZone ?? "UTC"), choices, idPrefix };
}

function initial(
  specs: readonly FieldSpec[],
  values: Record<string, unknown>,
  use: Use,
): FormState {
  const texts = new Map([[VERSION_FIELD, [`${values.version}`]]]);
  for (const spec of specs) {
    const fallback = typeof spec.fallback === "function" ? spec.fallback() : spec.fallback;
    const value = toShown(spec, values[spec.name] === undefined ? fallback : values[spec.name]);
    texts.set(spec.name, [value ?? []].flat().map((item) => toText(spec, item, use.zone)));
    if (value instanceof Date) texts.set(offsetField(spec.name), [use.zone.at(value).offset]);
  }
  return new FormState(specs, use, texts);
}

function isSimple(value: unknown): boolean {
  return value === null || typeof value !== "object";
}

function checkSent(values: readonly unknown[]): Refusal | undefined {
  if (!values.every(isSimple)) {
    return new Refusal("Send a plain value here, not a file or an object.");
  }
  if (
    values.some((value) => typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER)
  ) {
    return new Refusal("JSON cannot carry so large a number exactly. Send it as a string.");
  }
}

function textsOf(submission: Submission, name: string): string[] {
  return submission.values(name).filter(isSimple).map((value) => `${value ?? ""}`);
}

async function bind(
  c: Context,
  layout: Layout,
  specs: readonly FieldSpec[],
  use: Use,
  submission: Submission,
): Promise<Bound> {
  const names = [VERSION_FIELD, ...specs.flatMap(({ name }) => [name, offsetField(name)])];
  const texts = new Map(names.map((name) => [name, textsOf(submission, name)]));
  const form = new Bound(c, specs, use, texts, submission);
  const { input } = form;
  const refused = new Set<unknown>();
  for (const spec of specs) {
    const { name } = spec;
    const circumstances = {
      zone: use.zone,
      choices: form.choicesOf(spec),
      offset: texts.get(offsetField(name))![0],
    };
    const omitted = submission.omits(name);
    if (omitted || (spec.widget === "password" && !texts.get(name)!.some(Boolean))) {
      form.silent.add(name);
    }
    const value = checkSent(submission.values(name)) ??
      toValue(spec, omitted ? undefined : texts.get(name), circumstances);
    if (value instanceof Refusal) {
      form.addError(name, value.message);
      refused.add(name);
    } else if (value !== undefined) {
      input[name] = value;
    }
  }
  const { output, issues } = await layout.whole(input, messageFor);
  for (const { field, message } of issues) {
    if (!refused.has(field)) form.addError(field, message);
  }
  form.output = output;
  return form;
}

/**
 * Makes a form from an object schema of Valibot, Zod, ArkType or another Standard Schema library.
 *
 * ```ts
 * import { defineForm } from "@postern/authz";
 * import { Hono } from "hono";
 * import * as v from "valibot";
 *
 * const order = defineForm({ schema: v.object({ quantity: v.number() }) });
 * const app = new Hono().get("/", async (c) => c.json((await order.bind(c)).data));
 * await (await app.request("/?quantity=+12")).json(); // => { quantity: 12 }
 * ```
 */
export function defineForm<S extends ObjectSchema>(options: FormOptions<S>): FormDefinition<S> {
  checkKeys(options, ["schema", "fields", "maxBytes"], "define a form");
  const layout = layoutOf(options.schema);
  const fields = (options.fields ?? {}) as Record<string, FieldOptions>;
  checkKeys(fields, [...layout.fields.keys()], "define a form's fields");
  const maxBytes = toMaxBytes(options.maxBytes);
  const names = new Set([...layout.unordered ? Object.keys(fields) : [], ...layout.fields.keys()]);
  const specs = [...names].map((name) =>
    toSpec(name, layout.fields.get(name)!, Object.hasOwn(fields, name) ? fields[name] : {})
  );
  return {
    initial: (values?: Record<string, unknown> | null, use = {}) =>
      initial(specs, values ?? {}, toUse(specs, use)),
    bind: async (c: Context, use = {}) =>
      await bind(c, layout, specs, toUse(specs, use), await readSubmission(c, maxBytes)),
  } as unknown as FormDefinition<S>;
}
