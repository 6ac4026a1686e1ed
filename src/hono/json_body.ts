import { HTTPException } from "hono/http-exception";
import {
  checkKeys,
  isStorable,
  keysOfIssue,
  type OutputOf,
  runSchema,
  type StandardSchema,
} from "../support/mod.ts";
import { isJsonType, limitBody, mediaTypeOf, toMaxBytes } from "./body.ts";
import type { Context } from "./peer_types.ts";

const MAX_ISSUES = 20;

interface Issue {
  readonly field: string;
  readonly message: string;
}

function refusal(status: 400 | 413 | 415, message: string, issues?: Issue[]): HTTPException {
  const res = Response.json({ error: "invalid", message, issues }, { status });
  return new HTTPException(status, { message, res });
}

function decode(bytes: ArrayBuffer): string {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    throw refusal(400, "The body is not UTF-8. Save or send it in that encoding.");
  }
}

function parse(text: string): unknown {
  let storable = true;
  let body: unknown;
  try {
    body = JSON.parse(text, (_, value) => {
      storable &&= typeof value !== "string" || isStorable(value);
      return value;
    });
  } catch (error) {
    throw refusal(400, `The body is not valid JSON: ${(error as Error).message}`);
  }
  if (!storable) throw refusal(400, "The body has a NUL or a broken character. Remove it.");
  return body;
}

/**
 * Reads a request's JSON body, and gives what any Standard Schema makes of it. Otherwise it throws
 * an error that Hono answers with 400, 413 or 415 and `{ error: "invalid", message, issues? }`.
 *
 * ```ts
 * import { readJson } from "@postern/authz";
 * import { Hono } from "hono";
 * import * as v from "valibot";
 *
 * const order = v.object({ quantity: v.number() });
 * const app = new Hono().post("/", async (c) => c.json(await readJson(c, order)));
 * const headers = { "content-type": "application/json" };
 * (await app.request("/", { method: "POST", headers, body: "{}" })).status; // => 400
 * ```
 */
export async function readJson<S extends StandardSchema>(
  c: Context,
  schema: S,
  options: { readonly maxBytes?: number | undefined } = {},
): Promise<OutputOf<S>> {
  checkKeys(options, ["maxBytes"], "read JSON");
  const maxBytes = toMaxBytes(options.maxBytes);
  // Another site's form can send text that is valid JSON, but cannot send it under this type.
  if (!isJsonType(mediaTypeOf(c))) {
    throw refusal(415, "Send JSON, with the header Content-Type: application/json.");
  }
  const tooLarge = (): never => {
    throw refusal(413, `The body is over the limit of ${maxBytes} bytes.`);
  };
  await limitBody(c, maxBytes, tooLarge);
  const bytes = await c.req.arrayBuffer();
  if (bytes.byteLength > maxBytes) tooLarge();
  const result = await runSchema(schema, parse(decode(bytes)));
  if (!result.issues) return result.value as OutputOf<S>;
  const issues = result.issues.slice(0, MAX_ISSUES).map((issue) => ({
    field: keysOfIssue(issue).join("."),
    message: issue.message,
  }));
  const lines = issues.map(({ field, message }) => field ? `${field}: ${message}` : message);
  throw refusal(400, lines.join("; "), issues);
}
