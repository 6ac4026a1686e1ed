import { assertEquals, assertStringIncludes } from "@std/assert";
import { browserTest, follow, inspect } from "../support/browser.ts";
import { connectSqlite } from "../support/sqlite.ts";
import { studio } from "../support/studio.tsx";

const DEVICES = {
  desk: {},
  phone: { viewport: { width: 375, height: 700 }, colorScheme: "dark" },
};

async function withStudio(run) {
  const endings = [];
  const place = {
    kind: "sqlite",
    later: (end) => endings.unshift(end),
    connect: () => connectSqlite(place, "studio", {}),
  };
  try {
    await run(await studio(place));
  } finally {
    for (const end of endings) end();
  }
}

const visible = async (page, selector = "main") =>
  (await page.locator(selector).innerText()).replace(/\s+/g, " ");

for (const [device, options] of Object.entries(DEVICES)) {
  browserTest(
    `members that are rows are administered on a ${device}`,
    ({ t, serve, open }) =>
      withStudio(async (w) => {
        const url = serve(w.app);
        const page = await open(url, "admin", options);
        const look = (name, on = page) => inspect(on, `${device}-rows-${name}`);
        const said = async (text, on = page) => assertStringIncludes(await visible(on), text);

        await t.step("a role is changed from its menu", async () => {
          await page.goto("/admin");
          await said("Buyer buyer@example.com From the membership Member Customer Guest");
          await page.getByLabel("change the access of Buyer").click();
          await look("menu");
          await follow(page, "button", "Change to Viewer");
          await said("Buyer now has the role Viewer on North Studio.");
          await said("Office admin changed the role of Buyer from Member to Viewer.");
          await look("people");
          assertEquals(
            await page.getByRole("link", { name: "Back to the app" }).getAttribute("href"),
            "/",
          );
        });

        await t.step("an object and a decision are found by name", async () => {
          await follow(page, "link", "Objects");
          await look("objects");
          await follow(page, "link", "Takeover");
          await said("Takeover is closed");
          await look("project");
          await page.locator("main").getByRole("link", { name: "Why?" }).click();
          await page.getByLabel("Person").fill("decor");
          await page.getByLabel("Permission").selectOption({ label: "Change project" });
          await page.getByLabel("Object", { exact: true }).fill("takeover");
          await follow(page, "button", "Explain");
          await said("Denied. They have the role Member on North Studio, but Takeover is closed");
          await look("why");
          await page.getByLabel("Object", { exact: true }).fill("nothing");
          await follow(page, "button", "Explain");
          await said("No project has this name or id.");
          await look("why-nothing");
        });

        await t.step("a member is removed, and another offboarded", async () => {
          await follow(page, "link", "People");
          await page.getByLabel("change the access of Buyer").click();
          await follow(page, "button", "Remove…");
          await said("This deletes the membership.");
          await look("remove");
          await follow(page, "button", "Yes, remove");
          await said("Removed Buyer from North Studio.");
          await follow(page, "link", "Décor designer");
          await look("person");
          await follow(page, "link", "Offboard");
          await said("Change or delete the task in the app.");
          await look("offboard");
          await follow(page, "button", "Remove their access");
          await said("Décor designer still has access");
          await follow(page, "link", "History");
          await said("took the role Viewer on team “Design” from Décor designer.");
          await look("history");
          await follow(page, "link", "Roles");
          await follow(page, "link", "New role");
          await look("role");
        });

        await t.step("staff, a member and a guest each get their own view", async () => {
          for (
            const [user, name, path, text] of [
              [
                "root",
                "staff-project",
                "/admin/objects/view?resource=project&id=2",
                "Outside counsel",
              ],
              [
                "root",
                "staff-why",
                "/admin/why?user=office&permission=project.delete&object=takeover",
                "Denied.",
              ],
              ["root", "staff-journal", "/admin/journal", "changed the role of Buyer"],
              ["owner", "part-owner", "/org/1", "The only Owner."],
              [
                "guest",
                "part-guest",
                "/project/2",
                "Outside counsel guest@example.com Given here Viewer",
              ],
            ]
          ) {
            const other = await open(url, user, options);
            await other.goto(path);
            await said(text, other);
            await look(name, other);
            await other.context().close();
          }
        });
      }),
  );
}

browserTest(
  "each list shows none, one and many rows",
  ({ serve, open }) =>
    withStudio(async (w) => {
      await w.insert("org", [{ id: 3, name: "West" }]);
      const page = await open(serve(w.app), "root");
      const lists = {
        people: ["/people?", ".postern-member", "Nobody has been given access here.", "Clerk 0"],
        objects: ["/objects?resource=project&", "tbody tr", "No object matches.", "Plan 0"],
        roles: ["/roles?", "table:not(.matrix) tbody tr", "None yet.", "Role 0"],
        history: ["/journal?", "tbody tr", "No entry matches.", "added the role “Role"],
      };
      let made = 0;
      for (const count of [0, 1, 60]) {
        for (; made < count; made++) {
          const [id, userId] = [100 + made, `clerk${made}`];
          w.users.push({ id: userId, label: `Clerk ${made}` });
          await w.insert("membership", [{ id, orgId: 3, userId, role: "member" }]);
          await w.insert("project", [{ id, orgId: 3, name: `Plan ${made}`, private: false }]);
          if (made < 3) {
            await w.authz.roles.create({
              label: `Role ${made}`,
              of: { org: 3 },
              gives: ["viewer"],
            });
          }
        }
        for (const [name, [path, selector, empty, first]] of Object.entries(lists)) {
          await page.goto(`/admin/tenant${path}tenant=3`);
          const text = await visible(page);
          assertEquals(
            [text.includes(empty), text.includes(first)],
            [count === 0, count > 0],
            `${name} ${count}`,
          );
          const most = { people: 50, objects: 60 }[name] ?? 3;
          assertEquals(await page.locator(selector).count(), Math.min(count, most), name);
        }
      }
      await page.goto("/admin/tenant/people?tenant=3");
      await follow(page, "link", "Next");
      assertStringIncludes(await visible(page, ".postern-members"), "Clerk 50");
      assertEquals(await page.locator(".postern-member").count(), 10);
    }),
);
