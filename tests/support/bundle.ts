import { build, stop } from "esbuild";
import { ROOT } from "./deno.ts";

/** Tests and the package as one module, for another runtime. */
export async function bundle(contents, { plugins = [], ...options }) {
  const { exports } = JSON.parse(await Deno.readTextFile(`${ROOT}deno.json`));
  const entries = Object.entries(exports).map(([name, path]) => [name.slice(1), ROOT + path]);
  const paths = new Map([
    ...entries.map(([name, path]) => [`@postern/authz${name}`, path]),
    ["@std/assert", `${ROOT}tests/support/assert.ts`],
  ]);
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    write: false,
    format: "esm",
    plugins: [{
      name: "own-names",
      setup: (build) =>
        build.onResolve({ filter: /^@(postern|std)\// }, ({ path }) => ({ path: paths.get(path) })),
    }, ...plugins],
    ...options,
  }).finally(stop);
  return outputFiles[0].text;
}
