import { must } from "./support/deno.ts";

Deno.test("mistakes in names, fields and objects are compile errors, and nothing else is", async () => {
  await must(Deno.execPath(), ["check", "tests/types"]);
});
