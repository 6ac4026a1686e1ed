import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { launch, must, run } from "../support/deno.ts";
import { REMOTE, testOn } from "../support/stores.ts";
import { emptyDatabase, NO_DATABASE, SECRETS } from "../support/deployment.ts";

testOn(
  ["memory", ...REMOTE],
  "the demo's own curl lines show an allow, a denial and why",
  async (place) => {
    const env = { ...NO_DATABASE, ...SECRETS, ...await emptyDatabase(place), PORT: "0" };
    const { tasks } = JSON.parse(
      await Deno.readTextFile(new URL("../../deno.json", import.meta.url)),
    );
    const demo = await launch(tasks.demo.split(" ").slice(1), env, /curl .*why/);
    place.later(() => demo.stop());
    const lines = demo.output.match(/curl .*/g);
    const [allowed, denied, why] = await Promise.all(
      lines.map(async (line) => JSON.parse(await must("sh", ["-c", line]))),
    );
    assertEquals([allowed.name, denied.error], ["Climbing rope", "forbidden"]);
    assertStringIncludes(why.reason, "Active product lines cannot be deleted");
    if (place.kind === "memory") return;
    // The command line finds the demo's journal, so the demo did use this store.
    const maintain = tasks.maintain.split(" ").slice(1);
    const options = { env };
    const { success, text } = await run(Deno.execPath(), maintain, options);
    assert(
      success && /seal: [1-9][^]*verify: \d{2}/.test(text) && text.includes("is intact"),
      text,
    );
    const cut = await run(Deno.execPath(), [...maintain, `9:${"0".repeat(64)}`], options);
    assert(!cut.success && cut.text.includes("cut off"), cut.text);
  },
);
