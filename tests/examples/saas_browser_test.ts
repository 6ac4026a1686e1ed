import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { eq } from "drizzle-orm";
import * as schema from "../../examples/saas/db/schema.ts";
import { PASSWORD } from "../../examples/saas/sample.ts";
import { browserTest, follow, inspect } from "../support/browser.ts";
import { ROOT } from "../support/deno.ts";
import { startSaas } from "../support/saas.ts";

const tidy = (text) => text.replace(/\s+/g, " ").trim();
const card = (page, name) => page.getByRole("region", { name, exact: true });
const rowsOf = async (page, name) =>
  (await card(page, name).locator(".rows > li").allInnerTexts()).map(tidy);
const textOf = async (page, selector = "main") => tidy(await page.innerText(selector));

async function go(page, ...links) {
  for (const link of links) await follow(page, "link", link);
}

async function send(page, button, fields) {
  for (const [label, value] of Object.entries(fields)) {
    await page.getByLabel(label, { exact: true }).fill(value);
  }
  await follow(page, "button", button);
}

/** The rows of the README's tour. `as(account)` gives its home page. */
const TOUR = {
  async "A private project, and budgets"(as) {
    const admin = await as("admin");
    await go(admin, "North Studio");
    assertEquals(await rowsOf(admin, "Projects"), [
      "Office move",
      "Takeover Private Budget 480,000",
      "Website Budget 12,000",
    ]);
    await go(admin, "Takeover");
    const takeover = admin.url();
    const member = await as("member");
    await go(member, "North Studio");
    assertEquals(await rowsOf(member, "Projects"), ["Office move", "Website"]);
    await member.goto(takeover);
    assertMatch(await textOf(member), /^You do not have access .* Go to your projects$/);
  },
  async "A custom role"(as) {
    const page = await as("accountant");
    await go(page, "North Studio");
    assertEquals(await rowsOf(page, "Projects"), ["Office move", "Website Budget 12,000"]);
  },
  async "An assignee"(as) {
    const page = await as("accountant");
    assertEquals(await rowsOf(page, "Assigned to you"), ["Value the stock Finish"]);
    await follow(page, "button", "Finish Value the stock");
    assertStringIncludes(await textOf(page), "Nothing is waiting for you.");
  },
  async "A guest with an expiry"(as) {
    const page = await as("guest");
    assertMatch(
      `${await rowsOf(page, "Shared with you")}`,
      /^Website Until \d+ \w+ \d{4}.* \d\d:\d\d$/,
    );
    assertEquals(await textOf(page, "footer"), "Times are in the zone Asia/Tokyo.");
    await go(page, "Website");
    assertEquals(await rowsOf(page, "Tasks"), [
      "Draft the home page Member",
      "Choose the photographs Guest Finish",
      "Check it on a phone",
    ]);
  },
  async "An invitation"(as) {
    const admin = await as("admin");
    await go(admin, "North Studio", "Invitations");
    assertStringIncludes(await textOf(admin), "No invitation is open.");
    await send(admin, "Invite", { "Invite by email": "rival@example.com" });
    const [row, ...more] = await rowsOf(admin, "Invitations");
    assertEquals(more, []);
    const rival = await as("rival");
    await rival.goto(/^rival@example.com member (http\S+)/.exec(row)[1]);
    assertStringIncludes(await textOf(rival), "admin@example.com has invited you");
    await follow(rival, "button", "Accept the invitation");
    assertEquals(await rowsOf(rival, "Projects"), ["Office move", "Website"]);
    await go(rival, "People");
    assertMatch(await textOf(rival), /Owner owner@example.com .* Rival rival@example.com/);
  },
  async "The feed, and the console"(as) {
    const page = await as("owner");
    await go(page, "North Studio", "Activity");
    assertStringIncludes(await textOf(page), "Admin added project “Website”");
    assertStringIncludes(
      await textOf(page),
      "Admin invited rival@example.com to organisation “North Studio” with the role Member.",
    );
    assertStringIncludes(await textOf(page), "Rival accepted the invitation of rival@example.com");
    await go(page, "Console");
    assertStringIncludes(await textOf(page), "North Studio");
  },
  async "Why a decision was made"(as) {
    const page = await as("staff");
    await go(page, "Console", "Why?");
    await page.getByLabel("Person").fill("accountant");
    await page.getByLabel("Permission").selectOption("project.view");
    await send(page, "Explain", { "Object (optional)": "takeover" });
    assertMatch(await textOf(page, ".notice.bad"), /^Denied\..* closed/);
    assertStringIncludes(await textOf(page), "Accountant: View project · Takeover");
  },
};

browserTest("the tracker in a browser", async ({ t, open }) => {
  const saas = await startSaas();
  const { db, rows: { orgs, projects, users } } = saas;
  const [pages, signedIn] = [{}, new Set()];
  async function as(name) {
    const page = pages[name] ??= await open(saas.origin, undefined, { timezoneId: "Asia/Tokyo" });
    // The guest fills in the form, and the others save that time.
    if (name !== "guest" && !signedIn.has(name)) {
      const data = { email: `${name}@example.com`, password: PASSWORD };
      await page.request.post("/api/auth/sign-in/email", { data });
    }
    signedIn.add(name);
    await page.goto("/");
    if (page.url().includes("/login")) {
      await send(page, "Sign in", { Email: `${name}@example.com`, Password: PASSWORD });
    }
    return page;
  }
  try {
    const readme = await Deno.readTextFile(`${ROOT}examples/saas/README.md`);
    const tour = [...readme.matchAll(/^\| (.+?) +\| `\w+@example/gm)].map(([, row]) => row);
    assertEquals(tour, Object.keys(TOUR));
    for (const row of tour) await t.step(row, () => TOUR[row](as));

    await t.step("a share until a date lasts to its end in the browser's zone", async () => {
      const page = await as("admin");
      await page.goto(`/projects/${projects.Takeover.id}/sharing`);
      assertStringIncludes(await textOf(page), "In Asia/Tokyo time.");
      await page.locator(".postern-share [name=user]").fill("guest@example.com");
      await page.locator(".postern-share [name=role]").selectOption("viewer");
      await send(page, "Give access", { Expires: "2099-03-06" });
      const { items } = await saas.authz.grants({ on: { project: projects.Takeover.id } });
      assertEquals(items[0].expiresAt, new Date("2099-03-06T14:59:59.999Z"));
      await page.emulateMedia({ colorScheme: "dark" });
      await page.setViewportSize({ width: 360, height: 700 });
      await inspect(page, "saas-sharing-phone");
    });

    await t.step(
      "a newcomer's lists show none, one and many, and deleting asks first",
      async () => {
        const page = await open(saas.origin);
        await page.goto("/keys");
        await go(page, "Create an account");
        await send(page, "Create an account", {
          Name: "Founder",
          Email: "founder@example.com",
          Password: PASSWORD,
        });
        const founder = await db.query.user.findFirst({ where: eq(schema.user.name, "Founder") });
        const now = { createdAt: new Date(), updatedAt: new Date() };
        const fill = (table, row) =>
          db.insert(table).values(
            Array.from({ length: 20 }, (_, at) => ({ ...now, ...row(`z${at}`) })),
          );
        const onlyRow = async (name, pattern) =>
          assertMatch((await rowsOf(page, name)).join("|"), pattern);
        const none = async (text) => assertStringIncludes(await textOf(page), text);
        async function many(name) {
          await page.reload();
          const first = await rowsOf(page, name);
          await Promise.all([
            page.waitForEvent("load"),
            card(page, name).getByText("Next", { exact: true }).click(),
          ]);
          assertStringIncludes(await card(page, name).innerText(), "Page 2 of 2");
          assertEquals([first.length, new Set([...first, ...await rowsOf(page, name)]).size], [
            20,
            21,
          ]);
        }

        await none("You have no keys.");
        await send(page, "Create key", { "New key": "Backup" });
        assertMatch(await textOf(page, ".messages"), /Copy your new key now.* \w{64}$/);
        await page.reload();
        await onlyRow("Your keys", /^Backup read-only · \w+… Delete…$/);
        await fill(
          schema.apikey,
          (id) => ({ id, name: id, key: id, configId: "default", referenceId: founder.id }),
        );
        await many("Your keys");

        await go(page, "Home");
        await none("Nothing is waiting for you. Organisations You are in no organisation.");
        await send(page, "Create", { "New organisation": "East Labs" });
        const orgId = page.url().split("/").at(-1);
        await none("No projects yet.");
        await send(page, "Add project", { Name: "<i>Launch</i>", Budget: "12,000" });
        const projectId = page.url().split("/").at(-1);
        await none("<i>Launch</i> Budget 12,000");
        await none("No tasks yet.");
        await page.getByLabel("Assignee").selectOption({ label: "Founder" });
        await send(page, "Add task", { Task: "Book the hall" });
        await onlyRow("Tasks", /^Book the hall Founder Finish$/);
        await fill(schema.tasks, (title) => ({ title, projectId, assigneeId: founder.id }));
        await many("Tasks");
        await inspect(page, "saas-tasks");

        await go(page, "East Labs");
        await onlyRow("Projects", /^<i>Launch<\/i> Budget 12,000$/);
        await fill(schema.projects, (id) => ({ id, name: id, orgId }));
        await many("Projects");
        await go(page, "People");
        assertEquals(await page.locator(".postern-member").count(), 1);
        await go(page, "Invitations");
        await send(page, "Invite", { "Invite by email": "buyer@example.com" });
        await fill(schema.invitation, (id) => ({
          id,
          email: `${id}@example.com`,
          organizationId: orgId,
          inviterId: founder.id,
          status: "pending",
          expiresAt: new Date("2099-01-01"),
        }));
        await many("Invitations");
        await page.getByRole("button", { name: /^Withdraw / }).click();
        await follow(page, "button", "Yes, withdraw it");
        await none("Withdrew the invitation of z9@example.com.");

        await go(page, "Home");
        await onlyRow("Organisations", /^East Labs$/);
        assertEquals(await card(page, "Shared with you").count(), 0);
        await many("Assigned to you");
        await fill(schema.organization, (id) => ({ id, name: id, slug: id }));
        await fill(
          schema.member,
          (id) => ({ id, organizationId: id, userId: founder.id, role: "member" }),
        );
        await many("Organisations");
        await fill(
          schema.projects,
          (id) => ({ id: `s${id}`, name: id, orgId: orgs["South Works"].id }),
        );
        const south = await db.query.projects.findMany({
          where: eq(schema.projects.orgId, orgs["South Works"].id),
        });
        await saas.authz.grantMany(
          south.map(({ id }) => ({
            to: { user: founder.id },
            roles: ["viewer"],
            on: { project: id },
          })),
        );
        await many("Shared with you");

        await page.goto(`/projects/${projectId}/settings`);
        const ask = () => page.getByRole("button", { name: "Delete <i>Launch</i>" }).click();
        await ask();
        await none("Delete “<i>Launch</i>”? Its tasks go with it.");
        await page.getByRole("button", { name: "Keep it" }).click();
        assert(await db.query.projects.findFirst({ where: eq(schema.projects.id, projectId) }));
        await ask();
        await follow(page, "button", "Yes, delete it");
        await none("Deleted “<i>Launch</i>”.");
      },
    );

    await t.step("an owner changes and removes a member on the People page", async () => {
      const page = await as("owner");
      await go(page, "North Studio", "People");
      const choose = async (button) => {
        await page.getByLabel("change the access of Member").click();
        await follow(page, "button", button);
      };
      const memberships = () =>
        db.query.member.findMany({ where: eq(schema.member.userId, users.Member.id) });
      await choose("Change to Admin");
      assertEquals((await memberships()).map(({ role }) => role), ["admin"]);
      await choose("Remove…");
      await follow(page, "button", "Yes, remove");
      assertEquals(await memberships(), []);
    });
  } finally {
    await saas.stop();
  }
});
