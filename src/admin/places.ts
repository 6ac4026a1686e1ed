import type {
  AnyPolicy,
  FoundObject,
  Grant,
  GrantOptions,
  Listing,
  ListOptions,
  ObjectRef,
  RoleGrantOptions,
} from "../../mod.ts";
import { foldId } from "../support/mod.ts";
import type { PermissionName } from "./words.ts";

/* Objects by resource and id, and where grants stand among them. */

export interface Place {
  readonly resource: string;
  readonly id: string;
}

export function refOf({ resource, id }: Place): ObjectRef {
  return { [resource]: id };
}

export function placeIn(ref: ObjectRef): Place {
  const [resource, id] = Object.entries(ref)[0]!;
  return { resource, id };
}

export function keyOfPlace({ resource, id }: Place): string {
  return `${resource}.${foldId(id)}`;
}

export function isSamePlace(a: Place, b: Place): boolean {
  return keyOfPlace(a) === keyOfPlace(b);
}

export function isInside(object: FoundObject, top: Place): boolean {
  return [object, ...object.above].some((one) => isSamePlace(one, top));
}

/** Undefined for a grant on a whole type, or a role on everything. */
export function placeOfGrant({ on, permission, object }: Grant): Place | undefined {
  if (object === null) return undefined;
  return typeof on === "object" ? placeIn(on) : { resource: permission.split(".")[0]!, id: object };
}

/** What names a stored grant to `revoke` and `canGrant`. */
export function termsFor(
  { to, role, on, permission, object }: Grant,
): GrantOptions<AnyPolicy> | RoleGrantOptions<AnyPolicy> {
  return role === undefined
    ? { to, permissions: [permission as PermissionName], ...object !== null && { object } }
    : { to, roles: [role], on: on! };
}

/** Every item of a listing, up to a bound. */
export async function allOfListing<T>(
  read: (options: ListOptions) => Promise<Listing<T>>,
  most = Infinity,
): Promise<T[]> {
  const items: T[] = [];
  let cursor: string | null = null;
  do {
    const part: Listing<T> = await read({ limit: 1000, cursor });
    items.push(...part.items);
    cursor = part.next;
  } while (cursor && items.length < most);
  return items;
}
