import { Hono } from "hono";
import {
  createAuthz,
  createGuard,
  definePolicy,
  type Guard,
  guardContext,
  resource,
} from "@postern/authz";
import { adminConsole } from "@postern/authz/admin";
import { checkedDb } from "@postern/authz/drizzle";
import { pgTable, serial } from "drizzle-orm/pg-core";
import type { PostgresJsDatabase } from "drizzle-orm/postgres-js";

declare const db: PostgresJsDatabase;
const notes = pgTable("notes", { id: serial().primaryKey() });
const policy = definePolicy({ resources: { note: resource<{ id: number }>() } });
const authz = createAuthz({ policy });
const guard = createGuard({
  authz,
  user: (c) => c.get("user"),
  db: (access) => checkedDb(db, access),
});
const plain = createGuard<typeof policy>({ authz, user: () => null });

new Hono()
  .get(
    "/",
    guard.signedIn(),
    async (c) => c.json(await c.var.db.select().from(notes) satisfies { id: number }[]),
  )
  .get(
    "/:id",
    guard.require(["note.view", "id"]),
    (c) => c.json([c.var.note.id, !!c.var.db.select]),
  )
  .get(
    "/either",
    guard.any(guard.signedIn(), guard.require("note.view")),
    (c) => c.json(!!c.var.db.select),
  )
  .get("/open", guard.public(), (c) => c.json([!!c.var.db.select, guardContext(guard, c).journal]))
  // @ts-expect-error This guard has no `db`.
  .get("/plain", plain.signedIn(), (c) => c.json(c.var.db));

guard satisfies Guard<typeof policy>;
adminConsole({ guard, secret: "" });
new Hono().use(guard.middleware).get("/", (c) => c.json(!!c.var.db.select));
