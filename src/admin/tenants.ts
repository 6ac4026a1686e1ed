import { type FoundObject, holdingsOf, PermissionDenied, PosternError } from "../../mod.ts";
import { checkKeys, foldId, invalid, isId, show, suggest } from "../support/mod.ts";
import type { TenantOptions } from "./options.ts";
import { type PeopleSource, tidied } from "./people.ts";
import { type PeopleFinder, peopleWithIds } from "./staff_people.ts";
import type { Viewer } from "./viewer.ts";

/* Who may open which tenant's pages. Only the app's own permissions on the tenant's row decide. */

const AREAS = ["people", "roles", "history"] as const;
export type Area = typeof AREAS[number];

export interface Tenant {
  readonly object: FoundObject;
  readonly areas: readonly Area[];
}

/** The options, once the policy has supplied what they leave out. */
export type Tenancy = TenantOptions & { readonly resource: string };

/** The home page lists this many of one user's tenants. */
export const MAX_TENANTS = 50;

export function checkTenantOptions(options: TenantOptions): void {
  const doing = "open the console to tenants";
  checkKeys(options, ["resource", "searchUsers", ...AREAS], doing);
  const given = AREAS.filter((area) => options[area] !== undefined);
  if (given.length === 0) {
    throw invalid(`Cannot ${doing}: name a permission for ${AREAS.join(", ")}`);
  }
  const { resource = `${options[given[0]!]}`.split(".")[0] } = options;
  for (const area of given) {
    if (`${options[area]}`.startsWith(`${resource}.`)) continue;
    throw invalid(
      `Cannot ${doing}: ${area} is ${show(options[area])}, which is no permission of ${
        show(resource)
      }`,
    );
  }
  if (options.people && typeof options.searchUsers !== "function") {
    throw invalid(
      `Cannot ${doing}: "people" needs a searchUsers of its own, which is given the tenant`,
    );
  }
}

/** A policy may be made for each request, so a misspelling shows only then. It is no visitor's fault. */
export function tenancyOf({ words }: Viewer, options: TenantOptions): Tenancy {
  const refusal = (cause: string) =>
    new PosternError("rule", `Cannot open the console to tenants: ${cause}`);
  const { resource = words.tenant } = options;
  if (resource === undefined) {
    throw refusal('give definePolicy a "tenant", or name a "resource" here');
  }
  for (const permission of AREAS.flatMap((area) => options[area] ?? [])) {
    if (!words.permissions.has(permission)) {
      const hint = suggest(permission, words.permissions.keys());
      throw refusal(`unknown permission ${show(permission)}${hint}`);
    }
    if (permission.startsWith(`${resource}.`)) continue;
    throw refusal(`${show(permission)} is no permission of the tenant, ${show(resource)}`);
  }
  if (!words.usesRoles || words.resources.get(resource)?.builtIn !== false) {
    throw refusal(`${show(resource)} must be one of the app's resources, in a policy with roles`);
  }
  return { ...options, resource };
}

async function toTenant(
  { access }: Viewer,
  options: TenantOptions,
  object: FoundObject,
): Promise<Tenant> {
  const { row, resource } = object;
  if (row === undefined) {
    throw new PosternError(
      "rule",
      `Cannot open a tenant: there is no loader; pass load.${resource} to createGuard`,
    );
  }
  const open = await Promise.all(
    AREAS.map((area) => !!row && !!options[area] && access.can(options[area], row)),
  );
  return { object, areas: AREAS.filter((_, index) => open[index]) };
}

/** A tenant that does not exist gets the same answer as someone else's. */
export async function openTenant(
  viewer: Viewer,
  options: Tenancy,
  needs: readonly Area[],
): Promise<Tenant> {
  const id = viewer.param("tenant");
  const tenant = isId(id) &&
    await toTenant(viewer, options, await viewer.context.find(options.resource, id));
  const fits = (area: Area) => needs.length === 0 || needs.includes(area);
  if (tenant && tenant.areas.some(fits)) return tenant;
  throw new PermissionDenied("The user may not open this page of this tenant.", {
    permission: AREAS.filter(fits).map((area) => options[area]).find(Boolean),
  });
}

/** The tenants on which the user holds something that opens a page. It gives one more than are listed. */
export async function tenantsOf(viewer: Viewer, options: Tenancy): Promise<Tenant[]> {
  const { authz, access, context, names } = viewer;
  const { resource } = options;
  const grants = (await holdingsOf(authz, access.user!, { resource })).map(({ grant }) => grant);
  const ids = [
    ...new Set(grants.flatMap(({ object, role, custom, permission }) => {
      const gives = role === undefined ? [permission] : viewer.words.expand([role]);
      return object && (custom || AREAS.some((area) => gives.includes(options[area]!)))
        ? foldId(object)
        : [];
    })),
  ];
  const tenants: Tenant[] = [];
  for (
    let start = 0;
    start < ids.length && tenants.length <= MAX_TENANTS;
    start += MAX_TENANTS + 1
  ) {
    const some = await Promise.all(
      ids.slice(start, start + MAX_TENANTS + 1)
        .map(async (id) => await toTenant(viewer, options, await context.findStored(resource, id))),
    );
    tenants.push(...some.filter(({ areas }) => areas.length > 0));
  }
  return tenants.sort((a, b) => names.label(a.object).localeCompare(names.label(b.object)));
}

/** No profile and no search of the staff's ever serves a tenant's picker. */
export function tenantPeople(
  request: PeopleFinder & { readonly tenant: Tenant | undefined },
): PeopleSource {
  return {
    named: (ids) => peopleWithIds(request, ids),
    search(text) {
      const { c, options, tenant } = request;
      return tenant?.areas.includes("people")
        ? options.tenant!.searchUsers!(tidied(text), tenant.object.id, c)
        : [];
    },
    takesUnknown: false,
  };
}
