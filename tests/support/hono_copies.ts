import { cpSync } from "node:fs";

const PARTS = {
  "": "index.js",
  "/combine": "middleware/combine/index.js",
  "/streaming": "helper/streaming/index.js",
  "/html": "helper/html/index.js",
  "/jsx": "jsx/index.js",
  "/jsx/streaming": "jsx/streaming.js",
};

async function load(specifierOf) {
  const parts = Object.entries(PARTS).map(([path, file]) => import(specifierOf(path, file)));
  return Object.assign({}, ...await Promise.all(parts));
}

async function secondCopy() {
  const folder = await Deno.makeTempDir();
  try {
    cpSync(new URL(".", import.meta.resolve("hono")), folder, { recursive: true });
    return await load((_, file) => `file://${folder}/${file}`);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

const COPIES = {
  "Postern's own Hono": await load((path) => `hono${path}`),
  "a second copy of Hono": await secondCopy(),
  "Hono 4.10": await load((path) => `npm:hono@4.10.0${path}`),
  "Hono 5": await load((path) => `npm:hono@5.0.3${path}`),
};

/** Runs a test with each Hono that an app may bring. */
export function honoTest(name, run) {
  for (const [copy, hono] of Object.entries(COPIES)) {
    Deno.test(`${name} (${copy})`, () => run(hono));
  }
}
