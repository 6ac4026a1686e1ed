import { assertEquals } from "@std/assert";

/** Each folder may import those before it in this list, except as `NARROWER` says. */
const LAYERS = [
  "support",
  "policy",
  "storage",
  "directory",
  "access",
  "delegation",
  "journal",
  "authz",
  "records",
  "sql",
  "untyped_sql",
  "stores",
  "checked",
  "better_auth",
  "hono",
  "ui",
  "admin",
  "testing",
];

const NARROWER = {
  journal: ["support", "policy", "storage", "directory", "access"],
  testing: ["support", "policy", "storage", "directory", "access", "authz", "stores", "hono"],
  sql: ["support", "policy", "storage"],
  untyped_sql: ["support", "policy", "sql"],
  stores: ["support", "policy", "storage", "sql", "untyped_sql", "stores"],
  hono: ["support", "policy", "storage", "directory", "access", "journal", "authz"],
  better_auth: ["support", "policy", "storage", "directory", "access", "journal", "authz"],
  // With the root: the console uses only what an app could.
  admin: ["support"],
  ui: ["support", "policy", "storage", "access", "records", "hono"],
};

/** The folders that are built on a store. */
const BUILT_ON = {
  "stores/drizzle": ["stores/postgres", "stores/sqlite"],
  checked: ["stores/drizzle"],
};

const ROOT = new URL("../../", import.meta.url);

function* sources(folder) {
  for (const { name, isDirectory } of Deno.readDirSync(new URL(folder, ROOT))) {
    if (isDirectory) yield* sources(`${folder}${name}/`);
    else if (/\.tsx?$/.test(name)) yield folder + name;
  }
}

function importsOf(file) {
  const url = new URL(file, ROOT);
  return [...Deno.readTextFileSync(url).matchAll(/\b(?:from|import) ?\(?"(\.[^"]+)"/g)]
    .map(([, path]) => new URL(path, url).href.slice(ROOT.href.length));
}

const folderOf = (file) => /^src\/(stores\/[^/]+|[^/]+)\//.exec(file)?.[1];
const layerOf = (folder) => folder.split("/")[0];

function faultOf(file, target) {
  const [from, to] = [folderOf(file), folderOf(target)];
  if (target === "mod.ts") return from === "admin" ? undefined : "only the console uses the root";
  if (!LAYERS.includes(layerOf(from ?? "")) || !to) return "it is in no known folder";
  if (from === to) return target === `src/${to}/mod.ts` ? "it is its own folder's door" : undefined;
  // A store's mod.ts is public, so what another store needs beyond it goes through a second door.
  if (target === `src/${to}/internal.ts` && BUILT_ON[from]?.includes(to)) return undefined;
  if (target !== `src/${to}/mod.ts`) return `enter ${to}/ through its mod.ts`;
  if (layerOf(from) === "stores" && layerOf(to) === "stores") {
    return BUILT_ON[from]?.includes(to) ? undefined : "stores do not know each other";
  }
  const allowed = NARROWER[layerOf(from)] ?? LAYERS.slice(0, LAYERS.indexOf(layerOf(from)));
  return allowed.includes(layerOf(to)) ? undefined : `${from}/ may not use ${to}/`;
}

Deno.test("imports run one way, types included, and enter a folder through its mod.ts", () => {
  const faults = [...sources("src/")].flatMap((file) =>
    importsOf(file).flatMap((target) => {
      const fault = faultOf(file, target);
      return fault ? [`${file} imports ${target}: ${fault}`] : [];
    })
  );
  assertEquals(faults, []);
});

/** One circle of imports, if there is any. */
function circleIn(files, imports) {
  const cleared = new Set();
  function from(file, way) {
    if (way.includes(file)) return [...way.slice(way.indexOf(file)), file];
    if (cleared.has(file)) return undefined;
    for (const next of imports(file)) {
      const circle = from(next, [...way, file]);
      if (circle) return circle;
    }
    cleared.add(file);
  }
  return files.map((file) => from(file, [])).find(Boolean);
}

Deno.test("no files import each other in a circle, types included", () => {
  assertEquals(circleIn([...sources("src/")], importsOf), undefined);
  const knot = { a: ["b", "c"], b: [], c: ["b", "d"], d: ["a"] };
  assertEquals(circleIn(["b", "c"], (file) => knot[file]), ["c", "d", "a", "c"]);
});

Deno.test("the check of the layout notices each kind of fault", () => {
  for (
    const [file, target] of [
      ["src/policy/a.ts", "src/access/mod.ts"],
      ["src/access/a.ts", "src/policy/compile.ts"],
      ["src/stores/redis/a.ts", "src/authz/mod.ts"],
      ["src/stores/redis/a.ts", "src/stores/memory/mod.ts"],
      ["src/stores/redis/a.ts", "src/stores/sqlite/internal.ts"],
      ["src/testing/a.ts", "src/stores/postgres/internal.ts"],
      ["src/stores/drizzle/a.ts", "src/stores/postgres/driver.ts"],
      ["src/ui/a.ts", "src/journal/mod.ts"],
      ["src/hono/a.ts", "mod.ts"],
      ["src/admin/a.ts", "src/hono/mod.ts"],
      ["src/misc/a.ts", "src/support/mod.ts"],
    ]
  ) assertEquals(typeof faultOf(file, target), "string", `${file} to ${target}`);
  assertEquals(importsOf("src/hono/guard.ts").includes("src/access/mod.ts"), true);
});
