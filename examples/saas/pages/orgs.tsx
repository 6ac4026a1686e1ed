import { defineForm, Form, FormFields, journalNote } from "@postern/authz";
import { eq } from "drizzle-orm";
import { Hono } from "hono";
import { z } from "zod";
import { type Project, projects } from "../db/schema.ts";
import type { Services } from "../services.ts";
import { nameInput, projectInput } from "../tracker.ts";
import { Card, List, orgHeading, page, ProjectFacts } from "./layout.tsx";
import { projectForm } from "./projects.tsx";

const orgForm = defineForm({ schema: z.object({ name: nameInput }) });

function Projects({ rows }: { rows: Partial<Project>[] }) {
  return (
    <List empty="No projects yet.">
      {rows.map((project) => (
        <li key={project.id}>
          <a href={`/projects/${project.id}`}>{project.name}</a>
          <ProjectFacts project={project} />
        </li>
      ))}
    </List>
  );
}

export function orgPages({ auth, guard, parts, tracker }: Services) {
  return new Hono()
    .on(["GET", "POST"], "/", guard.require("org.add"), async (c) => {
      const { access } = c.var;
      const posted = c.req.method === "POST" ? await orgForm.bind(c) : undefined;
      if (posted?.valid) {
        // better-auth makes the user its owner.
        const body = { name: posted.data.name, slug: crypto.randomUUID() };
        const org = await auth.api.createOrganization({ body, headers: c.req.raw.headers });
        journalNote(c, { object: org });
        return c.redirect(`/orgs/${org.id}`, 303);
      }
      if (posted) c.status(422);
      const form = posted ?? orgForm.initial();
      const [orgs, visible] = await Promise.all([tracker.orgs(access), tracker.projects(access)]);
      const shared = visible.filter(({ orgId }) => !orgs.some(({ id }) => id === orgId));
      return page(
        c,
        { title: "Your projects" },
        (
          <>
            {orgs.map((org) => (
              <section class="card" key={org.id}>
                <h2>
                  <a href={`/orgs/${org.id}`}>{org.name}</a>
                </h2>
                <Projects rows={visible.filter(({ orgId }) => orgId === org.id)} />
              </section>
            ))}
            {shared.length > 0 && (
              <Card title="Shared with you">
                <Projects rows={shared} />
              </Card>
            )}
            <Card title="New organisation">
              <Form c={c} form={form} class="inline">
                <FormFields form={form} />
                <button type="submit">Create</button>
              </Form>
            </Card>
          </>
        ),
      );
    })
    .on(["GET", "POST"], "/orgs/:orgId", guard.require(["org.view", "orgId"]), async (c) => {
      const { access, org } = c.var;
      const draft = { orgId: org.id };
      const posted = c.req.method === "POST" ? await projectForm.bind(c, draft) : undefined;
      if (posted?.valid) {
        // The form's type allows for any field to be restricted, but the name never is.
        const project = await tracker.addProject(access, org.id, projectInput.parse(posted.data));
        journalNote(c, { object: project });
        return c.redirect(`/projects/${project.id}`, 303);
      }
      if (posted) c.status(422);
      const form = posted ?? await projectForm.initial(c, draft);
      return page(
        c,
        await orgHeading(access, org),
        (
          <>
            <Card title="Projects">
              <Projects rows={await tracker.projects(access, eq(projects.orgId, org.id))} />
            </Card>
            {await access.canCreate("project", draft) && (
              <Card title="New project">
                <Form c={c} form={form}>
                  <FormFields form={form} />
                  <button type="submit">Add project</button>
                </Form>
              </Card>
            )}
          </>
        ),
      );
    })
    .get("/orgs/:orgId/activity", guard.require(["org.audit", "orgId"]), async (c) => {
      const { access, org } = c.var;
      const feed = await parts.activityFeed(c, { on: { org }, permission: "org.audit", all: true });
      return page(c, await orgHeading(access, org), <Card title="Activity">{feed.view}</Card>);
    });
}
