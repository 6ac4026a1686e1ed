/* Permissions on objects, granted to users and to a tree of groups. */
import {
  type Authz,
  createAuthz,
  definePolicy,
  resource,
  type Store,
  userType,
} from "@postern/authz";
import type { GrantRow, GroupRow, MembershipRow } from "../src/storage/mod.ts";
import { type Database, filled } from "./databases.ts";
import { range, scatter } from "./measure.ts";
import type { Member } from "./workload.ts";

export interface Item {
  readonly id: number;
  readonly tenant: string;
  readonly published: boolean;
  readonly createdBy: string;
}

export const policy = definePolicy({
  user: userType<Member>(),
  resources: {
    product: resource<Pick<Item, "id"> & Partial<Item>>(),
    report: resource<{ id: number }>(),
  },
});

export interface Dataset {
  readonly store: Store;
  readonly authz: Authz<typeof policy>;
  /** A user, and an object that was granted to them (on even turns) or to someone else. */
  question(turn: number): readonly [user: string, object: number];
}

export const WIDELY_SHARED = 0;

/** A chain of ten groups, and under those a tree in which each has three children, ten deep in all. */
function parentOf(group: number): number | null {
  if (group < 10) return group === 0 ? null : group - 1;
  return group < 13 ? 1 : 10 + Math.floor((group - 13) / 3);
}

function pathOf(group: number | null): string[] {
  return group === null ? [] : [...pathOf(parentOf(group)), `${group}`];
}

export function groupRow(id: number): GroupRow {
  const [name, path] = [`Group ${id}`, pathOf(id)];
  return {
    id: `${id}`,
    name,
    parent: path.at(-2) ?? "",
    path,
    fullName: name,
    codename: "",
    description: "",
    type: "",
    entities: [],
    properties: "{}",
    search: name.toLowerCase(),
  };
}

export function grantRow(
  resource: string,
  object: number | "",
  action: string,
  { userId = "", groupId = "", reach = "" }: Partial<GrantRow>,
): GrantRow {
  return {
    resource,
    objectId: `${object}`,
    userId,
    groupId,
    action,
    reach,
    role: "",
    groupType: "",
    source: "",
    expiresAt: null,
  };
}

/**
 * At full size, 1,000,000 grants, 100,000 users in two groups each, and 10,000 groups. Of each
 * object's five grants three are to users and two to groups, one of these with a reach. A tenth of
 * the groups have a grant on a whole type, and the joiner is in 1,000 groups.
 */
export async function load(database: Database, name: string, scale: number): Promise<Dataset> {
  const [groups, users, objects] = [10_000 * scale, 100_000 * scale, 197_800 * scale];
  const distinct = (index: number, salts: number[], limit: number) =>
    new Set(salts.map((salt) => scatter(index, salt, limit)));

  function* memberships(): Generator<MembershipRow> {
    const row = (group: number, userId: string) => ({
      groupId: `${group}`,
      userId,
      roles: [],
      expiresAt: null,
    });
    for (const user of range(users)) {
      for (const group of distinct(user, [0, 1], groups)) yield row(group, `user${user}`);
    }
    for (const at of range(1000)) yield row(at * groups / 1000, "joiner");
    yield row(0, "director");
  }

  function* grants(): Generator<GrantRow> {
    for (let object = 1; object <= objects; object++) {
      const to = (grantee: Partial<GrantRow>) => grantRow("product", object, "view", grantee);
      for (const user of distinct(object, [0, 1, 2], users)) yield to({ userId: `user${user}` });
      yield to({ groupId: `${scatter(object, 3, groups)}` });
      yield to({
        groupId: `${scatter(object, 4, groups)}`,
        reach: (["downstream", "upstream", "siblings"] as const)[object % 3]!,
      });
    }
    for (const user of range(10_000)) {
      yield grantRow("product", WIDELY_SHARED, "view", { userId: `user${user}` });
    }
    for (const at of range(groups / 10)) {
      yield grantRow("report", "", "view", { groupId: `${at * 10}`, reach: "downstream" });
    }
  }

  const store = await filled(database, name, () => ({
    groups: range(groups).map(groupRow),
    memberships: memberships(),
    grants: grants(),
  }));
  return {
    store,
    authz: createAuthz({ policy, store }),
    question(turn) {
      const object = 1 + scatter(turn, 9, objects);
      return [`user${scatter(object, turn % 2 ? 8 : 0, users)}`, object];
    },
  };
}
