import { csrfProtection, messages } from "@postern/authz";
import { adminConsole } from "@postern/authz/admin";
import { Hono } from "hono";
import { NONCE, secureHeaders } from "hono/secure-headers";
import { api } from "./api.ts";
import { accountPages } from "./pages/account.tsx";
import { keyPages } from "./pages/keys.tsx";
import { missingPage } from "./pages/layout.tsx";
import { memberPages } from "./pages/members.tsx";
import { orgPages } from "./pages/orgs.tsx";
import { projectPages } from "./pages/projects.tsx";
import { STYLE } from "./pages/style.ts";
import { taskPages } from "./pages/tasks.tsx";
import { findUser, searchPeople } from "./people.ts";
import { type Services, WORDING } from "./services.ts";

export function createApp(services: Services) {
  const { db, auth, guard, parts, secret, origin } = services;
  const app = new Hono().notFound(missingPage);

  // better-auth checks the origin of these itself, and the bridge makes them ask the policy.
  app.on(["GET", "POST"], "/api/auth/*", guard.public(), (c) => auth.handler(c.req.raw));
  app.use(guard.middleware, messages({ secret }), csrfProtection({ secret, origin }));

  app.route(
    "/admin",
    adminConsole({
      ...WORDING,
      guard,
      secret,
      origin,
      name: "Tracker console",
      findUser: (id) => findUser(db, id),
      searchUsers: (text) => searchPeople(db, text),
      // Each organisation's admins get its access, custom roles and history, and nothing else.
      tenant: {
        people: "org.invite",
        roles: "org.invite",
        history: "org.audit",
        searchUsers: (text, org) => searchPeople(db, text, org),
      },
    }),
  );

  // After the console, which has a policy of its own.
  app.use(secureHeaders({
    contentSecurityPolicy: { defaultSrc: ["'self'"], scriptSrc: [NONCE] },
    // With no referrer, a browser would send forms with the origin "null".
    referrerPolicy: "same-origin",
  }));
  app.get(
    "/style.css",
    guard.public(),
    (c) => c.body(parts.stylesheet + STYLE, 200, { "content-type": "text/css" }),
  );
  app.route("/api", api(services));
  app.route("/", accountPages(services));
  app.route("/", keyPages(services));
  app.route("/", orgPages(services));
  app.route("/", memberPages(services));
  app.route("/", projectPages(services));
  app.route("/", taskPages(services));
  return app;
}
