import { addMessage, defineForm, Form, FormFields, IfPerm, journalNote } from "@postern/authz";
import { eq } from "drizzle-orm";
import { Hono } from "hono";
import { tasks } from "../db/schema.ts";
import type { Services } from "../services.ts";
import { projectInput, taskInput } from "../tracker.ts";
import { Action, Card, List, page, ProjectFacts, projectHeading } from "./layout.tsx";

/** With `resource`, the form leaves out or locks the fields that the policy restricts. */
export const projectForm = defineForm({
  resource: "project",
  schema: projectInput,
  fields: { private: { help: "Only admins, and people it is shared with, can see it." } },
});
const taskForm = defineForm({ schema: taskInput, fields: { title: { label: "New task" } } });

export function projectPages({ guard, parts, tracker }: Services) {
  const project = "/projects/:projectId";
  return new Hono()
    .on(["GET", "POST"], project, guard.require(["project.view", "projectId"]), async (c) => {
      const { access, project } = c.var;
      const posted = c.req.method === "POST" ? await taskForm.bind(c) : undefined;
      if (posted?.valid) {
        journalNote(c, { object: await tracker.addTask(access, project.id, posted.data) });
        return c.redirect(c.req.path, 303);
      }
      if (posted) c.status(422);
      const form = posted ?? taskForm.initial();
      const rows = await tracker.tasks(access, eq(tasks.projectId, project.id));
      return page(
        c,
        await projectHeading(access, project),
        (
          <>
            <p class="postern-row">
              <ProjectFacts project={await access.redact("project", project)} />
            </p>
            <Card title="Tasks">
              <List empty="No tasks yet.">
                {rows.map((task) => (
                  <li key={task.id}>
                    {task.done ? <s class="muted">{task.title}</s> : <span>{task.title}</span>}
                    <IfPerm access={access} permission="task.change" object={task}>
                      <Action
                        c={c}
                        to={`/tasks/${task.id}`}
                        values={{ done: `${!task.done}` }}
                        label={`${task.done ? "Reopen" : "Finish"} ${task.title}`}
                      >
                        {task.done ? "Reopen" : "Finish"}
                      </Action>
                    </IfPerm>
                    <IfPerm access={access} permission="task.delete" object={task}>
                      <Action c={c} to={`/tasks/${task.id}/delete`} label={`Delete ${task.title}`}>
                        Delete
                      </Action>
                    </IfPerm>
                  </li>
                ))}
              </List>
              {await access.canCreate("task", { projectId: project.id }) && (
                <Form c={c} form={form} class="inline footer">
                  <FormFields form={form} />
                  <button type="submit">Add task</button>
                </Form>
              )}
            </Card>
          </>
        ),
      );
    })
    .on(
      ["GET", "POST"],
      `${project}/sharing`,
      guard.require(["project.share", "projectId"]),
      async (c) => {
        const { access, project } = c.var;
        const about = { on: { project }, permission: "project.share" } as const;
        const [holders, share] = [
          await parts.membersList(c, about),
          await parts.shareForm(c, about),
        ];
        return holders.response ?? share.response ??
          page(
            c,
            await projectHeading(access, project),
            (
              <>
                <Card title="Shared with">{holders.view}</Card>
                <Card title="Share with a colleague or a guest">{share.view}</Card>
              </>
            ),
          );
      },
    )
    .on(
      ["GET", "POST"],
      `${project}/settings`,
      guard.require(["project.change", "projectId"]),
      async (c) => {
        const { access, project } = c.var;
        const posted = c.req.method === "POST" ? await projectForm.bind(c, project) : undefined;
        if (posted?.valid) {
          await tracker.changeProject(access, project, posted.data);
          addMessage(c, "success", "Saved.");
          return c.redirect(c.req.path, 303);
        }
        if (posted) c.status(422);
        const form = posted ?? await projectForm.initial(c, project);
        return page(
          c,
          await projectHeading(access, project),
          (
            <>
              <Card title="Settings">
                <Form c={c} form={form}>
                  <FormFields form={form} />
                  <button type="submit">Save</button>
                </Form>
              </Card>
              <IfPerm access={access} permission="project.delete" object={project}>
                <Card title="Delete this project">
                  <p class="muted">Its tasks go with it, for good.</p>
                  <Action c={c} to={`/projects/${project.id}/delete`} class="danger">
                    Delete project
                  </Action>
                </Card>
              </IfPerm>
            </>
          ),
        );
      },
    )
    .post(`${project}/delete`, guard.require(["project.delete", "projectId"]), async (c) => {
      await tracker.deleteProject(c.var.access, c.var.project);
      addMessage(c, "success", `Deleted ${c.var.project.name}.`);
      return c.redirect("/", 303);
    })
    .post("/tasks/:taskId", guard.require(["task.change", "taskId"]), async (c) => {
      const { done } = await c.req.parseBody();
      await tracker.changeTask(c.var.access, c.var.task, { done: done === "true" });
      return c.redirect(`/projects/${c.var.task.projectId}`, 303);
    })
    .post("/tasks/:taskId/delete", guard.require(["task.delete", "taskId"]), async (c) => {
      await tracker.deleteTask(c.var.access, c.var.task);
      return c.redirect(`/projects/${c.var.task.projectId}`, 303);
    });
}
