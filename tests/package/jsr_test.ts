import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { readdirSync, symlinkSync } from "node:fs";
import ts from "typescript";
import { must, ROOT, run } from "../support/deno.ts";

const read = async (name) => JSON.parse(await Deno.readTextFile(ROOT + name));

/** What `deno task publish` uploads, as caught by a stand-in for JSR that then refuses it. */
async function upload() {
  let tarball;
  const registry = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    async (request) => {
      if (request.method === "POST") tarball = await request.bytes();
      const isPackage = /\/packages\/authz$/.test(new URL(request.url).pathname);
      const status = isPackage ? 200 : request.method === "POST" ? 400 : 404;
      return Response.json({ code: "standIn", message: "Not a registry" }, { status });
    },
  );
  try {
    const { text } = await run(
      Deno.execPath(),
      ["task", "publish", "--allow-dirty", "--no-provenance", "--token", "none"],
      { env: { JSR_URL: `http://127.0.0.1:${registry.addr.port}` } },
    );
    assert(tarball, text);
    return tarball;
  } finally {
    await registry.shutdown();
  }
}

/** Like JSR's npm build: compiles .ts but not .tsx, and makes npm: specifiers bare. Returns those. */
async function buildForNpm(folder) {
  const dependencies = new Set();
  for (const file of readdirSync(folder, { recursive: true })) {
    if (!/\.(tsx?|js)$/.test(file)) continue;
    const source = (await Deno.readTextFile(`${folder}/${file}`))
      .replace(/"npm:\/?(@?[^@"]+)@([^/"]+)([^"]*)"/g, (_, name, range, path) => {
        dependencies.add(`${name}@${range}`);
        return `"${name}${path}"`;
      })
      .replace(/("\.\.?\/[^"\n]+)\.ts"/g, '$1.js"');
    if (/\.(tsx|d\.ts)$/.test(file)) continue;
    const compilerOptions = { target: "es2022", module: "esnext" };
    await Deno.writeTextFile(
      `${folder}/${file.replace(/\.ts$/, ".js")}`,
      file.endsWith(".js") ? source : ts.transpileModule(source, { compilerOptions }).outputText,
    );
  }
  return [...dependencies].sort();
}

const USE = `
import { Hono } from "hono";
import { createAuthz, createGuard, definePolicy, memoryStore } from "./mod.js";
import { adminConsole } from "./src/admin/mod.js";
import { requestAs } from "./src/testing/mod.js";

const authz = createAuthz({ policy: definePolicy({ resources: {} }), store: memoryStore() });
const guard = createGuard({ authz, user: () => null });
const app = new Hono().route("/admin", adminConsole({ guard, secret: "s".repeat(32) }));
console.log(await (await requestAs(app, { id: 1, superuser: true }, "/admin/groups/new")).text());
`;

Deno.test("JSR gets version ranges, and what its npm build would serve runs in Node", async () => {
  const folder = await Deno.makeTempDir();
  try {
    await Deno.writeFile(`${folder}/upload.tgz`, await upload());
    await must("tar", ["xzf", "upload.tgz"], { cwd: folder });
    assertEquals(
      readdirSync(`${folder}/migrations/sqlite`),
      readdirSync(`${ROOT}migrations/sqlite`),
    );
    const { dependencies, peerDependencies } = await read("package.json");
    const ranges = { ...dependencies, ...peerDependencies };
    assertEquals(
      await buildForNpm(folder),
      ["drizzle-orm", "hono", "postgres", "valibot"].map((name) =>
        `${name}@${/^\^\S+/.exec(ranges[name])[0]}`
      ),
    );
    const entries = Object.values((await read("deno.json")).exports)
      .map((path) => `import "${path.replace(/\.ts$/, ".js")}";`);
    await Deno.writeTextFile(`${folder}/package.json`, '{ "type": "module" }');
    await Deno.writeTextFile(`${folder}/use.js`, entries.join("\n") + USE);
    symlinkSync(`${ROOT}node_modules`, `${folder}/node_modules`);
    assertStringIncludes(await must("node", ["use.js"], { cwd: folder }), "<form");
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});

Deno.test("the checkout cannot be published as it is", async () => {
  const { success, text } = await run(Deno.execPath(), ["publish", "--dry-run", "--allow-dirty"]);
  assertEquals([success, /'publish' field is false/.test(text)], [false, true], text);
});
