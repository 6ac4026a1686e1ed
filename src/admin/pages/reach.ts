import { type Group, PermissionDenied } from "../../../mod.ts";
import type { ConsoleRequest } from "../console_request.ts";

/* A delegate's grants must stay inside the subtree that was delegated to them. */

/** Whether the user administers all the groups that a grant to this one reaches. */
export function mayReach(
  request: ConsoleRequest,
  permission: string,
  { path }: Group,
  reach: string | undefined,
): Promise<boolean> {
  const top = reach === "upstream"
    ? 1
    : reach === "siblings"
    ? Math.max(path.length - 1, 1)
    : undefined;
  return request.may(permission, path.slice(0, top));
}

export async function checkReach(
  request: ConsoleRequest,
  permission: string,
  group: Group,
  reaches: readonly (string | undefined)[],
): Promise<void> {
  for (const reach of new Set(reaches)) {
    if (await mayReach(request, permission, group, reach)) continue;
    const reason = `The ${reach} share reaches groups outside those that you administer.`;
    throw new PermissionDenied(reason, { permission });
  }
}
