/* Every endpoint of the organization plugin, and what stands in for it. */
import { PermissionDenied } from "../access/mod.ts";
import { runSchema } from "../support/mod.ts";
import { ApiError, statusOf } from "./api_error.ts";
import { Call, type Setup } from "./call.ts";
import { answering } from "./history.ts";
import * as invitations from "./invitations.ts";
import * as members from "./members.ts";
import * as organizations from "./organizations.ts";
import type { Endpoint, EndpointInput, Fields, Plugin, Session } from "./peer_types.ts";
import * as reads from "./reads.ts";
import * as teams from "./teams.ts";
import type { Treatment } from "./treatment.ts";

/** `null` is left to better-auth: it changes nothing, and shows no row that the policy knows. */
export const TREATMENTS: Readonly<Record<string, Treatment | null>> = {
  createOrganization: organizations.createOrganization,
  updateOrganization: organizations.updateOrganization,
  deleteOrganization: organizations.deleteOrganization,
  getOrganization: reads.one("organization"),
  setActiveOrganization: reads.one("organization"),
  getFullOrganization: reads.getFullOrganization,
  listOrganizations: reads.many("organization"),
  checkOrganizationSlug: null,
  hasPermission: null,

  createInvitation: invitations.createInvitation,
  acceptInvitation: invitations.acceptInvitation,
  rejectInvitation: invitations.rejectInvitation,
  cancelInvitation: invitations.cancelInvitation,
  listInvitations: reads.listInvitations,
  getInvitation: null,
  listUserInvitations: null,

  addMember: members.addMember,
  updateMemberRole: members.updateMemberRole,
  removeMember: members.removeMember,
  leaveOrganization: members.leaveOrganization,
  listMembers: reads.listMembers,
  getActiveMember: reads.getActiveMember,
  getActiveMemberRole: reads.getActiveMemberRole,

  createTeam: teams.createTeam,
  updateTeam: teams.updateTeam,
  removeTeam: teams.removeTeam,
  addTeamMember: teams.addTeamMember,
  removeTeamMember: teams.removeTeamMember,
  setActiveTeam: reads.one("team"),
  listOrganizationTeams: reads.many("team"),
  listUserTeams: reads.many("team"),
  listTeamMembers: reads.many("teamMember"),
};

/** What better-auth lets the app call with no session. */
const WITHOUT_SESSION = ["createOrganization", "addMember", "createTeam", "removeTeam"];

/**
 * Asks the middleware of an endpoint that needs a session. That leaves the session in the context,
 * so the call is then made as the same user, in the same active organisation, as was judged.
 */
async function sessionOf(plugin: Plugin, input: EndpointInput): Promise<Session | undefined> {
  const { context } = input;
  // Another plugin can make a session up, as for an API key, whose limits would then be lost.
  if (
    context.session && !await context.internalAdapter.findSession(context.session.session.token)
  ) {
    return undefined;
  }
  try {
    for (const middleware of plugin.endpoints?.listOrganizations?.options.use ?? []) {
      // The cookie of a refreshed session would not reach the response from here.
      await middleware({ ...input, query: { disableRefresh: true } });
    }
  } catch (error) {
    if (statusOf(error) !== 401) throw error;
  }
  return context.session ?? undefined;
}

async function callOf(setup: Setup, plugin: Plugin, name: string, input: EndpointInput) {
  const { context, headers, request } = input;
  if (!headers && !request && !context.session && WITHOUT_SESSION.includes(name)) {
    return await Call.by(null, setup, context);
  }
  const found = await sessionOf(plugin, input);
  const impersonatedBy = found?.session.impersonatedBy;
  const user = found && await setup.findUser(context, found.user.id, { impersonatedBy });
  if (!user) throw new ApiError(401, "UNAUTHORIZED", "Unauthorized");
  return await Call.by(user, setup, context);
}

async function parsed({ options }: Endpoint, input: EndpointInput): Promise<Fields> {
  const part = options.body ? "body" : "query";
  const schema = options[part];
  if (!schema) return {};
  const result = await runSchema(schema, input[part]);
  if (!result.issues) return result.value as Fields | undefined ?? {};
  const message = result.issues.map(({ message }) => message).join("; ");
  throw new ApiError(400, "VALIDATION_ERROR", message);
}

function checked(setup: Setup, plugin: Plugin, name: string, endpoint: Endpoint): Endpoint {
  const treatment = TREATMENTS[name];
  if (treatment === null) return endpoint;
  return Object.assign(async (input: EndpointInput) => {
    if (!treatment) {
      const message = `This release of Postern does not know what ${name} does, and refuses it`;
      throw new ApiError(403, "PERMISSION_DENIED", message);
    }
    const call = await callOf(setup, plugin, name, input);
    const given = await parsed(endpoint, input);
    let result: Awaited<ReturnType<Endpoint>> | undefined;
    const response = await answering(call, () => {
      if (call.access.user?.active === false) throw new PermissionDenied("The user is inactive.");
      return treatment(call, given, async () => (result = await endpoint(input)).response);
    });
    return { ...result, response };
  }, endpoint);
}

export function checkedEndpoints(setup: Setup, plugin: Plugin): Record<string, Endpoint> {
  return Object.fromEntries(
    Object.entries(plugin.endpoints ?? {})
      .map(([name, endpoint]) => [name, checked(setup, plugin, name, endpoint)]),
  );
}
