/* An invitation is judged as the member that it would make: when sent, and again when accepted. */
import { PermissionDenied } from "../access/mod.ts";
import { ApiError } from "./api_error.ts";
import { Call, type Row } from "./call.ts";
import { commit } from "./commit.ts";
import { record } from "./history.ts";
import { judgeJoining, placesOf } from "./members.ts";
import { type Fields, type Invitation, matching } from "./peer_types.ts";
import { organizationIn, type Treatment } from "./treatment.ts";

/** A draft of a member, for asking whether the user may add members at all. */
export function anyMemberOf(call: Call, organizationId: unknown): Pick<Row, "resource" | "values"> {
  const values = call.values("member", { organizationId });
  return { resource: call.setup.resources.member, values };
}

function judgeInvitation(call: Call, { organizationId, role, teamId }: Fields, userId: unknown) {
  return judgeJoining(call, { organizationId, role, teamId, userId });
}

/** The invitation's id is left out, since it helps to accept it. */
async function tell(call: Call, action: string, verb: string, invitation: Invitation) {
  const { email, role, teamId, inviterId, organizationId } = invitation;
  const organization = await call.need("organization", organizationId, "view");
  const payload = { email, role, inviterId, ...teamId && { teamId } };
  await record(call, { action, description: `${verb} ${email} as ${role}`, payload }, organization);
}

async function invitationIn({ context }: Call, { invitationId: id }: Fields): Promise<Invitation> {
  const found = await context.adapter.findOne<Invitation>(matching("invitation", { id }));
  if (!found) throw notFound();
  return found;
}

function notFound(): ApiError {
  return new ApiError(400, "INVITATION_NOT_FOUND", "Invitation not found");
}

function isOpen({ status, expiresAt }: Invitation): boolean {
  return status === "pending" && new Date(expiresAt) > new Date();
}

export const createInvitation: Treatment = async (call, body, run) => {
  const { id } = await call.need("organization", organizationIn(call, body), "add", "member");
  await judgeInvitation(call, { ...body, organizationId: id }, call.newcomer);
  // Resending prolongs the earlier invitation with its own role, whatever role the call names.
  const email = `${body.email}`.toLowerCase();
  const query = matching("invitation", { email, organizationId: id, status: "pending" });
  const earlier = body.resend ? await call.context.adapter.findMany<Invitation>(query) : [];
  for (const one of earlier.filter(isOpen)) await judgeInvitation(call, one, call.newcomer);
  let invitation = await run() as Invitation;
  // Whoever resends it vouches for it, since its first inviter may have gone.
  const inviterId = call.context.session!.user.id;
  if (invitation.inviterId !== inviterId) {
    const resent = matching("invitation", { id: invitation.id });
    await call.context.adapter.update({ ...resent, update: { inviterId } });
    invitation = { ...invitation, inviterId };
  }
  await tell(call, "invite", "Invited", invitation);
  return invitation;
};

export const acceptInvitation: Treatment = async (call, body, run) => {
  const { setup, context } = call;
  const invitation = await invitationIn(call, body);
  if (!isOpen(invitation)) throw notFound();
  const user = await context.internalAdapter.findUserById(context.session!.user.id);
  if (user?.email.toLowerCase() !== invitation.email.toLowerCase()) {
    const code = "YOU_ARE_NOT_THE_RECIPIENT_OF_THE_INVITATION";
    throw new ApiError(403, code, "You are not the recipient of the invitation");
  }
  const organization = await call.need("organization", invitation.organizationId, "add", "member");
  call.about = organization;
  const inviter = await setup.findUser(context, invitation.inviterId);
  if (!inviter) throw call.refusal("member", "add", "The inviter's account is gone.");
  try {
    await judgeInvitation(await Call.by(inviter, setup, context), invitation, user.id);
  } catch (error) {
    if (!(error instanceof PermissionDenied)) throw error;
    const reason = `The inviter may not give this now. ${error.reason}`;
    const event = {
      action: "deny",
      description: reason,
      payload: { reason, attempt: "accept-invitation" },
    };
    await record(call, event, organization);
    const message = "Whoever sent this invitation may no longer give its role; ask for a new one";
    throw new ApiError(403, "PERMISSION_DENIED", message);
  }
  const answer = await commit(call, { rows: () => placesOf(call, user.id, organization) }, run);
  await tell(call, "accept-invitation", "Accepted the invitation of", invitation);
  return answer;
};

export const rejectInvitation: Treatment = async (call, body, run) => {
  const invitation = await invitationIn(call, body);
  const answer = await run();
  await tell(call, "reject-invitation", "Rejected the invitation of", invitation);
  return answer;
};

/** Its role is not judged, so that an invitation which nobody could send now can be withdrawn. */
export const cancelInvitation: Treatment = async (call, body, run) => {
  const invitation = await invitationIn(call, body);
  await call.require("add", anyMemberOf(call, invitation.organizationId));
  const answer = await run();
  await tell(call, "cancel-invitation", "Cancelled the invitation of", invitation);
  return answer;
};
