import { assertEquals, assertStringIncludes } from "@std/assert";
import { browserTest, follow, inspect } from "../support/browser.ts";
import { PREFIX, trackerConsole } from "../support/console.ts";

const DEVICES = {
  desk: {},
  phone: { viewport: { width: 375, height: 700 }, colorScheme: "dark" },
};

const STAFF_SCREENS = {
  objects: "/objects?resource=project&q=project",
  project: "/objects/view?resource=project&id=12",
  person: "/members/view?id=viewer",
  "give-where": "/grants/role?user=new&q=north",
  "give-role": "/grants/role?user=future&resource=org&object=1",
  "staff-roles": "/roles",
  "who-can": "/grants/holders?permission=project.view&object=12",
  "why-role": "/why?user=viewer&permission=task.view&object=121",
};

for (const [device, options] of Object.entries(DEVICES)) {
  browserTest(
    `a tenant's administrator does their work on a ${device}`,
    async ({ t, serve, open }) => {
      const c = await trackerConsole();
      const url = serve(c.app);
      const page = await open(url, "owner", options);
      const look = (name) => inspect(page, `${device}-${name}`);
      const said = async (text) => assertStringIncludes(await page.textContent("main"), text);
      const give = async (person, label) => {
        await page.getByLabel("Person", { exact: true }).fill(person);
        await page.getByLabel("Role", { exact: true }).selectOption({ label });
        await follow(page, "button", "Give access");
      };

      await t.step("onboarding is a name, a role and a click", async () => {
        await page.goto(PREFIX);
        await give("New colleague", "Member");
        assertEquals(await c.held("new"), ["member 1"]);
        await look("tenant-people");
        await page.getByLabel("change the access of New colleague").click();
        await follow(page, "button", "Change to Viewer");
        assertEquals(await c.held("new"), ["viewer 1"]);
      });

      await t.step("a custom role is made and given", async () => {
        await follow(page, "link", "Roles");
        await follow(page, "link", "New role");
        await page.getByLabel("Name").fill("Accountant");
        await page.getByLabel("Viewer").check();
        await page.getByLabel("See and set budgets").check();
        await look("tenant-role-new");
        await follow(page, "button", "Create");
        await look("tenant-roles");
        await follow(page, "link", "People");
        await give("one@example.com", "Accountant");
        assertEquals([
          await c.may("one", "project.budget", 11),
          await c.may("one", "project.budget", 21),
        ], [true, false]);
      });

      await t.step(
        "a private project is shared until a time, with one of two namesakes",
        async () => {
          await follow(page, "link", "Objects");
          await follow(page, "link", "Project 12");
          await page.getByLabel("Expires", { exact: true }).fill("2099-01-01");
          await page.getByLabel("Time of day").fill("12:00");
          await give("namesake", "Viewer");
          await look("tenant-share-doubt");
          await page.getByLabel("two@example.com").check();
          await follow(page, "button", "Give access");
          await said("Until 2099-01-01 12:00");
          assertEquals([
            await c.may("two", "project.view", 12),
            await c.may("one", "project.view", 12),
          ], [true, false]);
          await give("New colleague", "Member");
        },
      );

      await t.step("offboarding shows what goes, and removes it", async () => {
        await follow(page, "link", "People");
        await page.getByLabel("change the access of New colleague").click();
        await follow(page, "button", "Remove…");
        await look("tenant-remove");
        await follow(page, "link", "New colleague");
        await look("tenant-person");
        await follow(page, "link", "Offboard");
        await said("Project 12");
        await look("tenant-offboard");
        await follow(page, "button", "Remove their access");
        assertEquals(await c.held("new"), []);
        await follow(page, "link", "History");
        await said(
          "North owner removed the stored grants of New colleague within organisation “North”.",
        );
        await look("tenant-history");
      });

      await t.step("the staff's pages about roles are accessible", async () => {
        const staff = await open(url, "root", options);
        for (const [name, path] of Object.entries(STAFF_SCREENS)) {
          await staff.goto(PREFIX + path);
          await inspect(staff, `${device}-${name}`);
        }
      });
    },
  );
}
