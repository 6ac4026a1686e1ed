import { addMessage, CsrfField, defineForm } from "@postern/authz";
import { eq } from "drizzle-orm";
import { type Context, Hono } from "hono";
import { projects, type Task, tasks } from "../db/schema.ts";
import { taskInput } from "../inputs.ts";
import { assignable } from "../people.ts";
import type { Services } from "../services.ts";
import { page } from "./layout.tsx";
import { Card, Confirm, Fields } from "./widgets.tsx";

export const taskForm = defineForm({
  resource: "task",
  schema: taskInput.extend({ assigneeId: taskInput.shape.assigneeId.unwrap() }),
  fields: { title: { label: "Task" }, assigneeId: { label: "Assignee" } },
});

export async function TaskRow({ c, task, note }: { c: Context; task: Task; note?: string }) {
  const mayChange = await c.var.access.can("task.change", task);
  const title = task.done ? <s>{task.title}</s> : task.title;
  const verb = task.done ? "Reopen" : "Finish";
  return (
    <>
      <span class="grow">
        {mayChange ? <a href={`/tasks/${task.id}`}>{title}</a> : title}
        {note && <small>{note}</small>}
      </span>
      {mayChange && (
        <form method="post" action={`/tasks/${task.id}/done`}>
          <CsrfField c={c} />
          <button
            type="submit"
            name="done"
            value={`${!task.done}`}
            class="quiet"
            aria-label={`${verb} ${task.title}`}
          >
            {verb}
          </button>
        </form>
      )}
    </>
  );
}

export function taskPages({ authz, guard, origin }: Services) {
  const mayChange = guard.require(["task.change", "taskId"]);
  return new Hono().basePath("/tasks/:taskId")
    .on(["GET", "POST"], "/", mayChange, async (c) => {
      const { access, db, task } = c.var;
      const project = await db.query.projects.findFirst({ where: eq(projects.id, task.projectId) });
      const above = project
        ? [project.name, `/projects/${project.id}`] as const
        : ["Home", "/"] as const;
      // Someone who cannot assign is shown no other names.
      const mayAssign = await access.can("task.assign", task);
      const people = (await assignable(db, authz, task)).filter(([id]) =>
        mayAssign || id === task.assigneeId
      );
      const use = { choices: { assigneeId: people } };
      const posted = c.req.method === "POST" ? await taskForm.bind(c, task, use) : undefined;
      if (posted?.valid) {
        await db.update(tasks).set({ ...posted.data, id: task.id }).where(eq(tasks.id, task.id));
        addMessage(c, "success", "Saved.");
        return c.redirect(above[1], 303);
      }
      if (posted) c.status(422);
      return page(
        c,
        { title: task.title, above, facts: task.done && <span class="badge">Done</span> },
        <Card title="Details">
          <Fields c={c} form={posted ?? await taskForm.initial(c, task, use)} button="Save" />
        </Card>,
        await access.can("task.delete", task) && (
          <Card title="Delete this task">
            <Confirm c={c} to={`/tasks/${task.id}/delete`} verb="Delete" name={task.title}>
              This cannot be undone.
            </Confirm>
          </Card>
        ),
      );
    })
    .post("/done", mayChange, async (c) => {
      const { db, task } = c.var;
      const done = (await c.req.parseBody()).done === "true";
      await db.update(tasks).set({ done }).where(eq(tasks.id, task.id));
      addMessage(c, "success", `${done ? "Finished" : "Reopened"} “${task.title}”.`);
      const from = c.req.header("referer");
      return c.redirect(from?.startsWith(`${origin}/`) ? from : "/", 303);
    })
    .post("/delete", guard.require(["task.delete", "taskId"]), async (c) => {
      const { db, task } = c.var;
      await db.delete(tasks).where(eq(tasks.id, task.id));
      addMessage(c, "success", `Deleted “${task.title}”.`);
      return c.redirect(`/projects/${task.projectId}`, 303);
    });
}
