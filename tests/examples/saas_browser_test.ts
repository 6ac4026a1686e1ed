import { assertEquals, assertStringIncludes } from "@std/assert";
import { PASSWORD } from "../../examples/saas/sample.ts";
import { browserTest, follow, inspect } from "../support/browser.ts";
import { startSaas } from "../support/saas.ts";

browserTest(
  "the tracker's pages work in a browser, light, dark and on a phone",
  async ({ open }) => {
    const saas = await startSaas();
    try {
      const page = await open(saas.origin);
      const look = async (name) => {
        await inspect(page, `saas-${name}`);
        await page.emulateMedia({ colorScheme: "dark" });
        await page.setViewportSize({ width: 360, height: 700 });
        await inspect(page, `saas-${name}-phone`);
        await page.emulateMedia({ colorScheme: "light" });
        await page.setViewportSize({ width: 1000, height: 700 });
      };
      await page.goto("/keys");
      await page.getByLabel("Email").fill("admin@example.com");
      await page.getByLabel("Password").fill("wrong");
      await follow(page, "button", "Sign in");
      await look("login");
      await page.getByLabel("Password").fill(PASSWORD);
      await follow(page, "button", "Sign in");
      assertEquals(await page.textContent("h1"), "API keys");
      await page.getByLabel("Name").fill("Backup");
      await follow(page, "button", "Create key");
      await look("keys");

      await follow(page, "link", "Home");
      await look("home");
      await follow(page, "link", "North Studio");
      await look("org");
      await page.getByLabel("Name").fill("<i>Launch</i>");
      await page.getByLabel("Budget").fill("2500");
      await page.getByLabel("Private").check();
      await follow(page, "button", "Add project");
      assertEquals(await page.textContent("h1"), "<i>Launch</i>");
      for (const title of ["Book the hall", "Send the invitations"]) {
        await page.getByLabel("New task").fill(title);
        await follow(page, "button", "Add task");
      }
      await follow(page, "button", "Finish Book the hall");
      assertEquals(await page.textContent("s"), "Book the hall");
      await look("project");

      await follow(page, "link", "Sharing");
      await page.locator(".postern-share [name=user]").fill("guest@example.com");
      await page.locator(".postern-share [name=role]").selectOption("viewer");
      await follow(page, "button", "Give access");
      assertStringIncludes(await page.textContent(".messages"), "Gave Guest the role Viewer");
      await look("sharing");
      await follow(page, "link", "Settings");
      await look("settings");
      await follow(page, "link", "All projects");
      await follow(page, "link", "People");
      await look("people");
      await follow(page, "link", "Activity");
      await look("activity");
      await follow(page, "link", "Console");
      await inspect(page, "saas-console");
      await page.goto("/");

      await follow(page, "button", "Sign out Admin");
      await follow(page, "link", "Create an account");
      await page.getByLabel("Name").fill("Founder");
      await page.getByLabel("Email").fill("founder@example.com");
      await page.getByLabel("Password").fill(PASSWORD);
      await follow(page, "button", "Create an account");
      await page.getByLabel("Name").fill("East Labs");
      await follow(page, "button", "Create");
      assertEquals(await page.textContent("h1"), "East Labs");
    } finally {
      await saas.stop();
    }
  },
);
