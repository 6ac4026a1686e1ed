import { Hono } from "hono";
import { addMessage, ajaxResponse, getPage } from "@postern/authz";
import type { AppEnv, AppGuard } from "./env.ts";

export function api(guard: AppGuard): Hono<AppEnv> {
  const app = new Hono<AppEnv>();

  app.get("/products", guard.signedIn(), async (c) => {
    const where = await c.var.access.condition("product.view");
    const visible = c.var.inventory.products.list({ where, orderBy: ["name"] });
    return c.json(await getPage(c.req.query("page"), visible, { perPage: 50 }));
  });

  app.get("/products/:id", guard.require(["product.view", "id"]), (c) => c.json(c.var.product));

  // An explanation quotes the product's fields, so it is only for those who may view the product.
  app.get("/products/:id/why", guard.require(["product.view", "id"]), async (c) => {
    return c.json(await c.var.access.explain("product.delete", c.var.product));
  });

  app.post(
    "/products/:id/sell",
    guard.require(["product.view", "id"], ["product.sell", "id"]),
    async (c) => {
      const { access: by, inventory, product: { id, stock, version } } = c.var;
      // The version makes two sales of the last item a 409 for one of them.
      const sold = await inventory.products.update(id, { stock: stock - 1 }, { by, version });
      addMessage(c, "success", `Sold one of ${sold.name}.`);
      return ajaxResponse(c, { stock: sold.stock }, { success: true });
    },
  );

  app.delete(
    "/products/:id",
    guard.require(["product.delete", "id"], { showLog: true }),
    async (c) => {
      const { access: by, inventory, product } = c.var;
      await inventory.products.delete(product.id, { by, version: product.version });
      return c.body(null, 204);
    },
  );

  return app;
}
