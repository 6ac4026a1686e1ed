import {
  CUSTOM_ROLE,
  DEFINITION,
  EVERYONE,
  type GrantRow,
  type Holdings,
  type HoldingsRequest,
  isCustomRoleRow,
  isRoleRow,
  SWEEP_LIMITS,
} from "../../storage/mod.ts";
import { spellingsOf } from "../../support/mod.ts";
import type { MemoryTables } from "./tables.ts";

export function holdingsOf(tables: MemoryTables, request: HoldingsRequest): Holdings {
  const { grants, groups } = tables;
  const users = request.userId ? spellingsOf(request.userId) : [];
  const memberships = users.flatMap((id) => [...tables.memberships.indexed("user", id)])
    .map((row) => {
      const group = groups.get(row.groupId)!;
      return { ...row, path: group.path, type: group.type, group };
    });
  const above = [...new Set(memberships.flatMap((row) => row.path))];
  const found: Iterable<GrantRow>[] = [];
  if (request.typeWide) {
    for (const id of users) found.push(grants.indexed("granteeOnObject", id, "", ""));
    for (const id of above) found.push(grants.indexed("granteeOnObject", "", id, ""));
  }
  const grantees = [...users, EVERYONE, ...memberships.length > 0 ? [""] : []];
  for (const { resource, id } of request.objects) {
    for (const userId of grantees) found.push(grants.indexed("userOnObject", resource, id, userId));
  }

  const overflowed = new Set<string>();
  const { resources = [], extent } = request.sweep ?? {};
  for (const resource of resources) {
    const rolesIn = (rows: GrantRow[]) =>
      new Set(rows.filter((row) => row.resource === resource && row.objectId && isRoleRow(row)));
    const kinds = {
      own: [
        ...users.map((id) => grants.indexed("userOnResource", id, resource)),
        rolesIn(above.flatMap((id) => [...grants.indexed("group", id)])),
      ],
      shared: [
        grants.indexed("userOnResource", EVERYONE, resource),
        rolesIn(above.length > 0 ? grants.allIn("sharedRoles") : []),
      ],
    };
    for (const kind of ["own", "shared"] as const) {
      const count = kinds[kind].reduce((sum, { size }) => sum + size, 0);
      if (extent === "bounded" && count > SWEEP_LIMITS[kind]) overflowed.add(resource);
      else found.push(...kinds[kind]);
    }
  }

  const rows = found.flatMap((rows) => [...rows]);
  const customRoles = new Set([
    ...rows.filter(isCustomRoleRow).map(({ action }) => action),
    ...request.customRoles?.map((id) => CUSTOM_ROLE + id) ?? [],
  ]);
  for (const action of customRoles) {
    rows.push(
      ...[...grants.indexed("customRole", action)].filter((row) => row.userId === DEFINITION),
    );
  }
  return {
    memberships,
    grants: rows.map((row) => ({ ...row, path: groups.get(row.groupId)?.path ?? [] })),
    overflowed: [...overflowed],
  };
}
