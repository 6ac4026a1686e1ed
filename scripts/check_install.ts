/** `deno task check:install`: installs the package outside the checkout, as the README says to. */
import { cpSync, existsSync } from "node:fs";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("../", import.meta.url));
const { devDependencies: versions } = JSON.parse(await Deno.readTextFile(`${root}package.json`));

async function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(command, { args, cwd }).output();
  const [out, errors] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  if (!success) throw new Error(`${command} ${args.join(" ")} failed in ${cwd}:\n${out}${errors}`);
  return out!.trim();
}

function expect(what: string, actual: unknown, expected: unknown): void {
  if (actual !== expected) throw new Error(`${what}: expected ${expected}, got ${actual}`);
}

/** A repository with the checkout's files as they are now, committed or not. */
async function copyCheckout(folder: string): Promise<void> {
  const files = await run(root, "git", "ls-files", "--cached", "--others", "--exclude-standard");
  for (const file of files.split("\n")) {
    if (existsSync(root + file)) cpSync(root + file, `${folder}/${file}`);
  }
  await run(folder, "git", "init");
  await run(folder, "git", "add", ".");
  await run(
    folder,
    "git",
    "-c",
    "user.name=check",
    "-c",
    "user.email=check@example.com",
    "commit",
    "-m",
    "Copy",
  );
}

const USE = `
import { createAuthz, definePolicy, memoryStore, resource, timeZone } from "@postern/authz";
import { adminConsole } from "@postern/authz/admin";
import { requestAs, unguardedRoutes } from "@postern/authz/testing";
import { createGuard } from "@postern/authz";
import app from "./quick_start.ts";

// Exported, so that their types must be nameable.
export const policy = definePolicy({ resources: { note: resource<{ id: string }>() } });
export const authz = createAuthz({ policy, store: memoryStore(), journal: {} });
export const guard = createGuard({ authz, user: () => null });
// @ts-expect-error This compiles only if the types did not resolve.
export const misspelt = () => guard.require("note.veiw");

app.route("/admin", adminConsole({ guard, secret: "s".repeat(32) }));
const asked = [["1", "editor"], ["1", "reader"], ["1", ""], ["2", "editor"]];
const answers = await Promise.all([
  ...asked.map(([id, user]) => app.request(\`/notes/\${id}\`, { headers: { "x-user": user! } })),
  requestAs(app, { id: 1, superuser: true }, "/admin/groups/new", { form: { name: "Sales" } }),
  requestAs(app, { id: 1, superuser: true }, "/admin/journal"),
]);
const midnight = timeZone("Asia/Kolkata").at(new Date("2026-01-01T18:30Z")).time;
console.log([...answers.map(({ status }) => status), unguardedRoutes(app).length, midnight].join(" "));
`;
const EXPECTED = "200 403 401 404 303 200 0 00:00:00";

async function tryApp(folder: string, source: string, hono: string = versions.hono): Promise<void> {
  await Deno.mkdir(folder);
  const quickStart = /```ts\n(.*?)```/s.exec(await Deno.readTextFile(`${root}README.md`))![1]!;
  const compilerOptions = {
    strict: true,
    declaration: true,
    target: "es2022",
    module: "nodenext",
    rewriteRelativeImportExtensions: true,
    skipLibCheck: true,
    outDir: "out",
  };
  await Deno.writeTextFile(`${folder}/package.json`, '{ "type": "module" }');
  await Deno.writeTextFile(`${folder}/quick_start.ts`, quickStart);
  await Deno.writeTextFile(`${folder}/use.ts`, USE);
  await Deno.writeTextFile(
    `${folder}/tsconfig.node.json`,
    JSON.stringify({ compilerOptions, files: ["use.ts"] }),
  );
  await run(
    folder,
    "npm",
    "install",
    source,
    `hono@${hono}`,
    `typescript@${versions.typescript}`,
  );

  const installed = (await run(folder, "npm", "ls", "--all", "--parseable")).split("\n");
  expect("copies of Hono", installed.filter((path) => path.endsWith("/hono")).length, 1);
  expect(
    "drivers installed",
    installed.filter((path) => /\/(postgres|redis)$/.test(path)).length,
    0,
  );
  await run(folder, "node", "node_modules/typescript/lib/tsc.js", "-p", "tsconfig.node.json");
  expect("Node", await run(folder, "node", "out/use.js"), EXPECTED);
  expect("Deno", await run(folder, Deno.execPath(), "run", "--check", "use.ts"), EXPECTED);
  console.log(
    `Works from ${source.replace(/\/.*\//, "…/")} with Hono ${hono} on Node ${await run(
      folder,
      "node",
      "-v",
    )} and Deno ${Deno.version.deno}`,
  );
}

const scratch = await Deno.makeTempDir({ prefix: "postern-install-" });
try {
  const copy = `${scratch}/postern`;
  await copyCheckout(copy);
  await tryApp(`${scratch}/from-git`, `git+file://${copy}`);
  await run(copy, "npm", "install");
  const tarball = (await run(copy, "npm", "pack")).split("\n").at(-1);
  await tryApp(`${scratch}/from-tarball`, `${copy}/${tarball}`);
  await tryApp(`${scratch}/on-hono-5`, `${copy}/${tarball}`, "5.0.3");
} finally {
  await Deno.remove(scratch, { recursive: true });
}
