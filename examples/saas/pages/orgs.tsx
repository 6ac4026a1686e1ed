import { type Access, defineForm, handleOnce, journalNote } from "@postern/authz";
import { and, eq, notInArray } from "drizzle-orm";
import { Hono } from "hono";
import { z } from "zod";
import { type Org, organization, type Project, projects, tasks } from "../db/schema.ts";
import { nameInput } from "../inputs.ts";
import { orgList, projectList, taskList } from "../lists.ts";
import type { policy } from "../policy.ts";
import type { Services } from "../services.ts";
import { type Heading, page } from "./layout.tsx";
import { projectForm } from "./projects.tsx";
import { TaskRow } from "./tasks.tsx";
import { Card, Fields, List, pageOf, ProjectFacts, Until } from "./widgets.tsx";

const orgForm = defineForm({
  schema: z.object({ name: nameInput }),
  fields: { name: { label: "New organisation" } },
});

export async function orgHeading(access: Access<typeof policy>, org: Org): Promise<Heading> {
  const path = `/orgs/${org.id}`;
  return {
    title: org.name,
    above: ["Home", "/"],
    tabs: [
      ["Projects", path],
      ["People", `${path}/people`],
      await access.can("org.invite", org) && ["Invitations", `${path}/invitations`],
      await access.can("org.audit", org) && ["Activity", `${path}/activity`],
      await access.can("org.invite", org) && ["Console", `/admin/tenant?tenant=${org.id}`],
    ],
  };
}

const projectRow = (project: Project) => (
  <>
    <a class="grow" href={`/projects/${project.id}`}>{project.name}</a>
    <ProjectFacts project={project} />
  </>
);

export function orgPages({ auth, authz, guard, parts }: Services) {
  return new Hono()
    .on(["GET", "POST"], "/", guard.signedIn(), guard.require("org.add"), async (c) => {
      const { access, db } = c.var;
      const posted = c.req.method === "POST" ? await orgForm.bind(c) : undefined;
      if (posted?.valid) {
        // The bridge writes the history, and better-auth makes the user the owner.
        journalNote(c, { skip: true });
        return handleOnce(c, async (slug) => {
          const body = { name: posted.data.name, slug };
          const org =
            await db.query.organization.findFirst({ where: eq(organization.slug, slug) }) ??
              await auth.api.createOrganization({ body, headers: c.req.raw.headers });
          return c.redirect(`/orgs/${org.id}`, 303);
        });
      }
      if (posted) c.status(422);
      const elsewhere = notInArray(
        projects.orgId,
        db.select({ id: organization.id }).from(organization),
      );
      const mine = and(eq(tasks.assigneeId, access.user.id), eq(tasks.done, false));
      const [orgs, shared, assigned] = await Promise.all([
        pageOf(c.req.query("organisations"), orgList(db)),
        pageOf(c.req.query("shared"), projectList(db, elsewhere)),
        pageOf(c.req.query("tasks"), taskList(db, mine)),
      ]);
      const { items: shares } = await authz.grants({ user: access.user.id, limit: 1000 });
      const sharedRow = (project: Project) => {
        const ends = shares.filter(({ object }) => object === project.id).map((one) =>
          one.expiresAt
        );
        const last = Math.max(...ends.map((end) => end?.getTime() ?? Infinity));
        return <>{projectRow(project)}{Number.isFinite(last) && <Until c={c} at={last} />}</>;
      };
      return page(
        c,
        { title: "Home" },
        <Card title="Assigned to you">
          <List
            c={c}
            page={assigned}
            name="tasks"
            empty="Nothing is waiting for you."
            row={(task) => <TaskRow c={c} task={task} note={task.project?.name} />}
          />
        </Card>,
        shared.count > 0 && (
          <Card title="Shared with you">
            <List c={c} page={shared} name="shared" row={sharedRow} />
          </Card>
        ),
        <Card title="Organisations">
          <List
            c={c}
            page={orgs}
            name="organisations"
            empty="You are in no organisation. Create one, or ask for an invitation."
            row={({ id, name }) => <a class="grow" href={`/orgs/${id}`}>{name}</a>}
          />
          <Fields c={c} form={posted ?? orgForm.initial()} button="Create" inline />
        </Card>,
      );
    })
    .on(["GET", "POST"], "/orgs/:orgId", guard.require(["org.view", "orgId"]), async (c) => {
      const { access, db, org } = c.var;
      const draft = { orgId: org.id };
      const posted = c.req.method === "POST" ? await projectForm.bind(c, draft) : undefined;
      if (posted?.valid) {
        // A double click gives the same id twice, also where it reaches two servers.
        return handleOnce(c, async (id) => {
          const values = { ...posted.data, ...draft, id, name: posted.data.name! };
          await db.insert(projects).values(values).onConflictDoNothing();
          return c.redirect(`/projects/${id}`, 303);
        });
      }
      if (posted) c.status(422);
      const listed = await pageOf(c.req.query("page"), projectList(db, eq(projects.orgId, org.id)));
      return page(
        c,
        await orgHeading(access, org),
        <Card title="Projects">
          <List c={c} page={listed} empty="No projects yet." row={projectRow} />
        </Card>,
        await access.canCreate("project", draft) && (
          <Card title="New project">
            <Fields
              c={c}
              form={posted ?? await projectForm.initial(c, draft)}
              button="Add project"
            />
          </Card>
        ),
      );
    })
    .get("/orgs/:orgId/activity", guard.require(["org.audit", "orgId"]), async (c) => {
      const { access, org } = c.var;
      const feed = await parts.activityFeed(c, { on: { org }, permission: "org.audit", all: true });
      return page(c, await orgHeading(access, org), <Card title="Activity">{feed.view}</Card>);
    });
}
