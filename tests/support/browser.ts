import { assertEquals } from "@std/assert";
import { chromium } from "playwright-core";
import { createApp } from "../../examples/inventory/app.ts";
import { demoLogin, demoUser } from "../../examples/inventory/demo/login.tsx";
import { addSampleData } from "../../examples/inventory/demo/sample.ts";
import { createInventory } from "../../examples/inventory/inventory.ts";
import { inMemory } from "../../examples/inventory/storage.ts";
import { findProgram, skipping } from "./servers.ts";
import { findUser } from "../../examples/inventory/demo/users.ts";

const executablePath = Deno.env.get("CHROMIUM") ?? findProgram("chromium") ??
  findProgram("chromium-browser") ?? findProgram("google-chrome") ?? skipping("chromium");

const AXE = Deno.readTextFileSync(new URL(import.meta.resolve("axe-core/axe.min.js")));

export const SEAL_KEY = "k".repeat(32);

export async function demoApp(storage = inMemory(), options = {}) {
  await addSampleData(storage);
  const inventory = createInventory(storage);
  const settings = {
    inventory: () => inventory,
    secret: "s".repeat(32),
    user: demoUser,
    findUser,
    sealKey: SEAL_KEY,
    login: demoLogin,
  };
  return { ...inventory, app: createApp({ ...settings, ...options }) };
}

/** Set POSTERN_SCREENSHOTS to a folder to get a picture of each page that is inspected. */
export async function inspect(page, name) {
  const folder = Deno.env.get("POSTERN_SCREENSHOTS");
  if (folder) await page.screenshot({ path: `${folder}/${name}.png`, fullPage: true });
  // Most of a full run goes into describing the nodes that passed.
  const violations = await page.evaluate(
    `${AXE};axe.run({ resultTypes: ["violations"] }).then(({ violations }) => violations)`,
  );
  const serious = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
  assertEquals(serious.map(({ id, nodes }) => `${id}: ${nodes[0].html}`), [], name);
  assertEquals(
    await page.evaluate("document.documentElement.scrollWidth > innerWidth"),
    false,
    `${name} overflows`,
  );
}

/** A test with a real browser. `serve(app)` gives a URL, and `open(url, user)` a signed-in page. */
export function browserTest(name, run) {
  Deno.test(
    { name, ignore: !executablePath, sanitizeOps: false, sanitizeResources: false },
    async (t) => {
      const browser = await chromium.launch({
        executablePath,
        args: ["--disable-gpu", "--disable-quic"],
      });
      const [servers, faults] = [[], []];
      const serve = (app) => {
        servers.push(Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, app.fetch));
        return `http://127.0.0.1:${servers.at(-1).addr.port}`;
      };
      const open = async (url, user, options = {}) => {
        const context = await browser.newContext({
          baseURL: url,
          viewport: { width: 1200, height: 760 },
          ...options,
        });
        context.setDefaultTimeout(15_000);
        if (user) await context.addCookies([{ name: "demo_user", value: user, url }]);
        const page = await context.newPage();
        page.on("pageerror", (error) => faults.push(error.message));
        page.on("dialog", (dialog) => (faults.push("a dialog opened"), dialog.dismiss()));
        page.on(
          "console",
          (line) => /Content.Security/.test(line.text()) && faults.push(line.text()),
        );
        return page;
      };
      try {
        await run({ t, serve, open });
        assertEquals(faults, []);
      } finally {
        await browser.close();
        await Promise.all(servers.map((server) => server.shutdown()));
      }
    },
  );
}

/** Clicks something that leads to another page, and waits for that page. */
export async function follow(page, role, name) {
  await Promise.all([
    page.waitForEvent("load"),
    page.getByRole(role, { name, exact: true }).first().click(),
  ]);
}
