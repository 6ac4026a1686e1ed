/* Roles in 10,000 organisations, which hold 100,000 projects and 1,000,000 tasks. */
import type { Store } from "@postern/authz";
import type { GrantRow } from "../src/storage/mod.ts";
import { type Database, filled } from "./databases.ts";
import { grantRow } from "./dataset.ts";

export const USERS = 249_000;
export const PROJECTS = 100_000;
export const ORGS = 10_000;

/** One of the user's four organisations. They are an admin of the first, and a viewer of the rest. */
export const orgOfUser = (user: number, nth: number): number => 1 + (user * 4 + nth) * 2477 % ORGS;
export const orgOfProject = (project: number): number => 1 + project % ORGS;

function* roles(): Generator<GrantRow> {
  for (let user = 0; user < USERS; user++) {
    for (let nth = 0; nth < 4; nth++) {
      const role = nth === 0 ? "role.admin" : "role.viewer";
      yield grantRow("org", orgOfUser(user, nth), role, { userId: `user${user}` });
    }
  }
  for (let at = 1; at <= 1000; at++) {
    yield grantRow("org", at * 10, "role.viewer", { userId: "consultant" });
  }
  for (let at = 1; at <= 3000; at++) {
    yield grantRow("folder", at, "role.viewer", { userId: `filer${at}` });
  }
}

/** Of 1,000,000 roles each user has four, the consultant 1,000, and each of 3,000 filers one. */
export function tenantStore(database: Database): Promise<Store> {
  return filled(database, "tenants", () => ({ grants: roles() }));
}
