import {
  type GroupRow,
  type Holdings,
  type HoldingsRequest,
  KEYS,
  type PlacedGrant,
} from "../../storage/mod.ts";
import { arrayLiteral, execute, type PostgresClient } from "./client.ts";
import { checkFormat } from "./tables.ts";

type Whole = GroupRow & { readonly full_name: string };
type Reply = [
  format: number,
  memberships: [string, string[], number | null, string[], string, Whole | null][],
  grants: unknown[][],
];

/**
 * The one statement behind a batch of checks. Its work is in a function so that the server keeps
 * the plan, even for a client that lives one request or cannot prepare statements.
 */
export async function readHoldings(
  sql: PostgresClient,
  schema: string,
  { userId, typeWide, groups, objects }: HoldingsRequest,
): Promise<Holdings> {
  // Hyperdrive never caches a statement that calls now(), so a revocation is seen at once.
  const [row] = await execute(
    sql,
    `select ${schema}.holdings($1, $2::bool, $3::bool, $4::text[], $5::text[]), now() is null`,
    [
      userId,
      `${typeWide}`,
      `${groups}`,
      arrayLiteral(objects.map(({ resource }) => resource)),
      arrayLiteral(objects.map(({ id }) => id)),
    ],
    true,
  );
  const [format, memberships, grants]: Reply = JSON.parse(row![0]!);
  checkFormat(format);
  return {
    memberships: memberships.map(([groupId, roles, expiresAt, path, type, whole]) => {
      const group = whole ? { ...whole, fullName: whole.full_name } : undefined;
      return { groupId, userId, roles, expiresAt, path, type, group };
    }),
    grants: grants.map((values) => {
      const grant: Record<string, unknown> = { expiresAt: values[9], path: values[10] ?? [] };
      KEYS.grants.forEach((column, index) => grant[column] = values[index]);
      return grant as unknown as PlacedGrant;
    }),
  };
}
