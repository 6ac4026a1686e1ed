import { adminParts } from "@postern/authz/admin";
import { createAuth } from "./auth.ts";
import { createAuthorization } from "./authorization.ts";
import type { Database } from "./db/database.ts";
import { createTracker } from "./tracker.ts";
import { peopleWithIds, searchPeople } from "./users.ts";

/** What differs between the demo and a deployment. */
export interface Settings {
  readonly db: Database;
  /** The app's public address, such as `https://tracker.example`. */
  readonly origin: string;
  /** Signs sessions, CSRF tokens and messages: at least 32 characters. */
  readonly secret: string;
}

export const LABELS = { org: "Organisation" };

export function createServices(settings: Settings) {
  const { db, origin, secret } = settings;
  const auth = createAuth(db, origin, secret);
  const { authz, guard } = createAuthorization(db, auth);
  const parts = adminParts({
    guard,
    labels: LABELS,
    searchUsers: (text, { org }) => searchPeople(db, text, org),
    findUsers: (ids) => peopleWithIds(db, ids),
  });
  return { ...settings, auth, authz, guard, parts, tracker: createTracker(db, authz) };
}

export type Services = ReturnType<typeof createServices>;
