import { assertEquals, assertStringIncludes } from "@std/assert";
import { Hono } from "hono";
import * as v from "valibot";
import {
  createAuthz,
  createGuard,
  createRecords,
  csrfProtection,
  CsrfScript,
  defineForm,
  Form,
  FormFields,
  memoryTable,
} from "@postern/authz";
import { browserTest, demoApp, follow, inspect } from "../support/browser.ts";
import { policyWith } from "../support/fixtures.ts";

const schema = v.object({
  name: v.optional(v.string()),
  price: v.optional(v.number()),
  count: v.optional(v.bigint()),
  active: v.optional(v.boolean()),
  due: v.optional(v.date()),
});
const definition = defineForm({
  schema,
  fields: { name: { attributes: { autocomplete: "name" } }, due: { attributes: { type: "text" } } },
});

/** Answers a POST late, as a network does, so that a second click comes first. */
function slow(app) {
  const server = {
    posts: 0,
    async fetch(request) {
      const response = await app.fetch(request);
      if (request.method !== "POST") return response;
      server.posts++;
      await new Promise((resolve) => setTimeout(resolve, 400));
      return response;
    },
  };
  return server;
}

function site(traits = {}, { script = false, headers = {} } = {}) {
  const rows = createRecords({ table: memoryTable(), schema, ...traits });
  const guard = createGuard({
    authz: createAuthz({ policy: policyWith() }),
    user: () => ({ id: "buyer" }),
  });
  const app = new Hono().use(guard.middleware, csrfProtection({ secret: "s".repeat(32) }))
    .get("/done", (c) => c.html("<h1>Done</h1>"))
    .on(["GET", "POST"], "/row/:id?", async (c) => {
      const { id } = c.req.param();
      const posted = c.req.method === "POST" ? await definition.bind(c) : undefined;
      if (await posted?.save(rows, id ? { id } : {})) return c.redirect("/done", 303);
      const form = posted ?? definition.initial(id && await rows.get(id));
      return c.html(
        <main>
          {script && <CsrfScript c={c} />}
          <Form c={c} form={form}>
            <FormFields form={form} />
            <button type="submit">Save</button>
          </Form>
        </main>,
        200,
        headers,
      );
    });
  return { rows, app };
}

async function twice(page, name, how = "click") {
  const button = page.getByRole("button", { name, exact: true });
  await button.scrollIntoViewIfNeeded();
  const box = await button.boundingBox();
  const loaded = page.waitForEvent("load");
  const session = await page.context().newCDPSession(page);
  const at = { x: box.x + 5, y: box.y + 5, button: "left", clickCount: 1 };
  const key = { key: "Enter", windowsVirtualKeyCode: 13, text: "\r" };
  // Not awaited: the second must not wait for the navigation that the first began.
  const send = (method, event) => session.send(`Input.${method}`, event).catch(() => {});
  for (const pause of [150, 0]) {
    if (how === "click") {
      for (const type of ["mousePressed", "mouseReleased"]) {
        send("dispatchMouseEvent", { type, ...at });
      }
    } else for (const type of ["keyDown", "keyUp"]) send("dispatchKeyEvent", { type, ...key });
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
  await loaded;
}

browserTest("forms hold up to what people do in a browser", async ({ t, serve, open }) => {
  await t.step("the keys typed into a number field reach the parser", async () => {
    const { rows, app } = site({ id: "serial" });
    const page = await open(serve(app));
    for (const [price, count] of [["12,5", "1 000"], ["1.234,50", "-7"], ["1,234", "12abc"]]) {
      await page.goto("/row");
      await page.getByLabel("Price").pressSequentially(price);
      await page.getByLabel("Count").pressSequentially(count);
      await page.getByLabel("Due").pressSequentially("20/12/2026");
      await follow(page, "button", "Save");
    }
    assertEquals((await rows.list().toArray()).map(({ price, count }) => [price, count]), [[
      12.5,
      1000n,
    ], [1234.5, -7n]]);
    assertEquals((await rows.get(1)).due, new Date("2026-12-20Z"));
    assertEquals(await page.locator("[aria-invalid=true]").count(), 2);
  });

  for (const versionable of [true, false]) {
    await t.step(
      `Back shows what is stored, ${versionable ? "with" : "without"} versions`,
      async () => {
        const { rows, app } = site({ versionable });
        const { id } = await rows.create({ price: 1, active: true });
        const page = await open(serve(app));
        await page.goto(`/row/${id}`);
        await page.getByLabel("Name").pressSequentially("First");
        await page.getByLabel("Price").pressSequentially("2");
        await follow(page, "button", "Save");
        await rows.update(id, { name: "Second", price: 3, active: false });
        await page.goBack();
        await follow(page, "button", "Save");
        const { name, price, active } = await rows.get(id);
        assertEquals([name, price, active], ["Second", 3, false]);
      },
    );
  }

  for (
    const [id, how, script] of [["uuid", "click"], ["serial", "click"], ["serial", "Enter"], [
      "serial",
      "click",
      true,
    ]]
  ) {
    await t.step(
      `a double ${how} makes one ${id} row${script ? ", in one request" : ""}`,
      async () => {
        const headers = script ? {} : { "content-security-policy": "default-src 'none'" };
        const { rows, app } = site({ id }, { script, headers });
        const server = slow(app);
        const page = await open(serve(server));
        await page.goto("/row");
        await page.getByLabel("Name").pressSequentially("Rope");
        await twice(page, "Save", how);
        assertEquals([await rows.count(), server.posts], [1, script ? 1 : 2]);
      },
    );
  }

  const { app, authz } = await demoApp();
  const page = await open(serve(slow(app)), "admin");

  await t.step("a double click in the console makes one group, and deletes it once", async () => {
    await page.goto("/admin/groups/new");
    await page.getByLabel("Name", { exact: true }).pressSequentially("Twice");
    await twice(page, "Create");
    const { items } = await authz.groups.list({ search: "Twice" });
    assertEquals(items.length, 1);
    await page.goto(`/admin/groups/delete?id=${items[0].id}`);
    await twice(page, "Delete");
    assertStringIncludes(await page.textContent(".messages"), "Deleted Twice.");
  });

  await t.step("Back in the console does not restore a revoked role", async () => {
    await authz.catalogue.roles.add({ label: "Approver" });
    await authz.groups.addMember("sales", "clerk");
    await page.goto("/admin/memberships/edit?group=sales&user=clerk");
    await page.getByLabel("Approver").check();
    await follow(page, "button", "Save");
    await authz.groups.addMember("sales", "clerk", { roles: [] });
    await page.goBack();
    await follow(page, "button", "Save");
    assertEquals((await authz.groups.of("clerk")).items[0].roles, []);
  });

  await t.step("a number that cannot be read comes back as it was typed", async () => {
    await page.goto("/products/new");
    await page.getByLabel("Name").pressSequentially("Rope");
    await page.getByLabel("Supplier").selectOption({ index: 1 });
    await page.getByLabel("Stock", { exact: true }).clear();
    await page.getByLabel("Stock", { exact: true }).pressSequentially("12,5");
    await follow(page, "button", "Save");
    assertEquals(await page.locator("[aria-invalid=true]").inputValue(), "12,5");
    await inspect(page, "form-number");
  });
});
