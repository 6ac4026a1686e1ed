import { assertEquals, assertThrows } from "@std/assert";
import * as v from "valibot";
import {
  createdStamp,
  createRecords,
  memoryTable,
  PosternError,
  updatedStamp,
} from "@postern/authz";
import { ruled } from "../support/fixtures.ts";

Deno.test("records that cannot work are refused when they are created", () => {
  const schema = v.object({ name: v.string() });
  const mistakes = [
    [{ schema: v.object({ id: v.string() }) }, 'field "id"'],
    [{ schema: v.object({ version: v.number() }), versionable: true }, 'field "version"'],
    [{ schema: v.pipe(schema, v.transform((row) => row)) }, "transform its fields"],
    [{ schema: v.string() }, "object schema"],
    [{ audited: true }, "unknown key"],
    [{ table: "products" }, "Expected a table"],
    [{ authz: ruled({}), resource: "prodct" }, 'did you mean "product"'],
  ];
  for (const [options, text] of mistakes) {
    assertThrows(
      () => createRecords({ table: memoryTable(), schema, ...options }),
      PosternError,
      text,
    );
  }
});

Deno.test("the stamps work by themselves", () => {
  const now = new Date(5);
  assertEquals(updatedStamp(ruled({}).for({ id: 7 }), now), { updatedBy: "7", updatedAt: now });
  assertEquals(createdStamp(null, now), {
    createdBy: null,
    createdAt: now,
    updatedBy: null,
    updatedAt: now,
  });
});
