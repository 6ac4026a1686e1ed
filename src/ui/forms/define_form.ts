import type { Context } from "hono";
import { readSubmission, toMaxBytes } from "../../hono/mod.ts";
import { layoutOf, type ObjectSchema } from "../../records/mod.ts";
import type { Row } from "../../storage/mod.ts";
import { checkKeys, invalid, toId } from "../../support/mod.ts";
import { timeZone } from "../time_zone.ts";
import { bind, bindStored } from "./bind.ts";
import type { FieldOptions, FormDefinition, FormOptions, FormUse, ResourceForm } from "./form.ts";
import { locksOf, withLocks } from "./locks.ts";
import { type FieldSpec, toSpec } from "./spec.ts";
import { digestsOf } from "./stale.ts";
import { FormState, initialTexts, type Use } from "./state.ts";

function toUse(specs: readonly FieldSpec[], use: FormUse<ObjectSchema>): Use {
  checkKeys(use, ["timeZone", "choices", "idPrefix"], "use a form");
  const { choices = {}, idPrefix = "id_" } = use;
  checkKeys(choices, specs.map(({ name }) => name), "set choices");
  return { zone: timeZone(use.timeZone ?? "UTC"), choices, idPrefix };
}

/** Makes a form for a resource's objects, which follows the resource's restricted fields. */
export function defineForm<S extends ObjectSchema>(
  options: FormOptions<S> & { readonly resource: string },
): ResourceForm<S>;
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
export function defineForm<S extends ObjectSchema>(options: FormOptions<S>): FormDefinition<S>;
export function defineForm(
  options: FormOptions<ObjectSchema> & { readonly resource?: string },
): unknown {
  checkKeys(options, ["schema", "fields", "maxBytes", "resource"], "define a form");
  const layout = layoutOf(options.schema);
  const fields = (options.fields ?? {}) as Record<string, FieldOptions>;
  checkKeys(fields, [...layout.fields.keys()], "define a form's fields");
  const maxBytes = toMaxBytes(options.maxBytes);
  const names = new Set([...layout.unordered ? Object.keys(fields) : [], ...layout.fields.keys()]);
  const specs = [...names].map((name) =>
    toSpec(name, layout.fields.get(name)!, Object.hasOwn(fields, name) ? fields[name] : {})
  );
  if (!("resource" in options)) {
    return {
      initial(values?: Row | null, given = {}) {
        const use = toUse(specs, given);
        return new FormState(specs, use, initialTexts(specs, values ?? {}, use.zone));
      },
      bind: async (c: Context, use = {}) =>
        await bind(c, layout, specs, toUse(specs, use), await readSubmission(c, maxBytes)),
    };
  }
  const resource = toId(options.resource, "resource of a form");
  if (layout.obstacle) {
    throw invalid(`The schema of a form with a resource cannot ${layout.obstacle}`);
  }
  return {
    async initial(c: Context, object: unknown, given = {}) {
      const locks = await locksOf(c, resource, names, object);
      const use = toUse(specs, given);
      const shown = withLocks(specs, locks);
      const form = new FormState(shown, use, initialTexts(shown, locks.object, use.zone));
      if (!locks.isNew) form.shown = `${await digestsOf(shown, locks.object, use.zone)}`;
      return form;
    },
    async bind(c: Context, object: unknown, use = {}) {
      const locks = await locksOf(c, resource, names, object);
      const submission = await readSubmission(c, maxBytes);
      return await bindStored(c, layout, specs, toUse(specs, use), submission, locks);
    },
  };
}
