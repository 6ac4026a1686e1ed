/**
 * `deno task publish [flags for deno publish]`: publishes a staged copy to JSR. The checkout itself
 * is marked unpublishable, for it would pin the versions in devDependencies, and would carry .tsx
 * files, which JSR's npm build does not compile.
 */
import { cpSync, readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import ts from "typescript";

const root = fileURLToPath(new URL("../", import.meta.url));
const manifest = async (name: string) => JSON.parse(await Deno.readTextFile(root + name));

async function deno(cwd: string, ...args: string[]): Promise<void> {
  const { success } = await new Deno.Command(Deno.execPath(), { args, cwd }).spawn().status;
  if (!success) throw new Error(`deno ${args[0]} failed`);
}

/** `deno publish` would refuse uncommitted changes, but cannot see them from the copy. */
async function requireCommitted(): Promise<void> {
  const { stdout } = await new Deno.Command("git", { args: ["status", "--short"], cwd: root })
    .output();
  if (stdout.length === 0) return;
  throw new Error("Cannot publish uncommitted changes: commit them, or pass --allow-dirty");
}

async function stageConfig(folder: string): Promise<void> {
  const { name, version, license, exports, compilerOptions } = await manifest("deno.json");
  const { dependencies, peerDependencies } = await manifest("package.json");
  // An npm: specifier cannot say "||", so JSR gets the first major version of each range.
  const imports = Object.fromEntries(
    Object.entries<string>({ ...dependencies, ...peerDependencies })
      .map(([name, range]) => [name, `npm:${name}@${range.split(" || ")[0]}`]),
  );
  const { jsx: _, jsxImportSource: __, ...options } = compilerOptions;
  await Deno.writeTextFile(
    `${folder}/deno.json`,
    JSON.stringify(
      { name, version, license, exports, imports, compilerOptions: options, lock: false },
      null,
      2,
    ),
  );
}

/** Copies the source, with each .tsx file as JavaScript beside its declarations. */
async function stageSource(folder: string, types: string): Promise<void> {
  const tsc = ["node_modules/typescript/lib/tsc.js", "-p", "tsconfig.build.json"];
  await deno(root, "run", "-A", ...tsc, "--emitDeclarationOnly", "--outDir", types);
  for (const name of ["mod.ts", "src", "migrations", "README.md", "LICENSE"]) {
    cpSync(root + name, `${folder}/${name}`, { recursive: true });
  }
  const write = (file: string, text: string) =>
    Deno.writeTextFile(`${folder}/${file}`, text.replace(/("\.\.?\/[^"\n]+)\.tsx"/g, '$1.js"'));
  for (const file of readdirSync(folder, { recursive: true, encoding: "utf8" })) {
    if (!/\.tsx?$/.test(file)) continue;
    const source = await Deno.readTextFile(`${folder}/${file}`);
    if (file.endsWith(".ts")) {
      await write(file, source);
      continue;
    }
    const stem = file.slice(0, -".tsx".length);
    const { outputText } = ts.transpileModule(source, {
      fileName: file,
      compilerOptions: {
        target: ts.ScriptTarget.ES2022,
        module: ts.ModuleKind.ESNext,
        jsx: ts.JsxEmit.ReactJSX,
        jsxImportSource: "hono/jsx",
        removeComments: true,
      },
    });
    const declarations = (await Deno.readTextFile(`${types}/${stem}.d.ts`))
      .replace(/^\/\*\* @jsx.*\n/gm, "");
    const pointer = `/* @ts-self-types="./${stem.split(/[\\/]/).at(-1)}.d.ts" */\n`;
    await write(`${stem}.js`, pointer + outputText);
    await write(`${stem}.d.ts`, declarations);
    await Deno.remove(`${folder}/${file}`);
  }
}

if (!Deno.args.includes("--allow-dirty")) await requireCommitted();
const scratch = await Deno.makeTempDir({ prefix: "postern-publish-" });
try {
  const folder = `${scratch}/package`;
  await stageSource(folder, `${scratch}/types`);
  await stageConfig(folder);
  await deno(folder, "publish", ...Deno.args);
} finally {
  await Deno.remove(scratch, { recursive: true });
}
