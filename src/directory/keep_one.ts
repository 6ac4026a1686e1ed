/* Keeps the last holder of a role that the policy marks `keepOne`. */
import { type Definition, describeObject, identityOf } from "../policy/mod.ts";
import { EVERYONE, type GrantRow, POLICY_ROLE, type Reader, roleOf, scan } from "../storage/mod.ts";
import { foldId, PosternError, show } from "../support/mod.ts";

/** Whether a row, once stored, may count as a holder who has to be kept. */
export function isKeptRole({ roles }: Definition, row: Omit<GrantRow, "expiresAt">): boolean {
  return row.userId !== "" && row.userId !== EVERYONE && row.action.startsWith(POLICY_ROLE) &&
    roles.get(roleOf(row))?.keepOne === true;
}

/**
 * Refuses a write that removes the stored rows `lost` and stores `put`, if that leaves an object
 * without a holder. The write must be exclusive, or two could each count on the other's holder.
 */
export async function checkKeepOne(
  definition: Definition,
  reader: Reader,
  lost: readonly GrantRow[],
  put: readonly GrantRow[] = [],
): Promise<void> {
  const holds = (row: GrantRow) => row.expiresAt === null && isKeptRole(definition, row);
  const seat = (row: GrantRow) => `${identityOf(row.resource, row.objectId)}\0${row.action}`;
  const holder = (row: GrantRow) => `${seat(row)}\0${foldId(row.userId)}`;
  const filled = new Set(put.filter(holds).map(seat));
  const leaving = new Set(lost.map(holder));
  const emptied = new Map(lost.filter(holds).map((row) => [seat(row), row]));

  await Promise.all([...emptied].map(async ([key, row]) => {
    if (filled.has(key)) return;
    const { resource, objectId, action } = row;
    const where = { resource, objectId, action };
    for await (const other of scan(reader, { table: "grants", where, limit: 16 })) {
      if (holds(other) && !leaving.has(holder(other))) return;
    }
    const place = objectId ? describeObject({ resource, id: objectId }) : "everything";
    throw new PosternError(
      "conflict",
      `Cannot take the role ${show(roleOf(row))} from ${show(row.userId)}: they are its last ` +
        `holder on ${place}; give it to someone else first`,
    );
  }));
}
