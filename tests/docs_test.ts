// The code blocks of one page form one program, which is type-checked and run. A block marked
// `ts alone` is a program by itself and is only type-checked. `code; // => value` is asserted.
import { assert } from "@std/assert";
import { readdirSync } from "node:fs";
import { must, ROOT } from "./support/deno.ts";
import postgres from "postgres";
import { POSTGRES } from "./support/stores.ts";

const FENCE = /^```tsx?( alone)?\n(.*?)^```$/gms;
const OUT = `${ROOT}tests/.docs`;

/** What the manual uses of its runtime and of `pg`, whose types are not installed. */
const RUNTIME_TYPES = `declare module "pg";
declare module "node:sqlite" {
  export class DatabaseSync {
    constructor(path: string);
    exec(text: string): void;
    prepare(text: string): {
      all(...values: unknown[]): Record<string, unknown>[];
      get(...values: unknown[]): Record<string, unknown> | undefined;
      run(...values: unknown[]): unknown;
    };
  }
}
declare const Deno: {
  env: { get(name: string): string | undefined };
  serve(handler: (request: Request) => Response | Promise<Response>): unknown;
  cron(name: string, schedule: string, job: () => unknown): unknown;
};`;

function programs() {
  const under = (folder) =>
    readdirSync(ROOT + folder, { recursive: true }).map((f) => `${folder}/${f}`);
  const found = [];
  for (const file of ["README.md", ...under("docs"), ...under("src")]) {
    if (!/\.(md|tsx?)$/.test(file)) continue;
    const isPage = file.endsWith(".md");
    const text = Deno.readTextFileSync(ROOT + file);
    const blocks = [...(isPage ? text : text.replace(/^ *\* ?/gm, "")).matchAll(FENCE)];
    const joined = isPage ? blocks.filter(([, alone]) => !alone) : [];
    const name = file.replace(/\W/g, "_");
    if (joined.length) found.push({ name, code: joined.map((b) => b[2]).join("\n"), runs: true });
    for (const [index, block] of blocks.entries()) {
      if (!joined.includes(block)) {
        found.push({ name: name + index, code: block[2], runs: !block[1] });
      }
    }
  }
  return found;
}

function withAssertions(code) {
  return `import { deepStrictEqual as expectResult } from "node:assert";\n` +
    code.replace(/^( *)(.+); \/\/ => (.+)$/gm, "$1expectResult(($2) as unknown, $3);");
}

/** The SQL that lists.md prints must be what its own example makes. */
function shownSqlAssertion() {
  const [, shown] = /```sql\n(.*?)```/s.exec(Deno.readTextFileSync(`${ROOT}docs/lists.md`));
  const unspaced = JSON.stringify(shown.replace(/\s/g, ""));
  return `expectResult(toSqlText(visible).text.replace(/\\s/g, ""), ${unspaced});`;
}

Deno.test("the code in the README, the docs and JSDoc compiles and runs", async (t) => {
  const all = programs();
  assert(all.some(({ name }) => name === "README_md") && all.some(({ name }) => /^src/.test(name)));
  const sql = postgres(POSTGRES);
  await Deno.mkdir(OUT, { recursive: true });
  try {
    const path = ({ name }) => `${OUT}/${name}.tsx`;
    for (const program of all) {
      const more = program.name === "docs_lists_md" ? shownSqlAssertion() : "";
      await Deno.writeTextFile(path(program), withAssertions(program.code) + more);
    }
    await t.step("types", () => must(Deno.execPath(), ["check", ...all.map(path)]));
    for (const program of all.filter(({ runs }) => runs)) {
      await t.step(program.name, async () => {
        const database = program.name.toLowerCase();
        await sql`create database ${sql(database)}`;
        const env = { DATABASE_URL: POSTGRES.replace(/\w+$/, database) };
        await must(Deno.execPath(), ["run", "-A", path(program)], { env });
      });
    }
  } finally {
    await sql.end();
    await Deno.remove(OUT, { recursive: true });
  }
});

Deno.test("that code compiles against the npm package under the defaults of tsc --init", async () => {
  const folder = `${ROOT}tests/.docs_tsc`;
  const tsc = (...args) =>
    must(Deno.execPath(), ["run", "-A", `${ROOT}node_modules/typescript/lib/tsc.js`, ...args], {
      cwd: folder,
    });
  const write = (name, json) => Deno.writeTextFile(`${folder}/${name}`, JSON.stringify(json));
  await Deno.mkdir(folder, { recursive: true });
  try {
    // A package can import itself by name, so the programs get the declarations that an app would.
    await Deno.copyFile(`${ROOT}package.json`, `${folder}/package.json`);
    const build = `${ROOT}tsconfig.build.json`;
    await tsc("-p", build, "--emitDeclarationOnly", "--noCheck", "--outDir", "dist");
    await tsc("--init");
    for (const { name, code } of programs()) {
      await Deno.writeTextFile(`${folder}/${name}.tsx`, code);
    }
    await Deno.copyFile(`${ROOT}tests/types/optional.ts`, `${folder}/optional.ts`);
    await Deno.writeTextFile(`${folder}/runtime.d.ts`, RUNTIME_TYPES);
    await write("app.json", {
      extends: "./tsconfig.json",
      compilerOptions: { jsxImportSource: "hono/jsx", noEmit: true },
      include: ["*.ts", "*.tsx"],
    });
    await tsc("-p", "app.json");
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});

Deno.test("every link in the manual leads somewhere", () => {
  const pages = [
    "README.md",
    ...readdirSync(`${ROOT}docs`).filter((name) => name.endsWith(".md")).map((name) =>
      `docs/${name}`
    ),
  ];
  for (const page of pages) {
    const prose = Deno.readTextFileSync(ROOT + page).replace(/^```[^]*?^```/gm, "");
    for (const [, link] of prose.matchAll(/\]\((?!https?:)([^)]+)\)/g)) {
      const url = new URL(link, `file://${ROOT}${page}`);
      const headings = Deno.readTextFileSync(url).match(/(?<=^#+ ).*/gm) ?? [];
      const anchors = headings.map((text) =>
        `#${text.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-")}`
      );
      assert(!url.hash || anchors.includes(url.hash), `${page} links to ${link}`);
    }
  }
});
