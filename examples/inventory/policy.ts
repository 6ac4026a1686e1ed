import {
  allOf,
  anyOf,
  definePolicy,
  granted,
  ownedBy,
  resource,
  userType,
  where,
} from "@postern/authz";
import type { Product, Staff, Supplier } from "./model.ts";

const sameTenant = where<{ tenant: string }, Staff>({ tenant: (user) => user.tenant });

export const policy = definePolicy({
  user: userType<Staff>(),
  resources: {
    product: resource<Product>({ label: (product) => product.name }).actions("sell"),
    supplier: resource<Supplier>({ label: (supplier) => supplier.name }).actions("manage"),
  },
  baseline: { signedIn: ["product.view", "supplier.view"] },
}).rules({
  "supplier.view": sameTenant,
  "supplier.change": sameTenant,
  "supplier.delete": sameTenant,
  "product.view": allOf(sameTenant, anyOf(where({ published: true }), ownedBy(), granted())),
  "product.change": sameTenant,
  "product.sell": allOf(sameTenant, where({ active: true, stock: { gt: 0 } })),
  "product.delete": allOf(sameTenant, async (product, { can, log }) => {
    const refuse = (why: string): false => (log(why), false);
    if (product.active) return refuse("Active product lines cannot be deleted");
    if (product.stock > 0) return refuse("Products with stock cannot be deleted");
    // No rule reads a supplier's name, so it need not be loaded.
    const supplier = { id: product.supplierId, tenant: product.tenant, name: "" };
    return await can("supplier.manage", supplier) ||
      refuse("Only a manager of its supplier can delete a product");
  }),
});
