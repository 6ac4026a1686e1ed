import { type Authz, matchesSearch } from "@postern/authz";
import { eq, inArray, or, sql } from "drizzle-orm";
import type { Database } from "./db/database.ts";
import { member, projects, user } from "./db/schema.ts";
import type { policy } from "./policy.ts";

const person = { id: user.id, label: user.name, email: user.email };

/** The ids go as one value, since D1 takes at most 100. */
const among = (ids: unknown[]) =>
  inArray(user.id, sql`(select value from json_each(${JSON.stringify(ids)}))`);

const memberOf = (db: Database, orgId: string) =>
  inArray(
    user.id,
    db.select({ id: member.userId }).from(member).where(eq(member.organizationId, orgId)),
  );

export async function findUser(db: Database, id: string) {
  const [found] = await db.select({ ...person, superuser: user.superuser }).from(user)
    .where(eq(user.id, id));
  return found && { ...found, active: true };
}

export async function peopleWithIds(db: Database, ids: string[]) {
  return await db.select(person).from(user).where(among(ids));
}

/**
 * An organisation's members by part of their name, and anyone else only by their whole address.
 * Staff search everyone. SQLite cannot ignore accents, so the names are compared here.
 */
export async function searchPeople(db: Database, text: string, orgId?: string) {
  const known = orgId === undefined
    ? undefined
    : or(memberOf(db, orgId), eq(user.email, text.toLowerCase()));
  const people = await db.select(person).from(user).where(known).orderBy(user.name);
  return people.filter(({ label, email }) => matchesSearch(text, label, email)).slice(0, 20);
}

/** A task, or the draft of one. */
export interface TaskPlace {
  readonly projectId: string;
  readonly assigneeId?: string | null;
}

/** Who can be given a task: the members whom this user may see, and the project's guests. */
export async function assignable(
  db: Database,
  authz: Authz<typeof policy>,
  { projectId, assigneeId }: TaskPlace,
): Promise<[id: string, name: string][]> {
  const project = await db.query.projects.findFirst({ where: eq(projects.id, projectId) });
  const shares = project && await authz.grants({ on: { project: project.id }, limit: 1000 });
  const others = among([assigneeId, ...shares?.items.map(({ to }) => to.user) ?? []]);
  const people = await db.select(person).from(user)
    .where(or(others, project && memberOf(db, project.orgId))).orderBy(user.name);
  return people.map(({ id, label }) => [id, label]);
}
