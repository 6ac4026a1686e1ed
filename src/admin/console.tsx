/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { Hono, type MiddlewareHandler } from "hono";
import {
  type AnyPolicy,
  csrfProtection,
  handleOnce,
  messages,
  PermissionDenied,
  PosternError,
} from "../../mod.ts";
import { checkKeys, invalid } from "../support/mod.ts";
import { ConsoleRequest } from "./console_request.ts";
import { showPage } from "./layout.tsx";
import type { AdminConsoleOptions } from "./options.ts";
import type { Context, HonoApp } from "./peer_types.ts";
import { type Route, ROUTES, TENANT_ROUTES } from "./routes.ts";
import { sectionsFor } from "./sections.ts";
import { checkTenantOptions } from "./tenants.ts";
import { Card, Empty } from "./widgets.tsx";

const OPTIONS = [
  "guard",
  "secret",
  "findUser",
  "searchUsers",
  "searchObjects",
  "tenant",
  "labels",
  "timeZone",
  "sealKey",
  "name",
  "appUrl",
  "layout",
  "stylesheet",
  "contentSecurityPolicy",
  "origin",
];
const STRICT =
  "default-src 'none'; style-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";
/** Reading these is itself an event. Changes are journalled by the writes that they make. */
const JOURNALLED = ["postern_journal.view", "postern_why.view"];

/**
 * An app whose errors go to the one that it is mounted in. Hono sees to that only if both come from
 * the same copy of it.
 */
function mountable(): Hono {
  const app = new Hono().onError((error) => {
    throw error;
  });
  let alone: Hono | undefined;
  app.fetch = (...request) => (alone ??= new Hono().route("/", app)).fetch(...request);
  return app;
}

/**
 * The admin console, as an app to mount under any prefix.
 *
 * ```ts alone
 * import type { AnyPolicy, Guard } from "@postern/authz";
 * import { adminConsole } from "@postern/authz/admin";
 * import { Hono } from "hono";
 * declare const guard: Guard<AnyPolicy>, secret: string;
 *
 * new Hono().route("/admin", adminConsole({ guard, secret }));
 * ```
 */
export function adminConsole<P extends AnyPolicy>(given: AdminConsoleOptions<P>): HonoApp {
  checkKeys(given, OPTIONS, "create the console");
  const options = given as unknown as AdminConsoleOptions;
  const { guard, secret, origin } = options;
  if (typeof guard?.require !== "function") {
    throw invalid("Cannot create the console: expected a guard from createGuard()");
  }

  if (options.tenant !== undefined) checkTenantOptions(options.tenant);

  const headers: MiddlewareHandler = async (c, next) => {
    await next();
    c.header("content-security-policy", options.contentSecurityPolicy ?? STRICT);
    c.header("x-content-type-options", "nosniff");
    c.header("referrer-policy", "same-origin");
    if (!c.res.headers.has("cache-control")) c.header("cache-control", "no-store");
  };

  const handler = (route: Route) => async (c: Context): Promise<Response> => {
    const request = new ConsoleRequest(c, route, options);
    const { refuse } = request.context;
    let opened = false;
    try {
      await request.open();
      opened = true;
      if (!request.posted || route.repeats) return await route.page(request);
      return await handleOnce(c, (key) => {
        request.sending = key;
        return route.page(request);
      });
    } catch (error) {
      if (error instanceof PermissionDenied) return await refuse(error);
      const status = error instanceof PosternError &&
        { invalid: 400, "not-found": 404 }[error.code as string];
      if (!status || !opened) throw error;
      // A bad URL must not show the console to someone who has no business in it.
      if ((await sectionsFor(request)).length === 0) {
        return await refuse(
          new PermissionDenied("The user may open no section of the console."),
        );
      }
      const title = status === 404 ? "Not found" : "This address is not valid";
      return await showPage(
        request,
        { title, status: status as 400 },
        <Card>
          <Empty>{(error as Error).message}.</Empty>
        </Card>,
      );
    }
  };

  // A bearer token exempts nothing here: a proxy that signs users in may add one to any request.
  const session = [messages({ secret }), csrfProtection({ secret, origin, exempt: () => false })];
  const app = mountable();
  // On each route, not with `use`, which would reach the app's own routes under the same prefix.
  for (const route of [...ROUTES, ...options.tenant ? TENANT_ROUTES : []]) {
    const { methods, path, permission } = route;
    const gate = permission
      ? guard.require(permission as never, { journal: JOURNALLED.includes(permission) })
      : guard.signedIn();
    for (const step of [gate, headers, ...session, handler(route)]) {
      app.on(methods, path, step);
      // Hono tidies a path that it is given, and so has no other way to say "/admin/".
      const slashed = path === "/" ? "" : `${path}/`;
      app.routes.push(
        ...app.routes.slice(-methods.length).map((one) => ({ ...one, path: slashed })),
      );
    }
  }
  return app;
}
