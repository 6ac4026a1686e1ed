/** `deno task test [files and flags for deno test]`. */

const root = new URL("../", import.meta.url);

function deno(args: string[], options: Deno.CommandOptions = {}): Promise<Deno.CommandOutput> {
  return new Deno.Command(Deno.execPath(), { args, cwd: root, ...options }).output();
}

async function importMapFlags(): Promise<string[]> {
  const probe = await deno(["eval", 'import "@std/assert"'], {
    signal: AbortSignal.timeout(20_000),
  });
  if (probe.success) return [];
  console.log("JSR cannot be reached: using tests/support/assert.ts in place of @std/assert.");
  return ["--import-map", "tests/support/import_map.json"];
}

const targets = Deno.args.some((arg) => arg.startsWith("tests")) ? [] : ["tests"];
const { code } = await deno(
  ["test", "--allow-all", "--no-check", ...await importMapFlags(), ...targets, ...Deno.args],
  { stdout: "inherit", stderr: "inherit" },
);
Deno.exit(code);
