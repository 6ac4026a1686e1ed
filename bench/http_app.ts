/* One route, protected in four ways. Run by itself, it serves them and prints its port. */
import { type Context, Hono } from "hono";
import { createAuthz, createGuard, type Store } from "@postern/authz";
import { BY_HAND, CHECKS, type Member, policy, type Row as Item, USERS } from "./workload.ts";

type Env = { Variables: { user: Member | undefined; item: Item } };

export const byHand = BY_HAND.invoice!.view!;
export const items = new Map(
  CHECKS.filter(({ type }) => type === "invoice").map(({ row }, index) => [`${index}`, row]),
);
const users = new Map(USERS.map((user) => [user.id, user]));

export function createApp(store?: Store): Hono<Env> {
  const guardWith = (journal?: object) =>
    createGuard({
      authz: createAuthz({ policy, store, journal }),
      user: (c: Context<Env>) => c.get("user"),
      load: { invoice: (id): Item | undefined => items.get(id) },
    }).require(["invoice.view", "id"]);

  const app = new Hono<Env>();
  app.use((c, next) => (c.set("user", users.get(c.req.header("x-user") ?? "")), next()));
  app.get("/by-hand/:id", (c) => {
    const [user, item] = [c.get("user"), items.get(c.req.param("id"))];
    if (!user) return c.json({ error: "unauthorized" }, 401);
    if (!item) return c.json({ error: "not_found" }, 404);
    return byHand(user, item)
      ? c.json(item)
      : c.json({ error: "forbidden", permission: "invoice.view" }, 403);
  });
  app.get("/middleware/:id", async (c, next) => {
    const [user, item] = [c.get("user"), items.get(c.req.param("id"))];
    if (!user) return c.json({ error: "unauthorized" }, 401);
    if (!item) return c.json({ error: "not_found" }, 404);
    if (!byHand(user, item)) return c.json({ error: "forbidden", permission: "invoice.view" }, 403);
    c.set("item", item);
    await next();
  }, (c) => c.json(c.get("item")));
  app.get("/guarded/:id", guardWith(), (c) => c.json(c.get("invoice")));
  if (store) app.get("/journalled/:id", guardWith({}), (c) => c.json(c.get("invoice")));
  return app;
}

if (import.meta.main) {
  const { onPostgres } = await import("./databases.ts");
  const store = (await onPostgres(Deno.args[0]!)).store("http");
  await store.migrate();
  Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen: ({ port }) => console.log(port) },
    createApp(store).fetch,
  );
}
