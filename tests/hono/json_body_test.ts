import { assertEquals, assertMatch } from "@std/assert";
import { Hono } from "hono";
import * as v from "valibot";
import * as z from "zod";
import { readJson } from "@postern/authz";

const SCHEMAS = {
  Valibot: v.object({ name: v.string(), tags: v.optional(v.array(v.string())) }),
  Zod: z.object({ name: z.string(), tags: z.array(z.string()).optional() }),
};

for (const [library, schema] of Object.entries(SCHEMAS)) {
  Deno.test(`a JSON body is read with ${library}, or refused with its cause`, async () => {
    const app = new Hono().post(
      "/",
      async (c) => c.json(await readJson(c, schema, { maxBytes: 100 })),
    );
    const post = async (body, type = "application/json") => {
      const response = await app.request("/", {
        method: "POST",
        body,
        headers: { "content-type": type },
      });
      return [response.status, await response.json()];
    };
    assertEquals(await post('\ufeff{"name":"Café","other":1}'), [200, { name: "Café" }]);
    const [status, { error, issues }] = await post('{"name":1,"tags":["a",2]}');
    assertEquals([status, error, issues.map(({ field }) => field)], [400, "invalid", [
      "name",
      "tags.1",
    ]]);
    for (
      const [expected, ...sent] of [
        [/^400 .*not UTF-8/, Uint8Array.from('{"name":"Café"}', (letter) => letter.charCodeAt(0))],
        [/^400 .*not valid JSON/, '{"name":'],
        [/^400 .*not valid JSON/, ""],
        [/^400 .*NUL/, '{"name":"\\u0000"}'],
        [/^400 .*broken/, '{"name":"\\ud800"}'],
        [/^413 .*100 bytes/, JSON.stringify({ name: "é".repeat(60) })],
        [/^415 .*Content-Type/, '{"name":"Shop"}', "text/plain"],
      ]
    ) {
      const [status, { message }] = await post(...sent);
      assertMatch(`${status} ${message}`, expected);
    }
  });
}
