/* The endpoints that write teams and their seats. */
import type { Call } from "./call.ts";
import { judgeCreate, judgeDelete, judgeUpdate } from "./checks.ts";
import { commit } from "./commit.ts";
import { redactor } from "./hiding.ts";
import type { Fields, Model } from "./peer_types.ts";
import { organizationIn, type Treatment } from "./treatment.ts";

/** A table that the policy lacks gives no access, and is left to better-auth. */
function ifKnown(model: Model, treatment: Treatment): Treatment {
  return (call, input, run) => call.setup.resources[model] ? treatment(call, input, run) : run();
}

export const createTeam: Treatment = ifKnown("team", async (call, body, run) => {
  const { id } = await call.need("organization", organizationIn(call, body), "add", "team");
  await judgeCreate(call, "team", { ...body, organizationId: id });
  return await commit(call, { rows: (made) => call.rows("team", "id", made?.id) }, run);
});

export const updateTeam: Treatment = ifKnown("team", async (call, body, run) => {
  const team = await call.need("team", body.teamId, "change");
  const { organizationId: _, ...changes } = body.data as Fields;
  await judgeUpdate(call, team, changes);
  const redact = await redactor(call, team);
  return redact(await commit(call, { rows: () => call.rows("team", "id", team.id) }, run));
});

export const removeTeam: Treatment = ifKnown("team", async (call, body, run) => {
  const team = await call.need("team", body.teamId, "delete");
  await judgeDelete(call, team);
  const rows = async () => [
    ...await call.rows("teamMember", "teamId", team.id),
    ...await call.rows("team", "id", team.id),
  ];
  return await commit(call, { rows }, run);
});

async function seatsIn(call: Call, { teamId, userId }: Fields, action: string) {
  const team = await call.need("team", teamId, action, "teamMember");
  return () => call.rowsOf(userId, "teamMember", team);
}

export const addTeamMember: Treatment = ifKnown("teamMember", async (call, body, run) => {
  const rows = await seatsIn(call, body, "add");
  await judgeCreate(call, "teamMember", { teamId: body.teamId, userId: body.userId });
  return await commit(call, { rows }, run);
});

export const removeTeamMember: Treatment = ifKnown("teamMember", async (call, body, run) => {
  const rows = await seatsIn(call, body, "delete");
  const taking = await Promise.all((await rows()).map((seat) => judgeDelete(call, seat)));
  if (taking.length === 0) throw call.refusal("teamMember", "delete", "There is no such seat.");
  return await commit(call, { taking, rows }, run);
});
