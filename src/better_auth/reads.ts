/* The endpoints that read. better-auth answers first, and the policy then narrows its answer. */
import type { Call } from "./call.ts";
import { redactor, shown, viewable, visible } from "./hiding.ts";
import { anyMemberOf } from "./invitations.ts";
import { type Fields, matching, type Model } from "./peer_types.ts";
import { organizationIn, type Treatment } from "./treatment.ts";

export function one(model: Model): Treatment {
  return async (call, _, run) => await shown(call, model, await run());
}

export function many(model: Model): Treatment {
  return async (call, _, run) => await visible(call, model, await run());
}

async function organizationOf(call: Call, query: Fields) {
  const slug = query.organizationSlug;
  const id = slug
    ? (await call.context.adapter.findOne(matching("organization", { slug })))?.id
    : organizationIn(call, query);
  return await call.need("organization", id, "view");
}

export const getFullOrganization: Treatment = async (call, _, run) => {
  const full = await shown(call, "organization", await run()) as Fields | null;
  if (!full) return full;
  const { resource, values } = anyMemberOf(call, full.id);
  return {
    ...full,
    members: await visible(call, "member", full.members),
    teams: await visible(call, "team", full.teams),
    invitations: await call.access.can(`${resource.name}.add`, values) ? full.invitations : [],
  };
};

export const listInvitations: Treatment = async (call, query, run) => {
  const invitations = await run();
  await call.require("add", anyMemberOf(call, organizationIn(call, query)));
  return invitations;
};

export const listMembers: Treatment = async (call, query, run) => {
  const answer = await run() as { members: Fields[]; total: number };
  const organization = await organizationOf(call, query);
  const all = await call.rows("member", "organizationId", organization.id);
  const open = await viewable(call, all);
  const isPartial = open.length < all.length;
  // A filter's count, or a place in an order, would tell what is hidden.
  for (const key of [query.filterField, query.sortBy].filter(Boolean)) {
    const field = call.field("member", `${key}`)!;
    const hidden = await Promise.all(
      open.map(({ resource, values }) => call.access.hiddenFields(resource.name, values)),
    );
    if (!isPartial && !hidden.flat().includes(field)) continue;
    call.about = organization;
    throw call.refusal("member", "view", "The user may not see all that this filters or sorts.");
  }
  const members = await visible(call, "member", answer.members);
  return { ...answer, members, total: isPartial ? open.length : answer.total };
};

export const getActiveMember: Treatment = async (call, _, run) => {
  const member = await run() as Fields;
  return (await redactor(call, await call.need("member", member.id, "view")))(member);
};

export const getActiveMemberRole: Treatment = async (call, query, run) => {
  const self = call.access.user!.id;
  const userId = query.userId || self;
  const rows = await call.rowsOf(userId, "member", await organizationOf(call, query));
  if (rows.length === 0) throw call.refusal("member", "view", "There is no such member.");
  if (userId !== self) { for (const row of rows) await call.require("view", row); }
  return (await redactor(call, rows[0]!))(await run());
};
