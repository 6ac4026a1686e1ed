import {
  allOf,
  anyOf,
  definePolicy,
  granted,
  resource,
  type User,
  userType,
  where,
} from "@postern/authz";

export interface Staff extends User {
  readonly id: string;
  readonly tenant: string;
}

export interface Supplier {
  readonly id: string;
  readonly name: string;
}

export interface Product {
  readonly id: number;
  readonly name: string;
  readonly tenant: string;
  readonly supplier: string;
  readonly published: boolean;
  readonly active: boolean;
  readonly stock: number;
  readonly createdBy: string;
}

export const SUPPLIERS: readonly Supplier[] = [
  { id: "harbour", name: "Harbour Ropeworks" },
  { id: "summit", name: "Summit Metals" },
];

const sameTenant = where<Product, Staff>({ tenant: (user) => user.tenant });

export const policy = definePolicy({
  user: userType<Staff>(),
  resources: {
    product: resource<Product>({ label: (product) => product.name }).actions("sell"),
    supplier: resource<Supplier>({ label: (supplier) => supplier.name }).actions("manage"),
  },
  baseline: { signedIn: ["product.view"] },
}).rules({
  "product.view": allOf(
    sameTenant,
    anyOf(where({ published: true }), where({ createdBy: (user) => user.id }), granted()),
  ),
  "product.change": sameTenant,
  "product.sell": allOf(sameTenant, where({ active: true, stock: { gt: 0 } })),
  "product.delete": allOf(sameTenant, async (product, { can, log }) => {
    const refuse = (why: string): false => (log(why), false);
    if (product.active) return refuse("Active product lines cannot be deleted");
    if (product.stock > 0) return refuse("Products with stock cannot be deleted");
    const supplier = SUPPLIERS.find(({ id }) => id === product.supplier);
    if (supplier && await can("supplier.manage", supplier)) return true;
    return refuse("Only a manager of its supplier can delete a product");
  }),
});
