import { type Context, Hono } from "hono";
import { type Authz, createGuard } from "@postern/authz";
import type { policy, Product, Staff } from "./policy.ts";

export interface AppOptions {
  readonly authz: Authz<typeof policy>;
  readonly products: Map<string, Product>;
  readonly user: (c: Context) => Staff | null | Promise<Staff | null>;
}

export function createApp({ authz, products, user }: AppOptions): Hono {
  const guard = createGuard({ authz, user, load: { product: (id) => products.get(id) } });
  const app = new Hono();

  app.get("/api/products", guard.require("product.view"), async (c) => {
    return c.json(await c.var.access.filter("product.view", products.values()));
  });
  app.get("/api/products/:id", guard.require(["product.view", "id"]), (c) => c.json(c.var.product));
  app.delete(
    "/api/products/:id",
    guard.require(["product.delete", "id"], { showLog: true }),
    async (c) => {
      await authz.forget("product", c.var.product, { by: c.var.access });
      products.delete(String(c.var.product.id));
      return c.body(null, 204);
    },
  );
  // An explanation quotes the product's fields, so it is only for those who may view the product.
  app.get("/api/products/:id/why", guard.require(["product.view", "id"]), async (c) => {
    return c.json(await c.var.access.explain("product.delete", c.var.product));
  });
  return app;
}
