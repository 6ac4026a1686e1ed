import { type Context, Hono } from "hono";
import {
  addMessage,
  createPager,
  defineForm,
  Form,
  FormFields,
  type FormView,
} from "@postern/authz";
import { type AppEnv, type AppGuard, variablesOf } from "../env.ts";
import { type Product, ProductInput } from "../model.ts";
import { page } from "./layout.tsx";
import { ProductDetail, ProductList } from "./product_views.tsx";

const paged = createPager({ perPage: 10, orphans: 2 });

const productForm = defineForm({
  schema: ProductInput,
  fields: {
    supplierId: { label: "Supplier" },
    description: { widget: "textarea" },
    restockAt: { label: "Next restock", widget: "datetime", help: "In your own time zone." },
    published: { help: "Drafts are seen only by their author, and by those they are shared with." },
  },
});

/** Shows the form for a new or an existing product, and saves it when it is posted. */
async function edit(c: Context, product?: Product): Promise<Response> {
  const { access, inventory: { products, suppliers } } = variablesOf(c);
  const where = await access.condition("supplier.view");
  const known = await suppliers.list({ where, orderBy: ["name"] }).toArray();
  const use = {
    timeZone: access.user!.timeZone,
    choices: { supplierId: known.map(({ id, name }) => [id, name] as const) },
  };
  const show = (form: FormView, status: 200 | 422) =>
    page(
      c,
      product ? `Edit ${product.name}` : "Add a product",
      <Form c={c} form={form}>
        <FormFields form={form} />
        <button type="submit">Save</button>
      </Form>,
      status,
    );
  if (c.req.method !== "POST") return show(productForm.initial(product, use), 200);

  const form = await productForm.bind(c, use);
  const saved = await form.save(
    products,
    product ? { id: product.id } : { values: { tenant: access.user!.tenant } },
  );
  if (!saved) return show(form, 422);
  addMessage(c, "success", `Saved ${saved.name}.`);
  return c.redirect(
    await access.can("product.view", saved) ? `/products/${saved.id}` : "/products",
    303,
  );
}

export function productPages(guard: AppGuard): Hono<AppEnv> {
  const app = new Hono<AppEnv>();

  app.get("/", guard.signedIn(), async (c) => {
    const where = await c.var.access.condition("product.view");
    const visible = c.var.inventory.products.list({ where, orderBy: ["name"] });
    return page(
      c,
      "Products",
      <ProductList c={c} page={await paged(c.req.query("page"), visible)} />,
    );
  });

  app.on(["GET", "POST"], "/new", guard.require("product.add"), (c) => edit(c));

  app.get("/:id", guard.require(["product.view", "id"]), (c) => {
    return page(c, c.var.product.name, <ProductDetail c={c} product={c.var.product} />);
  });

  app.on(
    ["GET", "POST"],
    "/:id/edit",
    guard.require(["product.view", "id"], ["product.change", "id"]),
    (c) => edit(c, c.var.product),
  );

  app.post("/:id/delete", guard.require(["product.delete", "id"], { showLog: true }), async (c) => {
    const { access: by, inventory, product } = c.var;
    await inventory.products.delete(product.id, { by, version: product.version });
    addMessage(c, "success", `Deleted ${product.name}.`);
    return c.redirect("/products", 303);
  });

  return app;
}
