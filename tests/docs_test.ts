// The code blocks of one page form one program, which is type-checked and run. A block marked
// `ts alone` is a program by itself and is only type-checked. `code; // => value` is asserted.
import { assert } from "@std/assert";
import { readdirSync } from "node:fs";
import { must, ROOT } from "./support/deno.ts";
import postgres from "postgres";
import { POSTGRES } from "./support/stores.ts";

const FENCE = /^```tsx?( alone)?\n(.*?)^```$/gms;
const OUT = `${ROOT}tests/.docs`;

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

Deno.test("the code in the README, the docs and JSDoc compiles and runs", async (t) => {
  const all = programs();
  assert(all.some(({ name }) => name === "README_md") && all.some(({ name }) => /^src/.test(name)));
  const sql = postgres(POSTGRES);
  await Deno.mkdir(OUT, { recursive: true });
  try {
    const path = ({ name }) => `${OUT}/${name}.tsx`;
    for (const program of all) {
      await Deno.writeTextFile(path(program), withAssertions(program.code));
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

Deno.test("every link in the manual leads somewhere", () => {
  const pages = [
    "README.md",
    ...readdirSync(`${ROOT}docs`).filter((name) => name.endsWith(".md")).map((name) =>
      `docs/${name}`
    ),
  ];
  for (const page of pages) {
    for (
      const [, link] of Deno.readTextFileSync(ROOT + page).matchAll(/\]\((?!https?:)([^)]+)\)/g)
    ) {
      const url = new URL(link, `file://${ROOT}${page}`);
      const headings = Deno.readTextFileSync(url).match(/(?<=^#+ ).*/gm) ?? [];
      const anchors = headings.map((text) =>
        `#${text.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-")}`
      );
      assert(!url.hash || anchors.includes(url.hash), `${page} links to ${link}`);
    }
  }
});
