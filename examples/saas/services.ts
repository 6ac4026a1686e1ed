// All that joins Postern to Drizzle and better-auth.
import { createAuthz, createGuard } from "@postern/authz";
import { adminParts } from "@postern/authz/admin";
import { createAuthBridge } from "@postern/authz/better-auth";
import { checkedDb, drizzleRows, drizzleStore } from "@postern/authz/drizzle";
import { createAuth } from "./auth.ts";
import type { Database } from "./db/database.ts";
import { invitation, member, organization, projects, tasks, user } from "./db/schema.ts";
import { refusalPage } from "./pages/layout.tsx";
import { zoneOf } from "./pages/zone.ts";
import { peopleWithIds, searchPeople } from "./people.ts";
import { policy } from "./policy.ts";

/** What differs between the demo and a deployment. */
export interface Settings {
  readonly db: Database;
  /** The app's public address, such as `https://tracker.example`. */
  readonly origin: string;
  /** Signs sessions, CSRF tokens and messages: at least 32 characters. */
  readonly secret: string;
  /** The header with the client's address, for the limit on signing in. No client may set it. */
  readonly ipHeader: string;
}

const TABLES = {
  org: organization,
  membership: member,
  invitation,
  project: projects,
  task: tasks,
};

/** How the console and its parts word things. */
export const WORDING = { labels: { org: "Organisation" }, timeZone: zoneOf };

export function createServices(settings: Settings) {
  const { db } = settings;
  const rows = drizzleRows(db, TABLES);
  const authz = createAuthz({ policy, rows, store: drizzleStore(db), journal: {} });
  const bridge = createAuthBridge({
    authz,
    user: (row) => ({ superuser: row.superuser === true }),
  });
  const auth = createAuth(settings, bridge);
  const sender = bridge.user(auth);
  const guard = createGuard({
    authz,
    async user(c) {
      const found = await sender(c);
      // Only the API takes keys, so that no key can make another.
      return found?.scopes && !c.req.path.startsWith("/api/") ? null : found;
    },
    db: (access) => checkedDb(db, access, { open: [user] }),
    loginUrl: "/login",
    onDenied: refusalPage,
  });
  const parts = adminParts({
    ...WORDING,
    guard,
    searchUsers: (text, { org }) => searchPeople(db, text, `${org}`),
    findUsers: (ids) => peopleWithIds(db, ids),
  });
  return { ...settings, auth, authz, guard, parts };
}

export type Services = ReturnType<typeof createServices>;
