import type { DirectoryChange } from "../directory/mod.ts";
import { type Grant, type Group, identityOf, type ObjectKey } from "../policy/mod.ts";
import type { Draft } from "./entry.ts";
import { changesOf } from "./payload.ts";

/** `about` is the object in whose history the entry belongs, if that is not its own. */
type Fields = Omit<Draft, "id" | "at" | "user"> & { readonly about?: ObjectKey };

/** A bulk write takes one entry for this many rows, so that none is cut at the size limit. */
const ROWS_IN_AN_ENTRY = 100;
const DERIVED = ["id", "path", "fullName", "user"];

const ROLE_ACTIONS = {
  "role.create": "add_role",
  "role.update": "change_role",
  "role.delete": "delete_role",
};

function inParts<T>(items: readonly T[], describe: (part: readonly T[]) => Fields): Fields[] {
  const length = Math.ceil(items.length / ROWS_IN_AN_ENTRY);
  return Array.from(
    { length },
    (_, part) => describe(items.slice(part * ROWS_IN_AN_ENTRY, (part + 1) * ROWS_IN_AN_ENTRY)),
  );
}

function onGroup(action: string, group: Group, payload: object): Fields {
  return {
    action,
    resource: "postern_group",
    objectId: group.id,
    objectLabel: group.fullName,
    payload,
  };
}

/** Grants show in the history of their object, when they have one in common. */
function onGrants(action: string, grants: readonly Grant[]): Fields {
  const resources = new Set(
    grants.map(({ permission, on }) =>
      on === "everything" ? "postern_grant" : on ? Object.keys(on)[0]! : permission.split(".")[0]!
    ),
  );
  const objects = new Set(grants.map(({ object }) => object ?? ""));
  const [resource = "postern_grant"] = resources.size === 1 ? resources : [];
  const [objectId] = resources.size === 1 && objects.size === 1 ? objects : [];
  return { action, resource, objectId, payload: { grants } };
}

function byObject(grants: readonly Grant[]): Grant[][] {
  const lists = new Map<string, Grant[]>();
  for (const grant of grants) {
    const { resource, objectId } = onGrants("", [grant]);
    const key = objectId ? identityOf(resource, objectId) : "";
    lists.get(key)?.push(grant) ?? lists.set(key, [grant]);
  }
  return [...lists.values()];
}

/**
 * The entries that tell of one directory write. With `apart`, none names two objects, since each
 * goes into the history of its object's tenant.
 */
export function entriesOf(change: DirectoryChange, apart: boolean): Fields[] {
  switch (change.type) {
    case "group.create":
      return [onGroup("add", change.group, { changes: changesOf(null, change.group, DERIVED) })];
    case "group.update":
    case "group.move":
      return [
        onGroup("change", change.group, {
          changes: changesOf(change.previous, change.group, DERIVED),
        }),
      ];
    case "group.delete":
      return [
        onGroup("delete", change.group, { deleted: change.deleted }),
        ...entriesOf({ type: "revoke", grants: change.grants ?? [] }, true),
      ];
    case "member.add":
    case "member.remove": {
      const action = change.type === "member.add" ? "add_member" : "remove_member";
      return inParts(change.members, (members) => onGroup(action, change.group, { members }));
    }
    case "grant":
    case "revoke":
      return (apart ? byObject(change.grants) : [change.grants])
        .flatMap((all) => inParts(all, (grants) => onGrants(change.type, grants)));
    case "setRoles": {
      const { grants, revoked } = change;
      return [{ ...onGrants("set_roles", [...grants, ...revoked]), payload: { grants, revoked } }];
    }
    case "role.create":
    case "role.update":
    case "role.delete": {
      const { role } = change;
      const [resource, objectId] = Object.entries(role.of)[0]!;
      const changes = "previous" in change && { changes: changesOf(change.previous, role, []) };
      return [{
        action: ROLE_ACTIONS[change.type],
        resource,
        objectId,
        payload: { role, ...changes },
      }];
    }
    case "assign":
    case "unassign":
    case "forget": {
      const { type: action, resource, object: objectId, ...payload } = change;
      return [{ action, resource, objectId, payload }];
    }
    case "forgetUser": {
      const { user, within, grants = [] } = change;
      const fields = { action: "forget", resource: "postern_profile", objectId: user };
      const [resource, id] = Object.entries(within ?? {})[0] ?? [];
      if (resource && id) {
        const about = { resource, id };
        return inParts(grants, (grants) => ({ ...fields, about, payload: { within, grants } }));
      }
      // Each tenant is told that it lost a member, and nothing of the others.
      return [fields, ...entriesOf({ type: "revoke", grants }, true)];
    }
    case "profile.set":
    case "profile.delete": {
      const { profile } = change;
      const [before, after] = "previous" in change ? [change.previous, profile] : [profile, null];
      return [{
        action: !before ? "add" : after ? "change" : "delete",
        resource: "postern_profile",
        objectId: profile.user,
        objectLabel: profile.name,
        payload: { changes: changesOf(before, after, DERIVED) },
      }];
    }
    default:
      return [{
        action: change.type.slice("label.".length),
        resource: "postern_catalogue",
        objectId: change.label.codename,
        objectLabel: change.label.label,
        payload: { catalogue: change.catalogue },
      }];
  }
}
