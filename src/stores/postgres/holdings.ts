import {
  CUSTOM_ROLE,
  type GroupRow,
  type Holdings,
  type HoldingsRequest,
  type PlacedGrant,
} from "../../storage/mod.ts";
import { spellingsOf } from "../../support/mod.ts";
import { arrayLiteral } from "./client.ts";
import type { Driver } from "./driver.ts";
import { checkVersion } from "./version.ts";

type Whole = GroupRow & { readonly full_name: string };
type Reply = [
  format: number,
  additions: number,
  memberships: [string, string[], string | null, string[], string, Whole | null][] | null,
  overflowed: string[],
  grants: string[][],
];

const toTime = (text: string | null | undefined) => text ? Number(text) : null;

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
    definition: values[10],
    path: values[11] ? JSON.parse(values[11]) : [],
  } as PlacedGrant;
}

/**
 * The one statement behind a batch of checks. Its work is in a function so that the server keeps
 * the plan, even for a client that lives one request or cannot prepare statements.
 */
export async function readHoldings(
  db: Driver,
  schema: string,
  { userId, typeWide, groups, objects, sweep, customRoles = [] }: HoldingsRequest,
): Promise<Holdings> {
  // Hyperdrive never caches a statement that calls now(), so a revocation is seen at once.
  const [row] = await db.execute(
    `select ${schema}.read_holdings(
      $1::text[], $2::bool, $3::bool, $4::text[], $5::text[], $6::text[], $7, $8::text[]
    ), now() is null`,
    [
      arrayLiteral(userId ? spellingsOf(userId) : []),
      `${typeWide}`,
      `${groups}`,
      arrayLiteral(objects.map(({ resource }) => resource)),
      arrayLiteral(objects.map(({ id }) => id)),
      arrayLiteral(sweep?.resources ?? []),
      sweep?.extent ?? "",
      arrayLiteral(customRoles.map((id) => CUSTOM_ROLE + id)),
    ],
    true,
  );
  const [format, additions, memberships, overflowed, grants]: Reply = JSON.parse(row![0] ?? "[]");
  checkVersion([format, additions]);
  return {
    memberships: (memberships ?? []).map(([groupId, roles, expiry, path, type, whole]) => {
      const group = whole ? { ...whole, fullName: whole.full_name } : undefined;
      return { groupId, userId, roles, expiresAt: toTime(expiry), path, type, group };
    }),
    grants: grants.map(toGrant),
    overflowed,
  };
}
