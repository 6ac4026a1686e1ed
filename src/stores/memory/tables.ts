import { isCustomRoleRow, isRoleRow } from "../../storage/mod.ts";
import { IndexedRows, type IndexOptions } from "./indexed_rows.ts";

const on = (...columns: string[]): IndexOptions => ({ columns });

const GRANT_INDEXES = {
  userOnObject: on("resource", "objectId", "userId"),
  granteeOnObject: on("userId", "groupId", "objectId"),
  object: on("resource", "objectId"),
  source: on("source"),
  group: on("groupId"),
  customRole: { columns: ["action"], only: ([action]) => isCustomRoleRow({ action: action! }) },
  userOnResource: on("userId", "resource"),
  user: on("userId"),
  sharedRoles: {
    columns: ["reach", "action"],
    only: ([reach, action]) =>
      (reach === "upstream" || reach === "siblings") && isRoleRow({ action: action! }),
  },
} satisfies Record<string, IndexOptions>;

export interface MemoryTables {
  readonly groups: IndexedRows<"groups">;
  readonly memberships: IndexedRows<"memberships", "key" | "user" | "group">;
  readonly grants: IndexedRows<"grants", keyof typeof GRANT_INDEXES>;
  readonly labels: IndexedRows<"labels">;
  readonly profiles: IndexedRows<"profiles">;
}

export function createTables(): MemoryTables {
  return {
    groups: new IndexedRows("groups", { id: on("id"), parent: on("parent"), path: on("path") }),
    memberships: new IndexedRows("memberships", {
      key: on("groupId", "userId"),
      user: on("userId"),
      group: on("groupId"),
    }),
    grants: new IndexedRows("grants", GRANT_INDEXES),
    labels: new IndexedRows("labels", { catalogue: on("catalogue") }),
    profiles: new IndexedRows("profiles", { user: on("userId") }),
  };
}
