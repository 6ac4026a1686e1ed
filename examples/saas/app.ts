import { csrfProtection, messages } from "@postern/authz";
import { adminConsole } from "@postern/authz/admin";
import { Hono } from "hono";
import { secureHeaders } from "hono/secure-headers";
import { api } from "./api.ts";
import { OPEN_ENDPOINTS } from "./auth.ts";
import { accountPages } from "./pages/account.tsx";
import { keyPages } from "./pages/keys.tsx";
import { memberPages } from "./pages/members.tsx";
import { orgPages } from "./pages/orgs.tsx";
import { projectPages } from "./pages/projects.tsx";
import { STYLE } from "./pages/style.ts";
import { LABELS, type Services } from "./services.ts";
import { findUser, searchPeople } from "./users.ts";

export function createApp(services: Services) {
  const { db, auth, guard, parts, secret, origin } = services;
  const app = new Hono();

  // better-auth checks the origin of these itself.
  for (const path of OPEN_ENDPOINTS) {
    app.on(["GET", "POST"], `/api/auth/${path}`, guard.public(), (c) => auth.handler(c.req.raw));
  }
  app.use(guard.middleware, messages({ secret }), csrfProtection({ secret, origin }));

  app.route(
    "/admin",
    adminConsole({
      guard,
      secret,
      origin,
      name: "Tracker console",
      labels: LABELS,
      findUser: (id) => findUser(db, id),
      // Each organisation's admins get its access, custom roles and history, and nothing else.
      tenant: {
        resource: "org",
        people: "org.invite",
        roles: "org.invite",
        history: "org.audit",
        searchUsers: (text, org) => searchPeople(db, text, org),
      },
    }),
  );

  // After the console, which has a policy of its own.
  app.use(secureHeaders({
    contentSecurityPolicy: { defaultSrc: ["'self'"] },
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
  return app;
}
