// Two organisations to look at. Everyone here has the same public password: never deploy it.
import { eq } from "drizzle-orm";
import { user } from "./db/schema.ts";
import { KEY_SCOPES } from "./policy.ts";
import type { Services } from "./services.ts";
import { findUser } from "./users.ts";

export const PASSWORD = "try-postern";
export const ACCOUNTS = {
  owner: "owns North Studio",
  admin: "runs it, but cannot touch the owner",
  member: "sees no budget and no private project",
  accountant: "a member whose custom role adds the budgets",
  guest: "may read one project, for a week",
  rival: "owns South Works, and sees nothing of North",
  staff: "runs the service, and has the whole console",
};
const WEEK = 7 * 24 * 60 * 60 * 1000;

/** Returns a read-only API key of the admin's. */
export async function addSampleData({ db, auth, authz, tracker }: Services): Promise<string> {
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
  async function addProject(
    by: string,
    orgId: string,
    input: Parameters<typeof tracker.addProject>[2],
    titles: string[],
  ) {
    const access = await accessOf(by);
    // Outside a request there is no guard to write the history.
    const added = (resource: string, objectId: string, objectLabel: string) =>
      authz.journal.record({ by: access, action: "add", resource, objectId, objectLabel });
    const project = await tracker.addProject(access, orgId, input);
    await added("project", project.id, project.name);
    for (const title of titles) {
      await added("task", (await tracker.addTask(access, project.id, { title })).id, title);
    }
    return project;
  }
  const website = await addProject(admin, north.id, { name: "Website", budget: 12_000 }, [
    "Draft the home page",
    "Choose the photographs",
    "Check it on a phone",
  ]);
  await addProject(member, north.id, { name: "Office move" }, ["Measure the new rooms"]);
  await addProject(owner, north.id, { name: "Takeover", budget: 480_000, private: true }, [
    "Read the accounts",
  ]);
  await addProject(rival, south.id, { name: "Prototype", budget: 77_000 }, ["Order the parts"]);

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

  const permissions = { scopes: KEY_SCOPES["read-only"] };
  return (await auth.api.createApiKey({ body: { userId: admin, name: "Reports", permissions } }))
    .key;
}
