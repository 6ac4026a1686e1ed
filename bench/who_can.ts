/* All the pages of `whoCan`, for an organisation of 1,000 holders and for one of 10,000. */
import { DatabaseSync } from "node:sqlite";
import { createAuthz, definePolicy, resource, type RowSource } from "@postern/authz";
import { postgresRows } from "@postern/authz/postgres";
import { sqliteRows } from "@postern/authz/sqlite";
import { type Database, filled } from "./databases.ts";
import { grantRow, groupRow } from "./dataset.ts";
import { expectSame, type Figure, race, range, repeating, scatter, within } from "./measure.ts";

/** Each organisation's id is the number of its holders. */
const [FEW, MANY] = [1000, 10_000];
const SEATS = [FEW, MANY].flatMap((org) =>
  range(org).map((at) => ({ org, user: userId(org, at) }))
);

function userId(org: number, at: number): string {
  const hex = (salt: number) => scatter(org + at, salt, 2 ** 32).toString(16).padStart(8, "0");
  return `${hex(0)}-0000-4000-8000-0000${hex(1)}`;
}

const policy = definePolicy({
  resources: {
    org: resource<{ id: number }>(),
    seat: resource<{ id: number; orgId: number; userId: string }>({ parents: { org: "orgId" } }),
  },
  roles: { viewer: ["org.view"] },
});

async function pages(
  work: string,
  authz: Pick<ReturnType<typeof createAuthz<typeof policy>>, "whoCan">,
): Promise<Figure> {
  async function all(id: number): Promise<string[]> {
    const found: string[] = [];
    let cursor: string | null | undefined;
    while (cursor !== null) {
      const users = (ids: string[]) => ids.map((id) => ({ id }));
      const part = await authz.whoCan({ permission: "org.view", object: { id }, users, cursor });
      found.push(...part.items.map(({ user }) => user));
      cursor = part.next;
    }
    return found;
  }
  expectSame(work, {
    expected: range(FEW).map((at) => userId(FEW, at)).sort(),
    found: await all(FEW),
  });
  const { few, many } = await race(
    { few: repeating(() => all(FEW)), many: repeating(() => all(MANY)) },
    { rounds: 3 },
  );
  return within(work, many, "1,000 holders", few, 12);
}

export async function whoCanPages(database: Database): Promise<Figure[]> {
  const direct = await filled(database, "holders", () => ({
    grants: SEATS.map(({ org, user }) => grantRow("org", org, "role.viewer", { userId: user })),
  }));
  // Ten times the members are in ten times the groups, a hundred to each.
  const groupOf = (seat: number) => `${Math.floor(seat / 100)}`;
  const grouped = await filled(database, "members", () => ({
    groups: range(SEATS.length / 100).map(groupRow),
    memberships: SEATS.map(({ user }, at) => (
      { groupId: groupOf(at), userId: user, roles: [], expiresAt: null }
    )),
    grants: SEATS.flatMap(({ org }, at) =>
      at % 100 ? [] : grantRow("org", org, "role.viewer", { groupId: groupOf(at) })
    ),
  }));
  const figures = [
    await pages(
      "All pages of `whoCan`, for 10,000 grantees",
      createAuthz({ policy, store: direct }),
    ),
    await pages("…for 10,000 members of 100 groups", createAuthz({ policy, store: grouped })),
  ];
  if (!database.load) return figures;

  await database.load({
    seats: {
      columns: "id integer primary key, org_id integer, user_id uuid",
      count: SEATS.length,
      row: (at) => [at, SEATS[at]!.org, SEATS[at]!.user],
      indexed: ["org_id", "user_id, org_id"],
    },
  });
  using db = database.sql ? undefined : new DatabaseSync(database.address);
  const tables = { seat: "seats" };
  const rows: RowSource = db ? sqliteRows(db, tables) : postgresRows(database.sql!, tables);
  const seated = policy.rolesFrom({
    resource: "seat",
    user: "userId",
    role: "viewer",
    on: "org",
  });
  return [
    ...figures,
    await pages("…for 10,000 rows of `rolesFrom`", createAuthz({ policy: seated, rows })),
  ];
}
