import { assert, assertEquals } from "@std/assert";
import { Hono } from "hono";
import { PosternError } from "@postern/authz";
import { journalled } from "../support/journalled.ts";

const { authz } = journalled();
const { journal } = authz;

Deno.test("a malformed cursor, limit or filter is a 400", async () => {
  const paging = [{ cursor: "%" }, { cursor: "" }, { cursor: btoa("[1]") }, { limit: NaN }, {
    limit: 0,
  }, { limit: 1001 }];
  const filters = [{ cursor: btoa('["x","y"]') }, { from: new Date("soon") }, { userId: "" }, {
    objectId: "\0",
  }, { search: "x".repeat(2000) }];
  const calls = [
    ...paging.map((options) => () => authz.groups.list(options)),
    ...[...paging, ...filters].map((options) => () => journal.query(options)),
    () => authz.groups.list({ search: "\0" }),
    () => journal.export({ format: "xml" }),
  ];
  for (const call of calls) {
    let error;
    const app = new Hono().use((c, next) => next().then(() => void (error = c.error)));
    const response = await app.get("/", async (c) => c.json(await call())).request("/");
    assert(error instanceof PosternError);
    assertEquals([response.status, error.code, error.name], [400, "invalid", "PosternError"]);
    assertEquals(await response.json(), { error: "invalid", message: error.message });
  }
});

Deno.test("a wrong type or an unknown option is the program's fault, and has no response", async () => {
  for (
    const options of [{ cursor: {} }, { limit: "10" }, { from: "2020" }, { userId: {} }, {
      cursr: "",
    }]
  ) {
    const error = await journal.query(options).catch((error) => error);
    assertEquals([error.code, "getResponse" in error], ["invalid", false]);
  }
});
