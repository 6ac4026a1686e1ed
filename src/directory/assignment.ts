import { lookUp, toObjectId, type WriteOptions } from "../policy/mod.ts";
import { isLive } from "../storage/mod.ts";
import {
  checkKeys,
  type Id,
  PosternError,
  show,
  spellingsOf,
  toId,
  toOptionalId,
} from "../support/mod.ts";
import { type Directory, needGroup, NOTHING, write } from "./directory.ts";
import { checkActions, sharedGrants, type Sharing, toPortions } from "./sharing.ts";
import { toGrant } from "./views.ts";

export interface AssignInput extends WriteOptions {
  readonly resource: string;
  readonly object: unknown;
  readonly group: Id;
  readonly owner?: Id | null;
  readonly sharing?: Sharing;
}

const TARGET_KEYS = ["resource", "object", "group", "by"];

export async function assign(directory: Directory, input: AssignInput): Promise<void> {
  checkKeys(input, [...TARGET_KEYS, "owner", "sharing"], "assign");
  const entry = lookUp(directory.definition.resources, input.resource, "assign a", "resource");
  const resource = entry.name;
  const object = toObjectId(entry, input.object);
  const group = toId(input.group, "group id");
  const userId = toOptionalId(input.owner, "owner id");
  const portions = toPortions(directory.sharing, input.sharing);
  checkActions(entry, portions);
  const doing = `assign ${resource} ${show(object)} to ${show(group)}`;
  await write(directory, input, false, async (reader) => {
    const [{ id: source }, [owner]] = await Promise.all([
      needGroup(reader, group, doing),
      userId
        ? reader.query({ table: "memberships", where: { groupId: spellingsOf(group), userId } })
        : [],
    ]);
    if (userId && !(owner && isLive(owner, directory.now()))) {
      throw new PosternError(
        "conflict",
        `Cannot ${doing}: the owner ${show(userId)} is not a member`,
      );
    }
    const rows = sharedGrants({ resource, objectId: object, source }, portions, owner);
    return {
      changes: [{ table: "grants", put: rows }],
      event: { type: "assign", resource, object, group, grants: rows.map(toGrant) },
      result: undefined,
    };
  });
}

export async function unassign(directory: Directory, input: AssignInput): Promise<void> {
  checkKeys(input, TARGET_KEYS, "unassign");
  const entry = lookUp(directory.definition.resources, input.resource, "unassign a", "resource");
  const resource = entry.name;
  const object = toObjectId(entry, input.object);
  const group = toId(input.group, "group id");
  const where = { resource, objectId: object, source: spellingsOf(group) };
  await write(directory, input, false, async (reader) => {
    const grants = (await reader.query({ table: "grants", where })).map(toGrant);
    return grants.length === 0 ? NOTHING : {
      changes: [{ table: "grants", delete: where }],
      event: { type: "unassign", resource, object, group, grants },
      result: undefined,
    };
  });
}
