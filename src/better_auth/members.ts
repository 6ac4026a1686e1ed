/* The endpoints that write members. */
import type { Call, Row } from "./call.ts";
import { judgeCreate, judgeDelete, judgeUpdate } from "./checks.ts";
import { commit } from "./commit.ts";
import { redactor } from "./hiding.ts";
import { type Fields, matching } from "./peer_types.ts";
import { listOf, organizationIn, type Treatment } from "./treatment.ts";

/** A user's seats on the teams of one organisation. */
async function seatsOf(call: Call, userId: unknown, organizationId: unknown): Promise<Row[]> {
  const teams = new Set(
    (await call.rows("team", "organizationId", organizationId)).map((t) => t.id),
  );
  return (await call.rows("teamMember", "userId", userId))
    .filter((seat) => teams.has(call.idIn(seat, "teamId")));
}

/** All that makes a user part of an organisation. */
export async function placesOf(call: Call, userId: unknown, organization: Row): Promise<Row[]> {
  return [
    ...await call.rowsOf(userId, "member", organization),
    ...await seatsOf(call, userId, organization.id),
  ];
}

/** Judges a new member, with the seats that `teamId` gives them. */
export async function judgeJoining(call: Call, { teamId, role, ...member }: Fields): Promise<void> {
  await judgeCreate(call, "member", { ...member, role: listOf(role).join(",") });
  for (const id of listOf(teamId)) {
    await judgeCreate(call, "teamMember", { teamId: id, userId: member.userId });
  }
}

export const addMember: Treatment = async (call, body, run) => {
  const organization = await call.need("organization", organizationIn(call, body), "add", "member");
  await judgeJoining(call, { ...body, organizationId: organization.id });
  return await commit(call, { rows: () => placesOf(call, body.userId, organization) }, run);
};

export const updateMemberRole: Treatment = async (call, body, run) => {
  const row = await call.need("member", body.memberId, "change");
  const taking = [await judgeUpdate(call, row, { role: listOf(body.role).join(",") })];
  const redact = await redactor(call, row);
  return redact(await commit(call, { taking, rows: () => call.rows("member", "id", row.id) }, run));
};

/** Their seats go with them unjudged, as in a cascade. */
async function remove(call: Call, id: unknown, run: () => Promise<unknown>) {
  const row = await call.need("member", id, "delete");
  const taking = [await judgeDelete(call, row)];
  const redact = await redactor(call, row);
  const rows = async () => [
    ...await call.rows("member", "id", row.id),
    ...await seatsOf(call, call.idIn(row, "userId"), call.idIn(row, "organizationId")),
  ];
  return { redact, answer: await commit(call, { taking, rows }, run) as Fields };
}

/** The query is better-auth's own, so that both mean the same row if a user has two. */
async function memberId({ context }: Call, organizationId: unknown, userId: unknown) {
  if (!organizationId || !userId) return undefined;
  return (await context.adapter.findOne(matching("member", { organizationId, userId })))?.id;
}

export const removeMember: Treatment = async (call, body, run) => {
  let id: unknown = body.memberIdOrEmail;
  if (`${id}`.includes("@")) {
    const email = `${id}`.toLowerCase();
    const user = await call.context.adapter.findOne(matching("user", { email }));
    id = await memberId(call, organizationIn(call, body), user?.id);
  }
  const { redact, answer } = await remove(call, id, run);
  return { ...answer, member: redact(answer.member) };
};

export const leaveOrganization: Treatment = async (call, body, run) => {
  const id = await memberId(call, body.organizationId, call.access.user!.id);
  const { redact, answer } = await remove(call, id, run);
  return redact(answer);
};
