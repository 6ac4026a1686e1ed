import { assertEquals, assertStringIncludes } from "@std/assert";
import { browserTest, demoApp, follow, inspect, SEAL_KEY } from "../support/browser.ts";

const SCREENS = {
  home: "",
  search: "/search?q=sales",
  object: "/objects/view?resource=product&id=7",
  colleague: "/memberships/new",
  groups: "/groups",
  "groups-search": "/groups?q=sales",
  group: "/groups/view?id=purchasing",
  "group-parent": "/groups/view?id=sales&subgroups=1",
  "group-new": "/groups/new?parent=sales",
  "group-move": "/groups/move?id=sales-north",
  "group-delete": "/groups/delete?id=sales",
  "membership-new": "/memberships/new?group=sales",
  members: "/members",
  member: "/members/view?id=buyer",
  "member-edit": "/members/edit?id=buyer",
  "member-delete": "/members/delete?id=buyer",
  grants: "/grants?resource=product&object=7",
  holders: "/grants/holders?permission=product.sell&object=8",
  "grant-new": "/grants/new?group=sales",
  revoke: "/grants/revoke?group=sales&reach=downstream&permission=product.sell",
  assign: "/grants/assign?group=sales&resource=product",
  catalogue: "/catalogue?kind=roles",
  "why-empty": "/why",
  why: "/why?user=seller&permission=product.sell&object=8",
  journal: "/journal",
  seals: "/journal/seals",
  settings: "/settings",
  missing: "/groups/view?id=none",
};

browserTest(
  "the console's screens are accessible, on a desk in light and a phone in dark",
  async ({ serve, open }) => {
    const { app, authz } = await demoApp();
    await authz.journal.seal({ key: SEAL_KEY });
    const url = serve(app);
    const [{ id }] = (await authz.journal.query({ action: "change", resource: "product" })).entries;
    const devices = {
      desk: {},
      phone: { viewport: { width: 375, height: 700 }, colorScheme: "dark" },
    };
    await Promise.all(
      Object.entries(devices).map(async ([device, options]) => {
        const page = await open(url, "admin", options);
        for (
          const [name, path] of Object.entries({ ...SCREENS, entry: `/journal/entry?id=${id}` })
        ) {
          await page.goto(`/admin${path}`);
          await inspect(page, `${device}-${name}`);
        }
      }),
    );
  },
);

browserTest("the console's main flows work with JavaScript off", async ({ t, serve, open }) => {
  const { app, authz } = await demoApp();
  await authz.journal.seal({ key: SEAL_KEY });
  const page = await open(serve(app), "admin", { javaScriptEnabled: false });
  const links = async (...names) => {
    for (const name of names) await follow(page, "link", name);
  };
  const verdict = async () => {
    await links("Why?");
    await page.getByLabel("Person").fill("auditor");
    await page.getByLabel("Permission").selectOption("product.delete");
    await page.getByLabel("Object (optional)").fill("1");
    await follow(page, "button", "Explain");
    return await page.textContent("main");
  };

  await t.step("a group is created by keyboard", async () => {
    await page.goto("/admin");
    await page.keyboard.press("Tab");
    assertEquals(await page.locator(":focus").textContent(), "Skip to the content");
    await links("Groups", "Operations", "New subgroup");
    await page.getByLabel("Name", { exact: true }).focus();
    await page.keyboard.type("Returns / <b>#1?</b>");
    await Promise.all([page.waitForEvent("load"), page.keyboard.press("Enter")]);
    assertEquals(await page.textContent("h1"), "Returns / <b>#1?</b>");
  });

  await t.step("a member and a grant change the answer, and Why? says how", async () => {
    await links("Add member");
    await page.getByLabel("Person").fill("Auditor");
    await page.getByLabel("Lead").check();
    await page.getByLabel("Expires", { exact: true }).fill("2099-07-01");
    await page.getByLabel("Time of day").fill("12:00");
    await follow(page, "button", "Add");
    assertEquals(
      (await authz.groups.of("auditor")).items.find(({ expiresAt }) => expiresAt).expiresAt,
      new Date("2099-07-01T10:00Z"),
    );
    await links("Operations", "Grant");
    await page.getByLabel("Delete product").check();
    await page.getByLabel("All objects").check();
    await page.getByLabel("Instead of its own members").selectOption("downstream");
    await follow(page, "button", "Grant");
    const text = await verdict();
    for (const part of ["Operations → Returns", "Active product lines cannot be deleted"]) {
      assertStringIncludes(text, part);
    }
  });

  await t.step("a move takes the grant away, and a deletion says what goes", async () => {
    await links("Returns / <b>#1?</b>", "Move", "Make it a root");
    await follow(page, "button", "Move");
    assertStringIncludes(await verdict(), "does not hold");
    await links("Groups", "Returns / <b>#1?</b>", "Delete");
    assertStringIncludes(await page.textContent("form"), "Memberships: 1");
    await follow(page, "button", "Delete");
    assertStringIncludes(await page.textContent(".messages"), "Deleted Returns");
  });

  await t.step("the journal has it all, exports, and verifies", async () => {
    await links("Journal");
    await page.getByLabel("Search").fill("returns");
    await follow(page, "button", "Filter");
    assertEquals(await page.locator(".chips a:nth-child(2)").allTextContents(), [
      "delete",
      "change",
      "add member",
      "add",
    ]);
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      page.getByText("Exact CSV").click(),
    ]);
    assertEquals((await Deno.readTextFile(await download.path())).trim().split("\r\n").length, 5);
    await links("Seals");
    await follow(page, "button", "Verify the journal");
    assertStringIncludes(await page.getByRole("status").textContent(), "Intact.");
  });

  await t.step("the viewer chooses a time zone", async () => {
    await links("Administrator · Europe/Paris");
    await page.getByLabel("Time zone").selectOption("Asia/Kolkata");
    await follow(page, "button", "Save");
    assertStringIncludes(await page.textContent(".viewer"), "Asia/Kolkata");
  });
});
