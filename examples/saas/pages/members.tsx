// Owners, admins and members are rows of better-auth's. The policy decides who may change them.
import {
  type Access,
  addMessage,
  CsrfField,
  defineForm,
  journalNote,
  PermissionDenied,
} from "@postern/authz";
import { isAPIError } from "better-auth/api";
import { and, eq } from "drizzle-orm";
import { type Context, Hono } from "hono";
import { z } from "zod";
import { member, type Org, user } from "../db/schema.ts";
import type { policy } from "../policy.ts";
import type { Services } from "../services.ts";
import { Action, Card, List, orgHeading, page } from "./layout.tsx";

/** From the least to the most. */
const ROLES = ["member", "admin", "owner"] as const;
type Role = (typeof ROLES)[number];
type Who = Access<typeof policy>;

const roleForm = defineForm({ schema: z.object({ role: z.enum(ROLES) }) });
const newMemberForm = defineForm({ schema: z.object({ email: z.email(), role: z.enum(ROLES) }) });

/** The roles that this user may give and take here: none above their own. */
async function rolesToGive(access: Who, org: Org): Promise<Role[]> {
  if (!await access.can("org.invite", org)) return [];
  const may = await Promise.all(
    ROLES.map((role) => access.canGrant({ roles: [role], on: { org } })),
  );
  return ROLES.filter((_, index) => may[index]);
}

async function assertMayGive(access: Who, org: Org, ...roles: string[]): Promise<void> {
  const allowed: string[] = await rolesToGive(access, org);
  const above = roles.find((role) => !allowed.includes(role));
  if (above) throw new PermissionDenied(`The role ${above} is above the user's own.`);
}

const titleOf = (role: string) => role.charAt(0).toUpperCase() + role.slice(1);

function RolePicker({ roles, chosen, label }: { roles: Role[]; chosen?: string; label: string }) {
  return (
    <select name="role" aria-label={label}>
      {roles.map((role) => (
        <option key={role} value={role} selected={role === chosen}>{titleOf(role)}</option>
      ))}
    </select>
  );
}

export function memberPages({ db, auth, authz, guard, parts }: Services) {
  const findMember = (org: Org, id: string) =>
    db.query.member.findFirst({
      where: and(eq(member.organizationId, org.id), eq(member.id, id)),
      with: { user: true },
    });

  function back(c: Context, org: Org, level: "success" | "error", text: string) {
    if (level === "error") journalNote(c, { skip: true });
    addMessage(c, level, text);
    return c.redirect(`/orgs/${org.id}/people`, 303);
  }

  /** better-auth has reasons of its own to refuse, such as keeping the last owner. */
  async function attempt(c: Context, org: Org, done: string, change: () => Promise<unknown>) {
    try {
      await change();
    } catch (error) {
      if (!isAPIError(error)) throw error;
      return back(c, org, "error", error.message);
    }
    return back(c, org, "success", done);
  }

  const mayInvite = guard.require(["org.invite", "orgId"]);
  return new Hono()
    .on(["GET", "POST"], "/orgs/:orgId/people", guard.require(["org.view", "orgId"]), async (c) => {
      const { access, org } = c.var;
      const about = { on: { org }, permission: "org.invite" } as const;
      const [holders, share] = [await parts.membersList(c, about), await parts.shareForm(c, about)];
      const roles = await rolesToGive(access, org);
      const members = await db.query.member.findMany({
        where: eq(member.organizationId, org.id),
        with: { user: true },
        orderBy: member.createdAt,
      });
      const path = `/orgs/${org.id}/members`;
      return holders.response ?? share.response ?? page(
        c,
        await orgHeading(access, org),
        (
          <>
            <Card title="Members">
              <List empty="Nobody.">
                {members.map(({ id, role, user }) => (
                  <li key={id}>
                    <span class="postern-who">
                      {user.name} <small>{user.email}</small>
                    </span>
                    {!roles.some((one) => one === role) ? <b>{titleOf(role)}</b> : (
                      <>
                        <form method="post" action={`${path}/${id}`} class="postern-row">
                          <CsrfField c={c} />
                          <RolePicker roles={roles} chosen={role} label={`Role of ${user.name}`} />
                          <button type="submit" class="quiet" aria-label={`Save ${user.name}`}>
                            Save
                          </button>
                        </form>
                        <Action c={c} to={`${path}/${id}/remove`} label={`Remove ${user.name}`}>
                          Remove
                        </Action>
                      </>
                    )}
                  </li>
                ))}
              </List>
              {roles.length > 0 && (
                <form method="post" action={path} class="inline footer">
                  <CsrfField c={c} />
                  <div class="form-field">
                    <label for="email">Add someone who has an account</label>
                    <input
                      id="email"
                      name="email"
                      type="email"
                      placeholder="Email address"
                      required
                    />
                  </div>
                  <RolePicker roles={roles} label="Their role" />
                  <button type="submit">Add member</button>
                </form>
              )}
            </Card>
            <Card title="Further roles">{holders.view}{share.view}</Card>
          </>
        ),
      );
    })
    .post("/orgs/:orgId/members", mayInvite, async (c) => {
      const { access, org } = c.var;
      const form = await newMemberForm.bind(c);
      if (!form.valid) return back(c, org, "error", "Give an email address and a role.");
      const { email, role } = form.data;
      await assertMayGive(access, org, role);
      const found = await db.query.user.findFirst({ where: eq(user.email, email.toLowerCase()) });
      if (!found) return back(c, org, "error", `Nobody has signed up as ${email}.`);
      journalNote(c, { action: "add_member", payload: { members: [{ user: found.id, role }] } });
      return attempt(
        c,
        org,
        `Added ${found.name} as ${role}.`,
        () => auth.api.addMember({ body: { organizationId: org.id, userId: found.id, role } }),
      );
    })
    .post("/orgs/:orgId/members/:memberId", mayInvite, async (c) => {
      const { access, org } = c.var;
      const found = await findMember(org, c.req.param("memberId"));
      if (!found) return c.notFound();
      const form = await roleForm.bind(c);
      if (!form.valid) return back(c, org, "error", "Choose a role.");
      const { role } = form.data;
      await assertMayGive(access, org, found.role, role);
      const held = (role: string) => [{ to: { user: found.userId }, role }];
      journalNote(c, {
        action: "set_roles",
        payload: { grants: held(role), revoked: held(found.role) },
      });
      return attempt(c, org, `Made ${found.user.name} ${role}.`, async () => {
        const body = { organizationId: org.id, memberId: found.id, role };
        await auth.api.updateMemberRole({ body, headers: c.req.raw.headers });
        if (ROLES.indexOf(role) >= ROLES.findIndex((one) => one === found.role)) return;
        // Or they would keep whatever they gave themselves while they could.
        await authz.forgetUser(found.userId, { within: { org }, by: access });
      });
    })
    .post("/orgs/:orgId/members/:memberId/remove", mayInvite, async (c) => {
      const { access, org } = c.var;
      const found = await findMember(org, c.req.param("memberId"));
      if (!found) return c.notFound();
      await assertMayGive(access, org, found.role);
      journalNote(c, { action: "remove_member", payload: { members: [{ user: found.userId }] } });
      return attempt(c, org, `Removed ${found.user.name}.`, async () => {
        const body = { organizationId: org.id, memberIdOrEmail: found.id };
        await auth.api.removeMember({ body, headers: c.req.raw.headers });
        await authz.forgetUser(found.userId, { within: { org }, by: access });
      });
    });
}
