import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { launch, must, run } from "../support/deno.ts";
import { PLAIN, testOn } from "../support/stores.ts";
import { TOKEN } from "../support/upstash_bridge.ts";

testOn(PLAIN, "the demo's own curl lines show an allow, a denial and why", async (place) => {
  const env = {
    PORT: "0",
    JOURNAL_KEY: "k".repeat(32),
    DATABASE_URL: "",
    UPSTASH_REDIS_REST_URL: "",
    UPSTASH_REDIS_REST_TOKEN: "",
  };
  if (place.kind === "postgres") env.DATABASE_URL = place.url;
  if (place.kind === "redis") {
    Object.assign(env, { UPSTASH_REDIS_REST_URL: place.url, UPSTASH_REDIS_REST_TOKEN: TOKEN });
  }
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
  assert(success && /seal: [1-9][^]*verify: \d{2}/.test(text) && text.includes("is intact"), text);
  const cut = await run(Deno.execPath(), [...maintain, `9:${"0".repeat(64)}`], options);
  assert(!cut.success && cut.text.includes("cut off"), cut.text);
});
