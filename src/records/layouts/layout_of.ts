import { invalid, isRecord, runSchema, show, type StandardSchema } from "../../support/mod.ts";
import { type Ark, arkLayout } from "./arktype.ts";
import { branchesOf, describeField, type JsonSchema, jsonSchemaOf } from "./json_schema.ts";
import { type Layout, toParsed } from "./layout.ts";
import { valibotLayout, type ValibotObject } from "./valibot.ts";
import { type Zod, zodLayout } from "./zod.ts";

/** The root of one side's JSON Schema and the object that it describes, or why there is none. */
function objectOf(schema: StandardSchema, side: "input" | "output"): JsonSchema | string {
  try {
    const root = jsonSchemaOf(schema, side);
    if (!root) return "it has no Standard JSON Schema";
    const [object, other] = branchesOf(root, root);
    return object?.properties && !other ? object : "its JSON Schema is not that of one object";
  } catch (error) {
    return `its JSON Schema failed with ${show(error instanceof Error ? error.message : error)}`;
  }
}

function standardLayout(schema: StandardSchema): Layout {
  const input = objectOf(schema, "input");
  if (typeof input === "string") {
    throw invalid(
      `Cannot tell the fields of this ${show(schema["~standard"].vendor)} schema: ${input}. ` +
        "Use an object schema of Valibot, Zod 4 or ArkType, or one that has a Standard JSON Schema",
    );
  }
  // Transforms often leave a library unable to say what comes out.
  const given = objectOf(schema, "output");
  const output = typeof given === "string" ? input : given;
  return {
    fields: new Map(
      Object.entries(input.properties!).map(([name, field]) => [
        name,
        describeField(
          [field, input],
          [output.properties![name] ?? {}, output],
          !input.required?.includes(name),
        ),
      ]),
    ),
    whole: async (row) => toParsed(await runSchema(schema, row)),
  };
}

/** Takes an object schema apart, as far as its library allows. */
export function layoutOf(schema: StandardSchema): Layout {
  const { vendor, validate } = schema?.["~standard"] ?? {};
  const valibot = vendor === "valibot" && "kind" in schema;
  if (valibot && isRecord((schema as ValibotObject).entries)) {
    return valibotLayout(schema as ValibotObject);
  }
  if (valibot || typeof validate !== "function") {
    throw invalid(
      `Expected a Valibot object schema, or one of Zod, ArkType or another Standard Schema ` +
        `library, got ${show(schema)}`,
    );
  }
  const known = vendor === "zod" && "_zod" in schema
    ? zodLayout(schema as Zod)
    : vendor === "arktype"
    ? arkLayout(schema as Ark)
    : undefined;
  return known ?? standardLayout(schema);
}
