import {
  type Definition,
  identityOf,
  lookUp,
  type ObjectKey,
  type ObjectRef,
  toObjectId,
  toObjectKey,
  toRef,
  type WriteOptions,
} from "../policy/mod.ts";
import { DEFINITION, type GrantRow, isCustomRoleRow, keyOf, type Reader } from "../storage/mod.ts";
import { checkKeys, type Id, toId } from "../support/mod.ts";
import { type Ancestry, ancestryFor, type ObjectNode } from "./ancestry.ts";
import { definitionsOf } from "./custom_roles.ts";
import { type Directory, NOTHING, RowsNeeded, write } from "./directory.ts";
import { checkKeepOne } from "./keep_one.ts";
import { toGrant } from "./views.ts";

/** Options of `forgetUser`. */
export interface ForgetUserOptions<Within = ObjectRef> extends WriteOptions {
  /** Removes only the user's own grants on this object and beneath it, such as `{ org: 7 }`. */
  readonly within?: Within;
  /** Whether to go ahead even if they are the last holder of a `keepOne` role. */
  readonly force?: boolean | undefined;
}

export async function forget(
  directory: Directory,
  resource: string,
  object: unknown,
  options: WriteOptions,
  byRecords = false,
): Promise<void> {
  checkKeys(options, ["by"], "forget an object");
  const { resources, usesRoles } = directory.definition;
  const objectId = toObjectId(lookUp(resources, resource, "forget a", "resource"), object);
  const where = { resource, objectId };
  const named = { resource, id: objectId, given: object };
  const event = { type: "forget", resource, object: objectId } as const;
  const marks = await directory.recorder?.marksEnd(named, directory.supervisor?.actor, byRecords);
  await write(directory, options, false, async (reader) => {
    const [[some], roles] = await Promise.all([
      reader.query({ table: "grants", where, limit: 1 }),
      usesRoles ? reader.query({ table: "grants", where: { ...where, userId: DEFINITION } }) : [],
    ]);
    return !some ? { ...NOTHING, ...marks && { mark: event } } : {
      changes: [where, ...roles.map(({ action }) => ({ action }))]
        .map((where) => ({ table: "grants", delete: where })),
      event,
      result: undefined,
    };
  }, [named]);
}

/** Whether an object is `top` or beneath it. It throws `RowsNeeded` until it has loaded enough to tell. */
export function isWithin(
  { resources }: Definition,
  ancestry: Ancestry,
  top: ObjectKey,
  objects: readonly ObjectKey[],
): boolean[] {
  const wanted = identityOf(top.resource, top.id);
  const missing: ObjectNode[] = [];
  const answers = objects.map(({ resource: name, id }) => {
    const resource = resources.get(name);
    if (!resource || !id) return false;
    const seen = new Set(ancestry.named(resource, id).alone);
    for (const node of seen) {
      if (node.identity === wanted) return true;
      if (!node.resource.ancestors.has(top.resource)) continue;
      if (!node.parents) missing.push(node);
      for (const parent of node.parents ?? []) seen.add(parent);
    }
    return false;
  });
  if (missing.length > 0) throw new RowsNeeded(() => ancestry.load(missing));
  return answers;
}

/** A user's own grants on an object and beneath it, and their custom roles that belong there. */
export async function grantsWithin(
  definition: Definition,
  reader: Reader,
  ancestry: Ancestry,
  userId: string,
  top: ObjectKey,
): Promise<GrantRow[]> {
  const rows = await reader.query({ table: "grants", where: { userId } });
  const roles = await definitionsOf(reader, rows.filter(isCustomRoleRow).map((row) => row.action));
  const places = rows.flatMap((row) => [row, roles.get(row.action) ?? row])
    .map(({ resource, objectId }) => ({ resource, id: objectId }));
  const inside = isWithin(definition, ancestry, top, places);
  return rows.filter((_, index) => inside[2 * index] || inside[2 * index + 1]);
}

export async function forgetUser(
  directory: Directory,
  id: Id,
  options: ForgetUserOptions<unknown>,
): Promise<void> {
  checkKeys(options, ["by", "within", "force"], "forget a user");
  const { definition } = directory;
  const userId = toId(id, "user id");
  // A `within` that is present but undefined must not reach into every tenant.
  const top = "within" in options ? toObjectKey(definition, options.within, "within") : undefined;
  const keeps = options.force !== true &&
    [...definition.roles.values()].some((role) => role.keepOne);
  const ancestry = ancestryFor(directory, directory.supervisor?.actor ?? options.by);
  // Exclusive, or an `assign` that saw the user as a member could add grants just after.
  await write(directory, options, true, async (reader) => {
    const rows = top
      ? await grantsWithin(definition, reader, ancestry, userId, top)
      : definition.usesRoles
      ? await reader.query({ table: "grants", where: { userId } })
      : [];
    const check = keeps ? () => checkKeepOne(definition, reader, rows) : undefined;
    if (!top) {
      return {
        check,
        changes: (["grants", "memberships", "profiles"] as const)
          .map((table) => ({ table, delete: { userId } })),
        event: {
          type: "forgetUser",
          user: userId,
          ...rows.length > 0 && { grants: rows.map(toGrant) },
        },
        result: undefined,
      };
    }
    return rows.length === 0 ? NOTHING : {
      check,
      changes: rows.map((row) => ({ table: "grants", delete: keyOf("grants", row) })),
      event: { type: "forgetUser", user: userId, within: toRef(top), grants: rows.map(toGrant) },
      result: undefined,
    };
  });
}
