import { arrayLiteral } from "../../sql/mod.ts";
import {
  CUSTOM_ROLE,
  type Holdings,
  type HoldingsRequest,
  type PlacedGrant,
  type PlacedMembership,
} from "../../storage/mod.ts";
import { spellingsOf } from "../../support/mod.ts";
import type { Driver } from "./driver.ts";
import { checkVersion } from "./version.ts";

type Reply = [
  version: number[] | null,
  memberships: string[][] | null,
  /**
   * Lists of grants. In place of one that is over its limit comes the name of its resource. A dot
   * and a word say what is `partial`.
   */
  parts: (string[][] | string)[],
];

const toTime = (text: string | null | undefined) => text ? Number(text) : null;

/** The values are the type, the expiry, the whole group, the path, a null, and the roles. */
function toMembership(values: readonly (string | null)[], userId: string): PlacedMembership {
  const end = values.indexOf(null, 3);
  const whole = values[2] ? JSON.parse(values[2]) : undefined;
  return {
    groupId: values[end - 1]!,
    userId,
    roles: values.slice(end + 1) as string[],
    expiresAt: toTime(values[1]),
    path: values.slice(3, end) as string[],
    type: values[0]!,
    group: whole && { ...whole, fullName: whole.full_name },
  };
}

/** The last value is the group's path for a group's grant, and otherwise the definition. */
function toGrant(values: readonly string[]): PlacedGrant {
  const [resource, objectId, userId, groupId, action, reach, role, groupType, source] = values;
  return {
    resource,
    objectId,
    userId,
    groupId,
    action,
    reach,
    role,
    groupType,
    source,
    expiresAt: toTime(values[9]),
    definition: groupId ? null : values[10],
    path: groupId && values[10] ? JSON.parse(values[10]) : [],
  } as PlacedGrant;
}

/**
 * The one statement behind a batch of checks. Its work is in a function so that the server keeps
 * the plan, even for a client that lives one request or cannot prepare statements.
 */
export async function readHoldings(
  db: Driver,
  schema: string,
  { userId, typeWide, groups, onlyReached, brief, objects, sweep, customRoles = [] }:
    HoldingsRequest,
): Promise<Holdings> {
  const values = [
    arrayLiteral(userId ? spellingsOf(userId) : []),
    arrayLiteral(objects.map(({ resource }) => resource)),
    arrayLiteral(objects.map(({ id }) => id)),
  ];
  // Whatever has few values is part of the text, so that the server need not parse it each time.
  let rest = `${typeWide}, '${groups ? "groups" : onlyReached ? "reached" : "all"}'`;
  if (sweep) rest += `, $${values.push(arrayLiteral(sweep.resources))}::text[], '${sweep.extent}'`;
  if (customRoles.length > 0) {
    const actions = arrayLiteral(customRoles.map((id) => CUSTOM_ROLE + id));
    rest += `, custom => $${values.push(actions)}::text[]`;
  }
  const name = brief ? "brief_holdings" : "read_holdings";
  // Hyperdrive never caches a statement that calls now(), so a revocation is seen at once.
  const [row] = await db.execute(
    `select ${schema}.${name}($1::text[], $2::text[], $3::text[], ${rest}), now() is null`,
    values,
    true,
  );
  const [version, memberships, parts]: Reply = JSON.parse(row![0]!);
  checkVersion(version ?? []);
  const grants: PlacedGrant[] = [];
  const overflowed: string[] = [];
  for (const part of parts) {
    if (typeof part === "string") overflowed.push(part);
    else for (const values of part) grants.push(toGrant(values));
  }
  return {
    memberships: memberships?.map((values) => toMembership(values, userId)) ?? [],
    grants,
    overflowed,
    partial: (["types", "sweep"] as const).find((cut) => overflowed.includes(`.${cut}`)),
  };
}
