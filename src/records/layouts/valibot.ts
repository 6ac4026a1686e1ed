import * as v from "valibot";
import type { Row } from "../../storage/mod.ts";
import { anatomyOf, type SchemaItem } from "../schema.ts";
import { type Layout, type Parse, toParts, TRANSFORMS_WHOLE } from "./layout.ts";

type Schema = v.GenericSchema | v.GenericSchemaAsync;

export type ValibotObject = Schema & { readonly entries: Readonly<Record<string, Schema>> };

function parser(schema: Schema): Parse {
  return async (input, message) => {
    const { output, issues = [] } = await v.safeParseAsync(schema, input, message && { message });
    return {
      output: output as Row,
      issues: issues.map(({ path, message }) => ({
        field: path ? String(path[0].key) : null,
        message,
      })),
    };
  };
}

function coreOf(schema: SchemaItem): SchemaItem {
  return schema.wrapped && !schema.pipe ? coreOf(schema.wrapped) : schema;
}

export function valibotLayout(schema: ValibotObject): Layout {
  const { actions } = anatomyOf(schema);
  const transforms = actions.some(({ kind }) => kind !== "validation" && kind !== "metadata");
  return {
    fields: new Map(
      Object.entries(schema.entries).map((
        [name, entry],
      ) => [name, { anatomy: anatomyOf(entry), identity: coreOf(entry) }]),
    ),
    whole: parser(schema),
    parts: toParts(
      (name) => parser(v.objectAsync({ [name]: schema.entries[name]! })),
      actions.length > 0 ? parser(v.pipeAsync(v.any(), ...actions as never as [])) : undefined,
    ),
    obstacle: transforms ? TRANSFORMS_WHOLE : undefined,
  };
}
