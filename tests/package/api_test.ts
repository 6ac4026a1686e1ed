// After a change that only adds to the API, renew the snapshot with
//   POSTERN_WRITE_FIXTURES=1 deno task test tests/package/api_test.ts
import { assertEquals } from "@std/assert";
import ts from "typescript";
import { must, ROOT } from "../support/deno.ts";

const SNAPSHOT = `${ROOT}tests/fixtures/public_api.txt`;
const read = async (name) => JSON.parse(await Deno.readTextFile(ROOT + name));
const { exports: ENTRIES } = await read("deno.json");

/** Each entry point's names, and every declaration of the package that they lead to. */
function describe(folder) {
  const fileOf = (source) => `${folder}/${source.slice(2).replace(/\.ts$/, ".d.ts")}`;
  const options = { module: ts.ModuleKind.NodeNext, noLib: true, types: [] };
  const program = ts.createProgram(Object.values(ENTRIES).map(fileOf), options);
  const checker = program.getTypeChecker();
  const reached = new Set();
  const reach = (symbol) => {
    const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    for (const node of target.declarations ?? []) {
      const statement = ts.isVariableDeclaration(node) ? node.parent.parent : node;
      if (
        statement.parent && ts.isSourceFile(statement.parent) &&
        statement.parent.fileName.startsWith(folder)
      ) {
        reached.add(statement);
      }
    }
  };
  const names = Object.entries(ENTRIES).flatMap(([entry, source]) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(fileOf(source))))
      .map((symbol) => (reach(symbol), `${entry} exports ${symbol.name}`)).sort()
  );
  const visit = (node) => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol) reach(symbol);
    ts.forEachChild(node, visit);
  };
  for (const statement of reached) visit(statement);
  const printer = ts.createPrinter({ removeComments: true });
  const texts = [...reached].map((node) =>
    printer.printNode(ts.EmitHint.Unspecified, node, node.parent)
  );
  return [...names, ...texts.map((text) => text.replace(/^(export )?(declare )?/, "")).sort(), ""]
    .join("\n");
}

Deno.test("the public API, types included, is what the snapshot says", async () => {
  const folder = await Deno.makeTempDir();
  try {
    const tsc = ["run", "-A", "node_modules/typescript/lib/tsc.js", "-p", "tsconfig.build.json"];
    await must(Deno.execPath(), [...tsc, "--emitDeclarationOnly", "--outDir", folder]);
    const api = describe(folder);
    if (Deno.env.get("POSTERN_WRITE_FIXTURES")) await Deno.writeTextFile(SNAPSHOT, api);
    assertEquals(api.split("\n"), (await Deno.readTextFile(SNAPSHOT)).split("\n"));
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});

Deno.test("the npm package has the same version and entry points as the JSR one", async () => {
  const [npm, jsr] = [await read("package.json"), await read("deno.json")];
  const built = Object.entries(ENTRIES).map((
    [name, path],
  ) => [name, path.replace(/^\.(.*)\.ts$/, "./dist$1.js")]);
  assertEquals([npm.version, npm.exports], [jsr.version, Object.fromEntries(built)]);
});

Deno.test("the package's docs are complete", async () => {
  await must(Deno.execPath(), ["doc", "--lint", ...Object.values(ENTRIES)]);
});
