import type { Context } from "hono";
import { bodyLimit } from "hono/body-limit";
import { HTTPException } from "hono/http-exception";
import { checkInteger, isRecord } from "../support/mod.ts";

/** The fields that a request sent. */
export interface Submission {
  /** Strings, files, or whatever JSON had. */
  values(name: string): readonly unknown[];
  /** Whether JSON left the field out. A browser's form cannot: it sends nothing for "none". */
  omits(name: string): boolean;
  /** Whether the field was sent at all, be it empty. */
  has(name: string): boolean;
  /** All that was sent, for `JSON.stringify`. A file stands as its name and size. */
  content(): unknown;
}

export function toMaxBytes(maxBytes = 1024 * 1024): number {
  return checkInteger(maxBytes, "maxBytes", 1, Number.MAX_SAFE_INTEGER);
}

export function mediaTypeOf(c: Context): string {
  return (c.req.header("content-type") ?? "").split(";")[0]!.trim().toLowerCase();
}

export function isFormType(type: string): boolean {
  return type === "application/x-www-form-urlencoded" || type === "multipart/form-data";
}

export function isJsonType(type: string): boolean {
  return /^application\/(.+\+)?json$/.test(type);
}

/** Stops reading at the limit, unless the body has been read already. */
export async function limitBody(c: Context, maxSize: number, onError: () => never): Promise<void> {
  if (!c.req.raw.bodyUsed) await bodyLimit({ maxSize, onError })(c, async () => {});
}

function fromForm(data: FormData | URLSearchParams): Submission {
  // jQuery sends a list as `name[]`, and a byte-order mark joins the name of the first field.
  const values = (name: string) =>
    [`\ufeff${name}`, name, `${name}[]`].flatMap((key) => data.getAll(key));
  return {
    values,
    has: (name) => values(name).length > 0,
    omits: () => false,
    content() {
      const fields: unknown[] = [];
      data.forEach((value: string | File, name: string) =>
        fields.push([name, typeof value === "string" ? value : [value.name, value.size]])
      );
      return fields;
    },
  };
}

/** Reads a GET's query, or a form or JSON body. Hono keeps the body, so it can be read again. */
export async function readSubmission(c: Context, maxBytes: number): Promise<Submission> {
  if (c.req.method === "GET" || c.req.method === "HEAD") {
    return fromForm(new URL(c.req.url).searchParams);
  }
  const tooLarge = (): never => {
    throw new HTTPException(413, { message: `The body is over the limit of ${maxBytes} bytes` });
  };
  const malformed = (what: string): never => {
    throw new HTTPException(400, { message: `The body is not ${what}` });
  };
  await limitBody(c, maxBytes, tooLarge);

  // The sizes are checked again, since a reader with a higher limit may have come first.
  const type = mediaTypeOf(c);
  if (isFormType(type)) {
    const data = await c.req.formData().catch(() => malformed(`valid ${type}`));
    let size = 0;
    data.forEach((value, name) =>
      size += name.length + (typeof value === "string" ? value.length : value.size)
    );
    return size > maxBytes ? tooLarge() : fromForm(data);
  }
  const text = await c.req.text();
  if (text.length > maxBytes) tooLarge();
  if (!isJsonType(type)) {
    if (!text) return fromForm(new FormData());
    throw new HTTPException(415, { message: "Send a form, multipart or JSON body" });
  }
  const body: unknown = await c.req.json().catch(() => malformed("valid JSON"));
  if (!isRecord(body)) return malformed("a JSON object");
  const omits = (name: string) => !Object.hasOwn(body, name);
  return {
    values: (name) => omits(name) ? [] : [body[name]].flat(),
    omits,
    has: (name) => !omits(name),
    content: () => body,
  };
}
