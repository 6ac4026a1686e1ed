/* The endpoints that write organisations. */
import type { Call, Row } from "./call.ts";
import { judgeCreate, judgeDelete, judgeUpdate } from "./checks.ts";
import { commit } from "./commit.ts";
import { redactor } from "./hiding.ts";
import type { Fields } from "./peer_types.ts";
import { organizationIn, type Treatment } from "./treatment.ts";

/** better-auth stores `metadata` as JSON text. */
function asStored({ metadata, ...rest }: Fields): Fields {
  return { ...rest, metadata: metadata && JSON.stringify(metadata) };
}

async function allOf(call: Call, id: unknown): Promise<Row[]> {
  const teams = await call.rows("team", "organizationId", id);
  return [
    ...await call.rows("organization", "id", id),
    ...await call.rows("member", "organizationId", id),
    ...teams,
    ...await call.rows("teamMember", "teamId", ...teams.map(({ id }) => id)),
  ];
}

/** Its first member and its first team are not judged, since nobody could give them yet. */
export const createOrganization: Treatment = async (call, { userId: _, ...body }, run) => {
  await judgeCreate(call, "organization", asStored(body));
  return await commit(call, { rows: (made) => allOf(call, made?.id) }, run);
};

export const updateOrganization: Treatment = async (call, body, run) => {
  const row = await call.need("organization", organizationIn(call, body), "change");
  await judgeUpdate(call, row, asStored(body.data as Fields));
  const redact = await redactor(call, row);
  return redact(await commit(call, { rows: () => call.rows("organization", "id", row.id) }, run));
};

export const deleteOrganization: Treatment = async (call, body, run) => {
  const row = await call.need("organization", body.organizationId, "delete");
  await judgeDelete(call, row);
  const redact = await redactor(call, row);
  const rows = async () => (await allOf(call, row.id)).reverse();
  return redact(await commit(call, { rows }, run));
};
