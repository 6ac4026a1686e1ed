// Checked, never run: each @ts-expect-error fails the check if its line compiles.
import { Hono } from "hono";
import { hc, type InferResponseType } from "hono/client";
import * as v from "valibot";
import {
  type Access,
  allOf,
  anyOf,
  createAuthz,
  createGuard,
  definePolicy,
  granted,
  inGroup,
  not,
  resource,
  userType,
  where,
} from "@postern/authz";

type Supplier = { id: string; managers: string[] };
type Product = {
  id: number;
  name: string;
  tenant: string;
  published: boolean;
  createdBy: string;
  soldAt: Date | null;
  supplier: Supplier;
};
declare const product: Product;
declare const supplier: Supplier;
declare function is<T>(value: T): void;

const base = definePolicy({
  user: userType<{ id: string; tenant: string }>(),
  resources: {
    product: resource<Product>({ label: (p) => p.name }).actions("sell"),
    supplier: resource<Supplier>().actions("manage"),
  },
  baseline: { signedIn: ["product.view"] },
});

const policy = base.rules({
  "product.view": allOf(
    where({ tenant: (user) => user.tenant, soldAt: { lt: () => new Date() } }),
    anyOf(where({ published: true }), not(where({ soldAt: null })), granted(), inGroup("sales")),
    anyOf(not((p, { user }) => p.createdBy === user.id), (p, { can }) => can("product.sell", p)),
  ),
  "product.delete": async (p, { can, log }) => {
    log("a line", { tag: "why" });
    return await can("supplier.manage", p.supplier);
  },
  "product.sell": {
    user: (p, { user }) => p.createdBy === user.id,
    group: (_, { groups }) => groups.some((group) => group.type === "sales"),
  },
  "supplier.manage": where({ managers: { contains: (user) => user.id } }),
});

// @ts-expect-error a misspelt permission
base.rules({ "product.veiw": () => true });
// @ts-expect-error a misspelt field
base.rules({ "product.view": where({ publishd: true }) });
// @ts-expect-error a misspelt field, deep inside
base.rules({ "product.view": allOf(granted(), anyOf(not(where({ publishd: true })))) });
// @ts-expect-error a value of the wrong type
base.rules({ "product.view": where({ published: "yes" }) });
// @ts-expect-error a misspelt field of the user
base.rules({ "product.view": where({ tenant: (user) => user.tenat }) });
// @ts-expect-error contains is for arrays
base.rules({ "product.view": where({ name: { contains: "a" } }) });
// @ts-expect-error a rule must give a boolean
base.rules({ "product.view": (p) => p.name });
// @ts-expect-error the wrong object in a nested check
base.rules({ "product.view": (p, { can }) => can("supplier.manage", p) });
// @ts-expect-error only the group half gets groups
base.rules({ "product.view": (_, { groups }) => groups.length > 0 });
definePolicy({
  resources: { product: resource<Product>() },
  // @ts-expect-error a misspelt baseline
  baseline: { anyone: ["product.sell"] },
});

const authz = createAuthz({ policy, properties: { group: v.object({ seats: v.number() }) } });
const access: Access<typeof policy> = authz.for({ id: "buyer", tenant: "acme" });
is<boolean>(await access.can("product.sell", product));
is<Product[]>(await access.filter("product.view", [product]));
is<`supplier.${string}`[]>(await access.permissions("supplier", supplier, { through: "user" }));
is<string[]>(access.logs.getLast({ raw: true }));
is<number>((await authz.groups.create({ name: "A", properties: { seats: 1 } })).properties.seats);
// @ts-expect-error a misspelt permission
access.can("product.veiw");
// @ts-expect-error the wrong object
access.can("product.view", supplier);
// @ts-expect-error an object that may be missing
access.canSync("product.view", product as Product | undefined);
// @ts-expect-error a user without the app's fields
authz.for({ id: "buyer" });
// @ts-expect-error the wrong object
authz.grant({ to: { user: 1 }, permissions: ["product.view"], object: supplier });
// @ts-expect-error an action of another resource
authz.assign({ resource: "product", object: 7, group: "a", sharing: { group: ["manage"] } });
// @ts-expect-error properties that do not fit the schema
authz.groups.create({ name: "A", properties: { seats: "1" } });

const guard = createGuard({ authz, user: (c) => c.get("user"), load: { product: () => product } });
createGuard({ authz: () => authz, user: () => null }).require("product.sell");
// @ts-expect-error a loader of the wrong object
createGuard({ authz, user: () => null, load: { product: () => supplier } });
// @ts-expect-error a misspelt permission
guard.require(["product.veiw", "id"]);

const app = new Hono()
  .get("/products/:id", guard.require("supplier.view", ["product.view", "id"]), (c) => {
    is<Product>(c.var.product);
    is<string>(c.req.param("id"));
    // @ts-expect-error a type check loads nothing
    c.var.supplier;
    // @ts-expect-error a misspelt permission
    c.var.access.can("product.veiw");
    return c.json({ name: c.var.product.name }, 200);
  })
  .get(
    "/copy/:id",
    guard.require(["product.view", "id", "source"], { onDenied: (c) => c.text("no", 403) }),
    (c) => c.text(c.var.source.name),
  );

const get = hc<typeof app>("/").products[":id"].$get;
is<InferResponseType<typeof get, 401>>({ error: "unauthorized" });
is<InferResponseType<typeof get, 403>>({ error: "forbidden", permission: "product.view" });
is<InferResponseType<typeof get, 404>>({ error: "not_found" });
const response = await get({ param: { id: "7" } });
is<200 | 401 | 403 | 404>(response.status);
if (response.status === 200) is<string>((await response.json()).name);

const untyped = definePolicy({
  resources: { post: resource<{ authorId: number; level: number }>() },
})
  .rules({ "post.view": where({ authorId: (user) => user.id }) });
createAuthz({ policy: untyped }).for({ id: 1, superuser: null, tenant: "acme" });
authz.groups.delete("a", { by: { id: 1, tenant: "acme" } });
// @ts-expect-error text has no order with a number
untyped.rules({ "post.add": where({ level: { lt: () => "3" } }) });

const invoices = definePolicy({
  resources: { invoice: resource<{ id: number; amount: string }>() },
});
// Drivers give an `int8` as text, which a number orders rightly.
invoices.rules({ "invoice.view": where({ amount: { lte: () => 5000n, gt: 0 } }) });
