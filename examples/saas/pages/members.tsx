// Members and invitations are better-auth's rows. The bridge makes its calls ask the policy.
import { addMessage, CsrfField, defineForm, handleOnce, journalNote } from "@postern/authz";
import { isAPIError } from "better-auth/api";
import { and, eq, gt } from "drizzle-orm";
import { type Context, Hono } from "hono";
import { z } from "zod";
import { invitation, member, ROLES } from "../db/schema.ts";
import type { Services } from "../services.ts";
import { page } from "./layout.tsx";
import { orgHeading } from "./orgs.tsx";
import { Card, Confirm, Fields, List, pageOf } from "./widgets.tsx";

const inviteForm = defineForm({
  schema: z.object({ email: z.email().max(200), role: z.enum(ROLES).default("member") }),
  fields: { email: { label: "Invite by email" } },
});

/** Makes a call of better-auth's, which writes its own history. A refusal comes as its words. */
async function attempt<T>(c: Context, call: Promise<T>): Promise<T | string> {
  journalNote(c, { skip: true });
  return await call.catch((error) => isAPIError(error) ? error.message : Promise.reject(error));
}

export function memberPages({ auth, guard, parts, origin }: Services) {
  return new Hono()
    .on(
      ["GET", "POST"],
      "/orgs/:orgId/people",
      guard.signedIn(),
      guard.require(["org.view", "orgId"]),
      async (c) => {
        const { access, org } = c.var;
        const about = { on: { org }, permission: "org.invite" } as const;
        const [people, share] = [
          await parts.membersList(c, about),
          await parts.shareForm(c, about),
        ];
        return people.response ?? share.response ?? page(
          c,
          await orgHeading(access, org),
          <Card title="People">{people.view}</Card>,
          await access.can("org.invite", org) && (
            <Card title="Give a further role">{share.view}</Card>
          ),
        );
      },
    )
    .on(
      ["GET", "POST"],
      "/orgs/:orgId/invitations",
      guard.signedIn(),
      guard.require(["org.invite", "orgId"]),
      async (c) => {
        const { access, db, org } = c.var;
        const organizationId = org.id;
        // better-auth lets only its own admins invite, and only an owner invite an owner.
        const own = await db.query.member.findFirst({
          where: and(eq(member.organizationId, org.id), eq(member.userId, access.user.id)),
        });
        const rank = ROLES.findLastIndex((role) => own?.role.split(",").includes(role));
        const use = { choices: { role: ROLES.slice(0, rank + 1) } };
        const posted = c.req.method === "POST" ? await inviteForm.bind(c, use) : undefined;
        const sent = posted?.valid && await handleOnce(c, async () => {
          const body = { ...posted.data, organizationId };
          const made = await attempt(
            c,
            auth.api.createInvitation({ body, headers: c.req.raw.headers }),
          );
          if (typeof made === "string") return void posted.addError("email", made);
          addMessage(c, "success", `Invited ${made.email}. Send them their link.`);
          return c.redirect(c.req.path, 303);
        });
        if (sent) return sent;
        if (posted) c.status(422);
        // better-auth allows an organisation 100 of these.
        const open = await db.select().from(invitation).orderBy(invitation.email).where(and(
          eq(invitation.organizationId, org.id),
          eq(invitation.status, "pending"),
          gt(invitation.expiresAt, new Date()),
        ));
        return page(
          c,
          await orgHeading(access, org),
          <Card title="Invitations">
            <List
              c={c}
              page={await pageOf(c.req.query("page"), open)}
              empty="No invitation is open."
              row={({ id, email, role }) => (
                <>
                  <span class="grow">
                    {email} <span class="badge">{role}</span>
                    <small>
                      <code>{origin}/invitations/{id}</code>
                    </small>
                  </span>
                  {rank > 0 && (
                    <Confirm c={c} to={`${c.req.path}/${id}/withdraw`} verb="Withdraw" name={email}>
                      The invitation's link will stop working.
                    </Confirm>
                  )}
                </>
              )}
            />
            {rank > 0
              ? (
                <Fields
                  c={c}
                  form={posted ?? inviteForm.initial(null, use)}
                  button="Invite"
                  inline
                />
              )
              : <p class="muted">Only the organisation's own admins and owners can invite.</p>}
          </Card>,
        );
      },
    )
    .post(
      "/orgs/:orgId/invitations/:invitationId/withdraw",
      guard.require(["org.invite", "orgId"], ["invitation.view", "invitationId"]),
      async (c) => {
        const body = { invitationId: c.var.invitation.id };
        const gone = await attempt(
          c,
          auth.api.cancelInvitation({ body, headers: c.req.raw.headers }),
        );
        if (typeof gone === "string") addMessage(c, "error", gone);
        else addMessage(c, "success", `Withdrew the invitation of ${c.var.invitation.email}.`);
        return c.redirect(`/orgs/${c.var.org.id}/invitations`, 303);
      },
    )
    .on(["GET", "POST"], "/invitations/:invitationId", guard.signedIn(), async (c) => {
      const [id, { headers }] = [c.req.param("invitationId"), c.req.raw];
      // better-auth shows an invitation only to the account with its address.
      const found = await attempt(c, auth.api.getInvitation({ query: { id }, headers }));
      if (typeof found === "string") {
        c.status(404);
        return page(
          c,
          { title: "This invitation is not open to you", above: ["Home", "/"] },
          <p class="card">
            It has been used or withdrawn, has run out, or is for another address than{" "}
            {c.var.access.user.email}.
          </p>,
        );
      }
      if (c.req.method === "POST") {
        const joined = await attempt(
          c,
          auth.api.acceptInvitation({ body: { invitationId: id }, headers }),
        );
        if (typeof joined !== "string") return c.redirect(`/orgs/${found.organizationId}`, 303);
        c.status(403);
        addMessage(c, "error", "This invitation can no longer be accepted. Ask for a new one.");
      }
      return page(
        c,
        { title: `Join ${found.organizationName}`, above: ["Home", "/"] },
        <form method="post" class="card">
          <p>{found.inviterEmail} has invited you, with the role {found.role}.</p>
          <CsrfField c={c} />
          <button type="submit">Accept the invitation</button>
        </form>,
      );
    });
}
