import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { Hono } from "hono";
import { browserTest, demoApp, follow, inspect } from "../support/browser.ts";

const MARKUP = '<img src=x onerror="alert(1)"> & "rope"';

browserTest("the inventory's pages work in a browser", async ({ t, serve, open }) => {
  const { app, products } = await demoApp();
  const url = serve(app);
  const page = await open(url);
  let id;

  await t.step("signing in leads back to the page that was asked for", async () => {
    await page.goto("/products?page=2&keep=me");
    await inspect(page, "login");
    await page.getByLabel("Stock manager").check();
    await follow(page, "button", "Sign in");
    assertEquals(page.url(), `${url}/products?page=2&keep=me`);
    await inspect(page, "products");
  });

  await t.step("paging keeps the query", async () => {
    await follow(page, "link", "Last");
    assertEquals([await page.textContent(".pagination__status"), page.url()], [
      "Page 3 of 3",
      `${url}/products?page=3&keep=me`,
    ]);
  });

  await t.step("a failed form keeps its values, and a fixed one saves", async () => {
    await follow(page, "link", "Add a product");
    await page.getByLabel("Name").fill("   ");
    await page.getByLabel("Supplier").selectOption({ label: "Summit Metals" });
    await page.getByLabel("Stock", { exact: true }).fill("3");
    await page.getByLabel("Description").fill("\nOne\nTwo");
    await page.getByLabel("Next restock").fill("2026-10-25T02:30");
    await follow(page, "button", "Save");
    assertEquals(await page.locator("[aria-invalid=true]").count(), 2);
    assertEquals(await page.getByLabel("Description").inputValue(), "\nOne\nTwo");
    await inspect(page, "form-errors");
    await page.getByLabel("Name").fill(MARKUP);
    await page.getByLabel("which of the two").selectOption("+01:00");
    await page.getByLabel("Published").check();
    await follow(page, "button", "Save");
    id = page.url().split("/").at(-1);
    const { description, restockAt, createdBy, supplierId } = await products.get(id);
    assertEquals([description, restockAt, createdBy, supplierId], [
      "One\nTwo",
      new Date("2026-10-25T01:30Z"),
      "manager",
      2,
    ]);
  });

  await t.step("markup in a name is shown as text, and a message shows once", async () => {
    assertEquals([await page.textContent("h1"), await page.textContent(".messages")], [
      MARKUP,
      `Saved ${MARKUP}.`,
    ]);
    await inspect(page, "product");
    await page.reload();
    assertEquals(await page.locator("img, .messages").count(), 0);
  });

  await t.step("an AJAX action carries the token, and its message is text", async () => {
    await follow(page, "link", "Edit");
    const seller = await open(url, "seller");
    await seller.goto(`/products/${id}`);
    assertEquals(await seller.getByRole("link", { name: "Edit" }).count(), 0);
    await seller.getByRole("button", { name: "Sell one" }).click();
    await seller.getByText(`Sold one of ${MARKUP}.`).waitFor();
    assertEquals(await seller.textContent("#stock"), "2");
  });

  await t.step("an edit that crossed another comes back with what was typed", async () => {
    await page.getByLabel("Name").fill("Renamed");
    await follow(page, "button", "Save");
    assertStringIncludes(await page.getByRole("alert").textContent(), "Someone else changed this");
    assertEquals([await page.getByLabel("Name").inputValue(), (await products.get(id)).stock], [
      "Renamed",
      2,
    ]);
    await inspect(page, "form-conflict");
    await follow(page, "button", "Save");
    const { name, restockAt } = await products.get(id);
    assertEquals([name, restockAt], ["Renamed", new Date("2026-10-25T01:30Z")]);
  });

  await t.step("a POST from another origin is refused", async () => {
    const form =
      `<form method="post" action="${url}/products/8/delete"><button>Win</button></form>`;
    await page.goto(serve(new Hono().get("/", (c) => c.html(form))));
    await follow(page, "button", "Win");
    assertStringIncludes(await page.textContent("body"), "possible forgery");
    assert(await products.get(8));
    await page.goto("/products/8");
    await follow(page, "button", "Delete");
    assertEquals(await products.get(8), null);
  });
});

browserTest("the inventory's pages are accessible in dark, on a phone", async ({ serve, open }) => {
  const options = { colorScheme: "dark", viewport: { width: 375, height: 700 } };
  const page = await open(serve((await demoApp()).app), "manager", options);
  for (const path of ["login", "products", "products/1", "products/1/edit"]) {
    await page.goto(`/${path}`);
    await inspect(page, `dark-${path.replaceAll("/", "-")}`);
  }
  await page.getByLabel("Name").fill("   ");
  await follow(page, "button", "Save");
  await inspect(page, "dark-form-errors");
});
