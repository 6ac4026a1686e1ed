import { Hono } from "hono";

export function urlencoded(fields, headers = {}) {
  const pairs = Object.entries(fields).flatMap(([name, value]) =>
    [value].flat().map((one) => [name, one])
  );
  return {
    method: "POST",
    headers: { "content-type": "application/x-www-form-urlencoded", ...headers },
    body: new URLSearchParams(pairs).toString(),
  };
}

export async function bound(definition, init, use = {}) {
  let form;
  const app = new Hono().onError((error) => Promise.reject(error))
    .all("/", async (c) => (form = await definition.bind(c, use), c.body(null)));
  await app.request("/", init);
  return form;
}

/** The cookies that a response sets, as a request would send them back. */
export function cookiesOf(response) {
  return response.headers.getSetCookie().map((cookie) => cookie.split(";")[0]).join("; ");
}

export function json(body) {
  return { method: "POST", headers: { "content-type": "application/json" }, body };
}

/** A schema as a library that Postern does not know would offer it: the standard's properties alone. */
export function opaque(schema) {
  const { validate, jsonSchema } = schema["~standard"];
  return { "~standard": { version: 1, vendor: "other", validate, jsonSchema } };
}
