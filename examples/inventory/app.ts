import { type Context, Hono } from "hono";
import { requestId } from "hono/request-id";
import { NONCE, secureHeaders } from "hono/secure-headers";
import { createGuard, csrfProtection, messages } from "@postern/authz";
import { adminConsole } from "@postern/authz/admin";
import { api } from "./api.ts";
import type { AppEnv, AppGuard } from "./env.ts";
import type { Inventory } from "./inventory.ts";
import type { Staff } from "./model.ts";
import { productPages } from "./pages/products.tsx";
import { STYLE } from "./pages/style.ts";

/** What differs between the demo and a deployment. */
export interface AppOptions {
  /** Called once for each request. */
  readonly inventory: (c: Context) => Inventory;
  /** Signs CSRF tokens and messages. */
  readonly secret: string;
  readonly user: (c: Context) => Staff | null | Promise<Staff | null>;
  /** For the console's "Why?" page. */
  readonly findUser?: (id: string) => Staff | null;
  /** For the console's button that verifies the journal. */
  readonly sealKey?: string;
  /** The pages under /login, if the app has its own. */
  readonly login?: (guard: AppGuard) => Hono<AppEnv>;
}

export function createApp(
  { inventory, secret, user, findUser, sealKey, login }: AppOptions,
): Hono<AppEnv> {
  const guard = createGuard({
    authz: (c): Inventory["authz"] => c.var.inventory.authz,
    user,
    // Through records rather than `rows`, since this app also runs on Redis.
    load: {
      product: (id, c: Context<AppEnv>) => c.var.inventory.products.get(id),
      supplier: (id, c: Context<AppEnv>) => c.var.inventory.suppliers.get(id),
    },
    loginUrl: login && "/login",
  });
  const app = new Hono<AppEnv>();
  app.use(requestId(), (c, next) => (c.set("inventory", inventory(c)), next()));
  app.use(guard.middleware, messages({ secret }), csrfProtection({ secret }));

  app.route("/admin", adminConsole({ guard, secret, findUser, sealKey, name: "Inventory admin" }));

  // After the console, which has a stricter policy of its own.
  app.use(secureHeaders({ contentSecurityPolicy: { defaultSrc: ["'self'"], scriptSrc: [NONCE] } }));
  app.get("/style.css", guard.public(), (c) => c.body(STYLE, 200, { "content-type": "text/css" }));
  app.get("/", guard.public(), (c) => c.redirect("/products"));
  app.route("/api", api(guard));
  app.route("/products", productPages(guard));
  if (login) app.route("/login", login(guard));
  return app;
}
