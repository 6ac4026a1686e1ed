import { createAuthz } from "@postern/authz";
import { createApp } from "./app.ts";
import { policy } from "./policy.ts";
import { openStore } from "./storage.ts";

const store = await openStore(Deno.env.toObject());
await store.migrate();
const authz = createAuthz({ policy, store });
await authz.grant({ to: { user: "manager" }, permissions: ["product.delete", "supplier.manage"] });
const common = { tenant: "acme", supplier: "harbour", published: true, createdBy: "manager" };
const products = new Map([
  ["1", { ...common, id: 1, name: "Climbing rope", active: true, stock: 12 }],
  ["2", { ...common, id: 2, name: "Hemp line", active: false, stock: 0 }],
]);

// Anyone can claim to be anyone here, which is why the demo listens on loopback only.
const app = createApp({
  authz,
  products,
  user: (c) => {
    const id = c.req.header("x-demo-user");
    return id ? { id, tenant: "acme" } : null;
  },
});

Deno.serve({
  hostname: "127.0.0.1",
  port: Number(Deno.env.get("PORT") ?? 8000),
  onListen({ port }) {
    const url = `http://127.0.0.1:${port}`;
    console.log(`The inventory demo is at ${url}

  curl -H 'X-Demo-User: buyer' ${url}/api/products/1
  curl -H 'X-Demo-User: manager' -X DELETE ${url}/api/products/1
  curl -H 'X-Demo-User: manager' ${url}/api/products/1/why`);
  },
}, app.fetch);
