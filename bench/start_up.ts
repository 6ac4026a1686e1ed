/* What the package costs before it has answered anything: bytes, and time to load. */
import { fileURLToPath, pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { build, type BuildOptions, stop } from "esbuild";
import { releaseFolder } from "../tests/support/released.ts";
import { findProgram, skipping } from "../tests/support/servers.ts";
import { expectSame, type Figure, median, output, range, within } from "./measure.ts";

const ROOT = fileURLToPath(new URL("../", import.meta.url));

const SHARED = `
  import { Hono } from "hono";
  const invoices = new Map([["1", { id: 1, tenant: "acme" }], ["2", { id: 2, tenant: "other" }]]);
  const user = { id: "buyer", tenant: "acme" };`;

const BARE = `${SHARED}
  export default new Hono().get("/invoices/:id", (c) => {
    const invoice = invoices.get(c.req.param("id"));
    if (!invoice) return c.notFound();
    return invoice.tenant === user.tenant ? c.json(invoice) : c.text("Forbidden", 403);
  });`;

const GUARDED = `${SHARED}
  import { createAuthz, createGuard, definePolicy, resource, where } from "./mod.ts";
  const policy = definePolicy({
    resources: { invoice: resource() },
    baseline: { signedIn: ["invoice.view"] },
  }).rules({ "invoice.view": where({ tenant: (user) => user.tenant }) });
  const guard = createGuard({
    authz: createAuthz({ policy }),
    user: () => user,
    load: { invoice: (id) => invoices.get(id) },
  });
  export default new Hono()
    .get("/invoices/:id", guard.require(["invoice.view", "id"]), (c) => c.json(c.var.invoice));`;

/** Node loads `Request` and `Response` on first use. That would hide the rest, so it comes first. */
const FIRST_REQUEST = `
  await new Response(await new Request("http://localhost", { method: "PUT", body: "" }).text()).text();
  const start = performance.now();
  const { default: app } = await import(process.argv[1]);
  const ask = (id) => app.fetch(new Request("http://localhost/invoices/" + id));
  const text = await (await ask(1)).text();
  const ms = performance.now() - start;
  console.log(JSON.stringify([ms, text, (await ask(2)).status, (await ask(3)).status]));`;

const ENGINE = `
  export {
    allOf, anyOf, createAuthz, createGuard, definePolicy, granted, inGroup, not, resource, userType,
    where,
  } from "./mod.ts";
  export { postgresStore } from "./src/stores/postgres/mod.ts";`;

async function bundle(contents: string, options: BuildOptions = {}): Promise<Uint8Array> {
  const stdin = { contents, resolveDir: ROOT };
  const { outputFiles } = await build(
    { ...options, stdin, bundle: true, minify: true, format: "esm", write: false },
  ).finally(stop);
  return outputFiles![0]!.contents;
}

/** The median nanoseconds of two programs that time themselves, run in turns. */
async function inTurns(
  rounds: number,
  runs: readonly [() => Promise<number>, () => Promise<number>],
): Promise<[number, number]> {
  const samples: [number[], number[]] = [[], []];
  for (const round of range(rounds + 1)) {
    for (const at of round % 2 ? [0, 1] : [1, 0]) samples[at]!.push(await runs[at]!() * 1e6);
  }
  return [median(samples[0].slice(1)), median(samples[1].slice(1))];
}

async function coldStart(): Promise<Figure[]> {
  const node = findProgram("node") ?? skipping("nodejs");
  if (!node) return [];
  const folder = await Deno.makeTempDir({ prefix: "postern-" });
  try {
    await Deno.writeFile(`${folder}/guarded.mjs`, await bundle(GUARDED));
    await Deno.writeFile(`${folder}/bare.mjs`, await bundle(BARE));
    const run = (name: string) => async () => {
      const file = pathToFileURL(`${folder}/${name}.mjs`).href;
      const [ms, ...answers] = JSON.parse(
        await output(node, ["--input-type=module", "-e", FIRST_REQUEST, file]),
      );
      expectSame("Cold start", {
        expected: ['{"id":1,"tenant":"acme"}', 403, 404],
        [name]: answers,
      });
      return ms;
    };
    const [guarded, bare] = await inTurns(21, [run("guarded"), run("bare")]);
    const version = (await output(node, ["--version"])).trim().slice(1);
    const work = `Loading a bundle and answering its first guarded request, in Node ${version}`;
    return [within(work, guarded, "bare Hono", bare, 1.5)];
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

async function size(): Promise<Figure> {
  const { length } = gzipSync(await bundle(ENGINE, { external: ["hono", "hono/*"] }), { level: 9 });
  return {
    work: "Engine, guard and Postgres store, minified and gzipped",
    measured: `${(length / 1000).toFixed(1)} KB`,
    goal: { text: "at most 67 KB", met: length <= 67_000 },
  };
}

async function importTime(): Promise<Figure> {
  const run = (folder: string) => async () => {
    // Read at run time, so that Deno cannot load the modules before the clock starts.
    const code = `const start = performance.now();
      await import(Deno.args[0]);
      console.log(performance.now() - start);`;
    const entry = pathToFileURL(`${folder}/mod.ts`).href;
    return Number(await output(Deno.execPath(), ["eval", code, entry]));
  };
  const [now, before] = await inTurns(7, [run(ROOT.slice(0, -1)), run(await releaseFolder())]);
  const work = "Importing the package unbundled in Deno, with what it uses of Hono and Valibot";
  return within(work, now, "the last release", before);
}

export async function startUp(): Promise<Figure[]> {
  return [...await coldStart(), await size(), await importTime()];
}
