// All that joins Postern to Drizzle and better-auth.
import { createAuthz, createGuard } from "@postern/authz";
import { drizzleRows, drizzleStore } from "@postern/authz/drizzle";
import type { Context } from "hono";
import type { Auth } from "./auth.ts";
import type { Database } from "./db/database.ts";
import { organization, projects, tasks } from "./db/schema.ts";
import { policy } from "./policy.ts";
import { findUser } from "./users.ts";

export function createAuthorization(db: Database, auth: Auth) {
  async function user({ req }: Context) {
    // Only the API takes keys, so that no key can make another.
    const key = req.path.startsWith("/api/") &&
      req.header("authorization")?.replace(/^Bearer /i, "");
    if (!key) {
      return findUser(db, (await auth.api.getSession({ headers: req.raw.headers }))?.user.id);
    }
    const { key: found } = await auth.api.verifyApiKey({ body: { key } });
    return findUser(db, found?.referenceId, found?.permissions?.scopes ?? []);
  }
  const rows = drizzleRows(db, { org: organization, project: projects, task: tasks });
  const authz = createAuthz({ policy, rows, store: drizzleStore(db), journal: {} });
  return { authz, guard: createGuard({ authz, user, loginUrl: "/login" }) };
}
