import { type Grant, lookUp, toObjectId, toRolePlace } from "../policy/mod.ts";
import {
  DEFINITION,
  EVERYTHING,
  isCustomRoleRow,
  isLive,
  ORDER,
  scan,
  storeOf,
  valuesOf,
  type Where,
} from "../storage/mod.ts";
import {
  checkKeys,
  type Id,
  invalid,
  LIST_KEYS,
  type Listing,
  page,
  spellingsOf,
  toId,
} from "../support/mod.ts";
import { definitionsOf } from "./custom_roles.ts";
import type { Directory } from "./directory.ts";
import type { ExpiryOptions } from "./group_options.ts";
import { toGrant } from "./views.ts";

export interface GrantQuery extends ExpiryOptions {
  readonly user?: Id;
  readonly group?: Id;
  readonly resource?: string;
  readonly object?: unknown;
  readonly on?: unknown;
}

export async function listGrants(directory: Directory, query: GrantQuery): Promise<Listing<Grant>> {
  const doing = "list grants";
  checkKeys(
    query,
    [...LIST_KEYS, "includeExpired", "user", "group", "resource", "object", "on"],
    doing,
  );
  if ("on" in query && ("resource" in query || "object" in query)) {
    throw invalid(`Cannot ${doing}: give "on", or "resource" and "object", not both`);
  }
  const on = "on" in query &&
    (toRolePlace(directory.definition, query.on) ?? { resource: EVERYTHING, id: "" });
  const resource = "resource" in query || "object" in query
    ? lookUp(directory.definition.resources, query.resource!, `${doing} of`, "resource")
    : undefined;
  const where: Where<"grants"> = {
    ...("group" in query && { userId: "", groupId: spellingsOf(toId(query.group, "group id")) }),
    ...("user" in query && { userId: toId(query.user, "user id") }),
    ...(resource && { resource: resource.name }),
    ...("object" in query && { objectId: toObjectId(resource!, query.object) }),
    ...(on && { resource: on.resource, objectId: on.id }),
  };
  if (!where.userId && !where.groupId && !where.resource) {
    throw invalid(`Cannot ${doing}: name a user, a group, a resource or an object`);
  }
  const now = directory.now();
  const store = storeOf(directory);
  // A resource alone means its type-wide grants; with a grantee it only narrows their grants.
  const filter = where.userId || where.groupId ? where : { objectId: "", ...where };
  // An older release deletes a custom role with its object, and leaves its grants on others.
  const defined = new Map<string, boolean>();
  return await page(query, ORDER.grants.length, async function* (after, limit) {
    for await (const row of scan(store, { table: "grants", where: filter, after, limit })) {
      if (row.userId === DEFINITION || !(query.includeExpired || isLive(row, now))) continue;
      if (isCustomRoleRow(row) && !defined.has(row.action)) {
        defined.set(row.action, (await definitionsOf(store, [row.action])).size > 0);
      }
      if (defined.get(row.action) !== false) yield [toGrant(row), valuesOf(row, ORDER.grants)];
    }
  });
}
