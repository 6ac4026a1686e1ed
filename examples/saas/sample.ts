// Two organisations to look at. Everyone here has the same public password: never deploy it.
import { checkedDb } from "@postern/authz/drizzle";
import { eq } from "drizzle-orm";
import { KEY_QUOTA } from "./auth.ts";
import { projects, tasks, user } from "./db/schema.ts";
import { KEY_SCOPES } from "./policy.ts";
import type { Services } from "./services.ts";
import { findUser } from "./people.ts";

export const PASSWORD = "try-postern";
export const ACCOUNTS = {
  owner: "owns North Studio",
  admin: "runs it, but cannot touch the owner",
  member: "sees no budget and no private project",
  accountant: "a member whose custom role adds the budgets, with one task of a private project",
  guest: "may read one project for a week, and finish their own task",
  rival: "owns South Works, and sees nothing of North",
  staff: "runs the service, and has the whole console",
};
const WEEK = 7 * 24 * 60 * 60 * 1000;

/** Returns a read-only API key of the admin's. */
export async function addSampleData({ db, auth, authz }: Services): Promise<string> {
  async function signUp(role: keyof typeof ACCOUNTS): Promise<string> {
    const name = role.charAt(0).toUpperCase() + role.slice(1);
    const body = { name, email: `${role}@example.com`, password: PASSWORD };
    return (await auth.api.signUpEmail({ body })).user.id;
  }
  const [owner, admin, member, accountant, guest, rival, staff] = await Promise.all([
    signUp("owner"),
    signUp("admin"),
    signUp("member"),
    signUp("accountant"),
    signUp("guest"),
    signUp("rival"),
    signUp("staff"),
  ]);
  await db.update(user).set({ superuser: true }).where(eq(user.id, staff));

  const found = (name: string, slug: string, userId: string) =>
    auth.api.createOrganization({ body: { name, slug, userId } });
  const north = await found("North Studio", "north", owner);
  const south = await found("South Works", "south", rival);
  for (
    const [userId, role] of [[admin, "admin"], [member, "member"], [accountant, "member"]] as const
  ) {
    await auth.api.addMember({ body: { organizationId: north.id, userId, role } });
  }

  const accessOf = async (id: string) => authz.for(await findUser(db, id));
  async function addProject(by: string, values: typeof projects.$inferInsert, titles: string[]) {
    const checked = checkedDb(db, await accessOf(by));
    const project = await checked.insert(projects).values(values).returning().get();
    for (const [at, title] of titles.entries()) {
      await checked.insert(tasks).values({
        projectId: project.id,
        title,
        createdAt: new Date(start + at),
      });
    }
    return project;
  }
  const [orgId, start] = [north.id, Date.now()];
  const website = await addProject(admin, { orgId, name: "Website", budget: 12_000 }, [
    "Draft the home page",
    "Choose the photographs",
    "Check it on a phone",
  ]);
  await addProject(member, { orgId, name: "Office move" }, ["Measure the new rooms"]);
  await addProject(owner, { orgId, name: "Takeover", budget: 480_000, private: true }, [
    "Read the accounts",
    "Value the stock",
  ]);
  await addProject(rival, { orgId: south.id, name: "Prototype", budget: 77_000 }, [
    "Order the parts",
  ]);

  const asAdmin = authz.as(await accessOf(admin));
  const role = await asAdmin.roles.create({
    label: "Accountant",
    of: { org: north.id },
    gives: ["viewer", "project.budget"],
  });
  await asAdmin.grant({ to: { user: accountant }, roles: [role.id], on: { org: north.id } });
  await asAdmin.grant({
    to: { user: guest },
    roles: ["viewer"],
    on: { project: website.id },
    expiresAt: new Date(Date.now() + WEEK),
  });

  const checked = checkedDb(db, await accessOf(admin));
  const assigned = {
    "Draft the home page": member,
    "Choose the photographs": guest,
    "Value the stock": accountant,
  };
  for (const [title, assigneeId] of Object.entries(assigned)) {
    await checked.update(tasks).set({ assigneeId }).where(eq(tasks.title, title));
  }

  const permissions = { scopes: KEY_SCOPES["read-only"] };
  return (await auth.api.createApiKey({
    body: { ...KEY_QUOTA, userId: admin, name: "Reports", permissions },
  }))
    .key;
}
