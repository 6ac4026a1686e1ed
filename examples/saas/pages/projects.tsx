import { type Access, addMessage, defineForm, handleOnce } from "@postern/authz";
import { eq } from "drizzle-orm";
import { Hono } from "hono";
import type { Database } from "../db/database.ts";
import { organization, type Project, projects, tasks } from "../db/schema.ts";
import { projectInput } from "../inputs.ts";
import { taskList } from "../lists.ts";
import { assignable } from "../people.ts";
import type { policy } from "../policy.ts";
import type { Services } from "../services.ts";
import { type Heading, page } from "./layout.tsx";
import { taskForm, TaskRow } from "./tasks.tsx";
import { Card, Confirm, Fields, List, pageOf, ProjectFacts } from "./widgets.tsx";

/** With `resource`, the form leaves out or locks the fields that the policy restricts. */
export const projectForm = defineForm({
  resource: "project",
  // An emptied budget must be null, which clears it.
  schema: projectInput.extend({ budget: projectInput.shape.budget.unwrap() }),
  fields: { private: { help: "Only admins, and people it is shared with, can see it." } },
});

async function heading(
  { access, db, project }: { access: Access<typeof policy>; db: Database; project: Project },
): Promise<Heading> {
  const path = `/projects/${project.id}`;
  // The guard's row has every field, and this one only what the user may see.
  const seen = await db.query.projects.findFirst({
    where: eq(projects.id, project.id),
    with: { org: true },
  });
  return {
    title: project.name,
    above: seen?.org ? [seen.org.name, `/orgs/${seen.orgId}`] : ["Home", "/"],
    facts: seen && <ProjectFacts project={seen} />,
    tabs: [
      ["Tasks", path],
      await access.can("project.share", project) && ["Sharing", `${path}/sharing`],
      await access.can("project.change", project) && ["Settings", `${path}/settings`],
    ],
  };
}

export function projectPages({ authz, guard, parts }: Services) {
  const may = <A extends "view" | "change" | "share" | "delete">(action: A) =>
    guard.require([`project.${action}`, "projectId"]);
  return new Hono().basePath("/projects/:projectId")
    .on(["GET", "POST"], "/", may("view"), async (c) => {
      const { access, db, project } = c.var;
      const draft = { projectId: project.id };
      const use = { choices: { assigneeId: await assignable(db, authz, draft) } };
      const posted = c.req.method === "POST" ? await taskForm.bind(c, draft, use) : undefined;
      if (posted?.valid) {
        return handleOnce(c, async (id) => {
          const values = { ...posted.data, ...draft, id, title: posted.data.title! };
          await db.insert(tasks).values(values).onConflictDoNothing();
          addMessage(c, "success", `Added “${values.title}”.`);
          return c.redirect(c.req.path, 303);
        });
      }
      if (posted) c.status(422);
      const listed = await pageOf(
        c.req.query("page"),
        taskList(db, eq(tasks.projectId, project.id)),
      );
      return page(
        c,
        await heading(c.var),
        <Card title="Tasks">
          <List
            c={c}
            page={listed}
            empty="No tasks yet."
            row={(task) => <TaskRow c={c} task={task} note={task.assignee?.name} />}
          />
          {await access.canCreate("task", draft) && (
            <Fields
              c={c}
              form={posted ?? await taskForm.initial(c, draft, use)}
              button="Add task"
              inline
            />
          )}
        </Card>,
      );
    })
    .on(["GET", "POST"], "/sharing", may("share"), async (c) => {
      const about = { on: { project: c.var.project }, permission: "project.share" } as const;
      const [people, share] = [await parts.membersList(c, about), await parts.shareForm(c, about)];
      return people.response ?? share.response ?? page(
        c,
        await heading(c.var),
        <Card title="Share with a colleague or a guest">{share.view}</Card>,
        <Card title="Who has access">{people.view}</Card>,
      );
    })
    .on(["GET", "POST"], "/settings", may("change"), async (c) => {
      const { access, db, project } = c.var;
      const posted = c.req.method === "POST" ? await projectForm.bind(c, project) : undefined;
      if (posted?.valid) {
        await db.update(projects).set({ ...posted.data, id: project.id }).where(
          eq(projects.id, project.id),
        );
        addMessage(c, "success", "Saved.");
        return c.redirect(c.req.path, 303);
      }
      if (posted) c.status(422);
      return page(
        c,
        await heading(c.var),
        <Card title="Settings">
          <Fields c={c} form={posted ?? await projectForm.initial(c, project)} button="Save" />
        </Card>,
        await access.can("project.delete", project) && (
          <Card title="Delete this project">
            <Confirm c={c} to={`/projects/${project.id}/delete`} verb="Delete" name={project.name}>
              Its tasks go with it. This cannot be undone.
            </Confirm>
          </Card>
        ),
      );
    })
    .post("/delete", may("delete"), async (c) => {
      const { db, project } = c.var;
      await db.delete(projects).where(eq(projects.id, project.id));
      addMessage(c, "success", `Deleted “${project.name}”.`);
      const org = await db.query.organization.findFirst({
        where: eq(organization.id, project.orgId),
      });
      return c.redirect(org ? `/orgs/${org.id}` : "/", 303);
    });
}
