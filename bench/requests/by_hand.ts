/*
 * The same routes with their checks written by hand. One statement loads an object with the user's
 * roles. As with Postern, an audit row commits with a delete, and follows anything else.
 */
import { and, eq, or, sql } from "drizzle-orm";
import { type Context, Hono } from "hono";
import { readJson } from "@postern/authz";
import { taskChanges, taskInput } from "../../examples/saas/inputs.ts";
import { type App, found, listed, PROJECT, TASK, userOf } from "./common.ts";
import { audit, type Db, member, projects, shares, tasks, user } from "./tables.ts";

interface Env {
  Variables: { user: { id: string; superuser: boolean } };
}
type Place = { project: typeof projects.$inferSelect; role: string | null; shared: string | null };

const [VIEWER, MEMBER, ADMIN] = [1, 2, 3];
const RANKS: Record<string, number> = {
  viewer: VIEWER,
  member: MEMBER,
  admin: ADMIN,
  owner: ADMIN,
};
const rankOf = (roles: string | null) =>
  Math.max(...(roles ?? "").split(",").map((role) => RANKS[role] ?? 0));

function rankIn(c: Context<Env>, { project, role, shared }: Place): number {
  const own = c.var.user.superuser ? ADMIN : rankOf(role);
  return Math.max(project.private && own < ADMIN ? 0 : own, rankOf(shared));
}

export function byHand(db: Db, isJournalled: boolean): App {
  const place = { project: projects, role: member.role, shared: shares.role };
  const ownSeat = (c: Context<Env>) =>
    and(eq(member.organizationId, projects.orgId), eq(member.userId, c.var.user.id));
  const ownShare = (c: Context<Env>) =>
    and(eq(shares.projectId, projects.id), eq(shares.userId, c.var.user.id));

  async function projectOf(c: Context<Env>) {
    const [row] = await db.select(place).from(projects)
      .leftJoin(member, ownSeat(c)).leftJoin(shares, ownShare(c))
      .where(eq(projects.id, c.req.param("projectId")!));
    return row && { ...row, rank: rankIn(c, row) };
  }

  async function taskOf(c: Context<Env>) {
    const [row] = await db.select({ ...place, task: tasks }).from(tasks)
      .innerJoin(projects, eq(projects.id, tasks.projectId))
      .leftJoin(member, ownSeat(c)).leftJoin(shares, ownShare(c))
      .where(eq(tasks.id, c.req.param("taskId")!));
    return row && { ...row, rank: rankIn(c, row) };
  }

  async function note(c: Context<Env>, at: Place, action: string, changes?: object, tx = db) {
    const entry = { orgId: at.project.orgId, userId: c.var.user.id, path: c.req.path };
    if (isJournalled) await tx.insert(audit).values({ ...entry, action, changes });
  }

  async function refuse(c: Context<Env>, at: Place | undefined) {
    if (!at) return c.json({ error: "not_found" }, 404);
    await note(c, at, "deny");
    return c.json({ error: "forbidden" }, 403);
  }

  async function remove(
    c: Context<Env>,
    at: Place,
    table: typeof tasks | typeof projects,
    id: string,
  ) {
    const work = async (tx: Db) => {
      const [old] = await tx.delete(table).where(eq(table.id, id)).returning();
      if (old) await note(c, at, "delete", { old }, tx);
    };
    await (isJournalled ? db.transaction(work) : work(db));
    return c.body(null, 204);
  }

  function taskList({ id, superuser }: Env["Variables"]["user"]) {
    const open = superuser ? sql`true` : sql`${tasks.projectId} = any(array(
      select p.id from ${member} m join ${projects} p on p.org_id = m.organization_id
      where m.user_id = ${id} and (not p.private or string_to_array(m.role, ',') && '{admin,owner}')
      union all select project_id from ${shares} where user_id = ${id}
    ))`;
    const isAssigned = sql`${tasks.assigneeId} = ${id} and exists (
      select from ${member} m join ${projects} p on p.org_id = m.organization_id
      where m.user_id = ${id} and p.id = ${tasks.projectId}
    )`;
    const visible = or(open, isAssigned);
    return {
      count: async () => await db.$count(tasks, visible),
      async slice(offset: number, end: number) {
        // For one page, a lookup for each row is quicker than the hash joins that Postgres picks.
        const rows = await db.select({
          task: tasks,
          assignee: sql`(select name from ${user} where id = tasks.assignee_id)`,
          project: sql`(select name from ${projects} where id = tasks.project_id and ${open})`,
        }).from(tasks).where(visible)
          .orderBy(tasks.done, tasks.createdAt, tasks.id).limit(end - offset).offset(offset);
        return rows.map(({ task, assignee, project }) => ({
          ...task,
          assignee: assignee && { name: assignee },
          project: project && { name: project },
        }));
      },
    };
  }

  return new Hono<Env>()
    .use(async (c, next) => {
      const sender = await userOf(db, c);
      if (!sender) return c.json({ error: "unauthorized" }, 401);
      c.set("user", sender);
      await next();
    })
    .get(PROJECT, async (c) => {
      const at = await projectOf(c);
      if (!at || at.rank < VIEWER) return await refuse(c, at);
      await note(c, at, "view");
      return c.json({ ...at.project, ...at.rank < ADMIN && { budget: null } });
    })
    .delete(PROJECT, async (c) => {
      const at = await projectOf(c);
      if (!at || at.rank < ADMIN) return await refuse(c, at);
      return await remove(c, at, projects, at.project.id);
    })
    .get("/tasks", (c) => listed(c, taskList(c.var.user)))
    .post(`${PROJECT}/tasks`, async (c) => {
      const at = await projectOf(c);
      if (!at || at.rank < MEMBER) return await refuse(c, at);
      const values = { ...await readJson(c, taskInput), projectId: at.project.id };
      const [task] = await db.insert(tasks).values(values).returning();
      await note(c, at, "add", { new: task });
      return c.json(task, 201);
    })
    .patch(TASK, async (c) => {
      const at = await taskOf(c);
      const isOwn = at?.task.assigneeId === c.var.user.id && !!(at.role ?? at.shared);
      if (!at || (at.rank < MEMBER && !isOwn)) return await refuse(c, at);
      const changes = { ...await readJson(c, taskChanges), id: at.task.id };
      const { assigneeId = at.task.assigneeId, projectId = at.project.id } = changes;
      // No request of the benchmark moves a task, so that is simply refused.
      if (projectId !== at.project.id || (assigneeId !== at.task.assigneeId && at.rank < MEMBER)) {
        return await refuse(c, at);
      }
      const rows = await db.update(tasks).set(changes).where(eq(tasks.id, at.task.id)).returning();
      await note(c, at, "change", { old: at.task, new: rows[0] });
      return found(c, rows);
    })
    .delete(TASK, async (c) => {
      const at = await taskOf(c);
      if (!at || at.rank < MEMBER) return await refuse(c, at);
      return await remove(c, at, tasks, at.task.id);
    });
}
