/* What both versions of the tracker do alike. */
import { and, eq, gt } from "drizzle-orm";
import type { Context } from "hono";
import { getPage, type PageSource } from "@postern/authz";
import { type Db, session, user } from "./tables.ts";

export interface App {
  request(path: string, init: RequestInit): Response | Promise<Response>;
}

export const [PROJECT, TASK] = ["/projects/:projectId", "/tasks/:taskId"] as const;

const sender = { id: user.id, label: user.name, email: user.email, superuser: user.superuser };

/** One statement, which is the least that a session in the database takes. */
export async function userOf(db: Db, c: Context) {
  const token = c.req.header("authorization") ?? "";
  const [found] = await db.select(sender).from(session)
    .innerJoin(user, eq(user.id, session.userId))
    .where(and(eq(session.token, token), gt(session.expiresAt, new Date())));
  return found && { ...found, active: true };
}

export async function listed<T extends object>(c: Context, source: PageSource<T>) {
  const { items, number, hasNext } = await getPage(c.req.query("page"), source, { perPage: 200 });
  if (hasNext) c.header("link", `<${c.req.path}?page=${number + 1}>; rel="next"`);
  return c.json(items);
}

export function found<T extends object>(c: Context, [row]: T[]) {
  return row ? c.json(row) : c.json({ error: "not_found" }, 404);
}
