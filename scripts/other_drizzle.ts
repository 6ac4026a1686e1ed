/*
 * The other versions of Drizzle are tested in a copy of the project. Beside the usual one, Deno would
 * give the newest to every package that has Drizzle as a peer, such as better-auth.
 */
import { cpSync } from "node:fs";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";

export const DRIZZLES: Readonly<Record<string, string>> = { "0.44": "0.44.7", "1.0": "1.0.0-rc.6" };

/** Fills a folder with the project, and installs it there with this version of Drizzle. */
export async function copyWithDrizzle(root: URL, folder: string, name: string): Promise<void> {
  cpSync(fileURLToPath(root), folder, {
    recursive: true,
    filter: (path) => !/^(\.git|\.scratch|dist|node_modules)$/.test(basename(path)),
  });
  const manifest = JSON.parse(await Deno.readTextFile(`${folder}/package.json`));
  manifest.devDependencies["drizzle-orm"] = DRIZZLES[name];
  await Deno.writeTextFile(`${folder}/package.json`, JSON.stringify(manifest));
  const install = new Deno.Command(Deno.execPath(), { args: ["install", "--quiet"], cwd: folder });
  const { success, stderr } = await install.output();
  if (!success) {
    throw new Error(`Cannot install Drizzle ${name}: ${new TextDecoder().decode(stderr)}`);
  }
}
