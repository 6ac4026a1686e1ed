import {
  type Definition,
  identityOf,
  type ObjectKey,
  type ObjectRef,
  toObjectKey,
  toRef,
  type WriteOptions,
} from "../policy/mod.ts";
import { type GrantRow, isCustomRoleRow, keyOf, type Reader, storeOf } from "../storage/mod.ts";
import { checkKeys, type Id, toId } from "../support/mod.ts";
import { type Ancestry, ancestryFor } from "./ancestry.ts";
import type { ObjectNode } from "./object_node.ts";
import { definitionsOf } from "./custom_roles.ts";
import { type Directory, NOTHING, type Plan, RowsNeeded, write } from "./directory.ts";
import { Keeper } from "./keep_one.ts";
import { isGone, Lineage } from "./lineage.ts";
import { objectOfRow, toGrant } from "./views.ts";

/** Options of `forgetUser`. */
export interface ForgetUserOptions<Within = ObjectRef> extends WriteOptions {
  /** Removes only the user's own grants on this object and beneath it, such as `{ org: 7 }`. */
  readonly within?: Within;
  /** Whether to go ahead even if they are the last holder of a `keepOne` role. */
  readonly force?: boolean | undefined;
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

/** Whether an object is, or last was, `top` or beneath it. One that nothing places elsewhere is. */
function mayBeWithin(lineage: Lineage, node: ObjectNode, top: ObjectNode): boolean {
  const { name, ancestors } = top.resource;
  const chain = lineage.upFrom(node.alone);
  if (chain.includes(top)) return true;
  if (!ancestors.has(name) && chain.some(({ resource }) => resource === top.resource)) return false;
  return chain.some((one) =>
    one.resource.ancestors.has(name) && isGone(one) && lineage.parentsOf(one).length === 0
  );
}

/** A user's own grants on an object and beneath it, and their custom roles that belong there. */
async function grantsWithin(
  definition: Definition,
  reader: Reader,
  lineage: Lineage,
  userId: string,
  top: ObjectKey,
): Promise<{ rows: GrantRow[]; living: GrantRow[]; standIn: Plan<unknown>["standIn"] }> {
  const all = await reader.query({ table: "grants", where: { userId } });
  const roles = await definitionsOf(reader, all.filter(isCustomRoleRow).map((row) => row.action));
  const placesOf = (row: GrantRow) => [row, roles.get(row.action) ?? row].map(objectOfRow);
  // This loads the rows, and fails if a loader is missing.
  isWithin(definition, lineage.ancestry, top, all.flatMap(placesOf));
  const nodesOf = (rows: readonly GrantRow[]) => lineage.nodesOf(rows.flatMap(placesOf));
  const lost = lineage.upFrom(nodesOf(all))
    .filter((node) => isGone(node) && !lineage.hasRecalled(node));
  if (lost.length > 0) throw new RowsNeeded(() => lineage.climb(lost));

  const summit = lineage.nodesOf([top])[0]!;
  const rows = all.filter((row) => nodesOf([row]).some((one) => mayBeWithin(lineage, one, summit)));
  return {
    rows,
    living: rows.filter((row) => !lineage.nodesOf([objectOfRow(row)]).some(isGone)),
    standIn: (other) => lineage.standIn(other, nodesOf(rows), summit),
  };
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
  const lineage = new Lineage(definition, storeOf(directory), ancestry);
  const keeper = new Keeper(directory, directory.supervisor?.actor ?? options.by);
  // Exclusive, or an `assign` that saw the user as a member could add grants just after.
  await write(directory, options, true, async (reader) => {
    const found = top && await grantsWithin(definition, reader, lineage, userId, top);
    const rows = found?.rows ??
      (definition.usesRoles ? await reader.query({ table: "grants", where: { userId } }) : []);
    // Nobody can be made the owner of an object that is gone, so it must not keep its last one.
    const check = keeps ? () => keeper.checkGrants(reader, found?.living ?? rows) : undefined;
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
      standIn: found?.standIn,
      changes: rows.map((row) => ({ table: "grants", delete: keyOf("grants", row) })),
      event: { type: "forgetUser", user: userId, within: toRef(top), grants: rows.map(toGrant) },
      result: undefined,
    };
  });
}
