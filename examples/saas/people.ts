import { and, eq, inArray, or, sql } from "drizzle-orm";
import type { Database } from "./db/database.ts";
import { member, user } from "./db/schema.ts";

const person = { id: user.id, label: user.name, email: user.email };

/** Read for every request, so that a change of role counts at once. */
export async function findUser(db: Database, id: string | undefined, scopes?: string[]) {
  const found = id &&
    await db.query.user.findFirst({ where: eq(user.id, id), with: { memberships: true } });
  return found ? { ...found, label: found.name, scopes } : null;
}

/** The ids go as one value, since D1 takes at most 100. */
export async function peopleWithIds(db: Database, ids: string[]) {
  const listed = sql`(select value from json_each(${JSON.stringify(ids)}))`;
  return await db.select(person).from(user).where(inArray(user.id, listed));
}

/** An organisation's members by part of their name, and anyone else only by their whole address. */
export async function searchPeople(db: Database, text: string, orgId: unknown) {
  const members = db.select({ id: member.userId }).from(member)
    .where(eq(member.organizationId, `${orgId}`));
  const byName = and(inArray(user.id, members), sql`instr(lower(${user.name}), lower(${text}))`);
  return await db.select(person).from(user)
    .where(or(eq(user.email, text.toLowerCase()), byName)).limit(20);
}
