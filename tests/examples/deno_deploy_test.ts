import { assert, assertStringIncludes } from "@std/assert";
import { launch, run } from "../support/deno.ts";
import { emptyDatabase, exercise, NO_DATABASE, prepare, SECRETS } from "../support/deployment.ts";
import { freePort } from "../support/servers.ts";
import { REMOTE, testOn } from "../support/stores.ts";

const MAIN = "examples/deno-deploy/main.ts";

testOn(
  REMOTE,
  "the Deno Deploy example runs with only its port, its database and the environment",
  async (place) => {
    const settings = await emptyDatabase(place);
    const inventory = await prepare(place, settings);
    const port = freePort();
    const flags = [
      "--no-prompt",
      "--allow-env",
      `--allow-net=127.0.0.1:${port},${new URL(place.url).host}`,
    ];
    const env = { ...NO_DATABASE, ...SECRETS, ...settings, HOST: "127.0.0.1", PORT: `${port}` };
    const server = await launch(["run", ...flags, MAIN], env, /Listening/);
    place.later(() => server.stop());
    await exercise((path, init) => fetch(`http://127.0.0.1:${port}${path}`, init), inventory);
  },
);

Deno.test("the Deno Deploy example refuses to start without its secrets or a database", async () => {
  for (
    const [missing, text] of [[{ APP_SECRET: "short" }, "Set APP_SECRET"], [{}, "Set DATABASE_URL"]]
  ) {
    const env = { ...NO_DATABASE, ...SECRETS, ...missing };
    const result = await run(Deno.execPath(), ["run", "--no-prompt", "--allow-env", MAIN], { env });
    assert(!result.success);
    assertStringIncludes(result.text, text);
  }
});
