/* Roles that an app's users define. Each is one row of `grants`; see `role_rows.ts`. */
import {
  checkGives,
  expand,
  type ObjectRef,
  toObjectKey,
  type WriteOptions,
} from "../policy/mod.ts";
import {
  CUSTOM_ROLE,
  DEFINITION,
  type GrantRow,
  pageOf,
  type Reader,
  roleOf,
  storeOf,
} from "../storage/mod.ts";
import {
  checkKeys,
  invalid,
  isSameId,
  LIST_KEYS,
  type Listing,
  type ListOptions,
  PosternError,
  show,
  spellingsOf,
  toId,
  toOptionalId,
} from "../support/mod.ts";
import { type Directory, NOTHING, type Plan, write } from "./directory.ts";
import { toName } from "./input.ts";
import { type CustomRole, toCustomRole } from "./views.ts";

/** The fields of a custom role that can change. */
export interface CustomRoleChanges<Gives extends string = string> extends WriteOptions {
  /** What people see. */
  readonly label?: string | undefined;
  /** Permissions, and roles of the policy. */
  readonly gives?: readonly Gives[] | undefined;
}

/** A custom role to create. */
export interface NewCustomRole<Of = ObjectRef, Gives extends string = string>
  extends CustomRoleChanges<Gives> {
  /** Default: a random UUID. Give one to make the call safe to repeat. */
  readonly id?: string | undefined;
  /** What people see. */
  readonly label: string;
  /** The object that it belongs to, such as `{ org: 7 }`. */
  readonly of: Of;
  /** Permissions, and roles of the policy. */
  readonly gives: readonly Gives[];
}

/**
 * `G`, unless it is a literal that is not among `Names`. What a form sent is checked when it is used.
 * @internal
 */
export type KnownName<Names extends string, G extends string> = G extends Names ? G
  : string extends G ? G
  : Names;

/** The custom roles. One gives nothing outside the object that it belongs to. */
export interface CustomRoles<Of = ObjectRef, Gives extends string = string, Ref = ObjectRef> {
  /** Creates a role. Repeating the call is harmless; another role under the same id is a conflict. */
  create<G extends string>(role: NewCustomRole<Of, KnownName<Gives, G>>): Promise<CustomRole<Ref>>;
  /** One role, or `null`. */
  get(id: string): Promise<CustomRole<Ref> | null>;
  /** The roles that belong to one object, by id, or without `of` all of them. */
  list(options?: ListOptions & { readonly of?: Of }): Promise<Listing<CustomRole<Ref>>>;
  /** Changes the fields that are given, for all of its holders at once. */
  update<G extends string>(
    id: string,
    changes: CustomRoleChanges<KnownName<Gives, G>>,
  ): Promise<CustomRole<Ref>>;
  /** Deletes a role with all of its grants. */
  delete(id: string, options?: WriteOptions): Promise<void>;
}

/** The rows that define these roles, by `action` in any spelling. */
export async function definitionsOf(
  reader: Reader,
  actions: readonly string[],
): Promise<Map<string, GrantRow>> {
  const spelled = (action: string) => spellingsOf(roleOf({ action })).map((id) => CUSTOM_ROLE + id);
  const action = [...new Set(actions.flatMap(spelled))];
  const rows = action.length > 0
    ? await reader.query({ table: "grants", where: { userId: DEFINITION, action } })
    : [];
  const stored = new Map(rows.map((row) => [row.action, row]));
  return new Map(actions.flatMap((given) => {
    const row = spelled(given).map((one) => stored.get(one)).find(Boolean);
    return row ? [[given, row]] : [];
  }));
}

async function find(reader: Reader, id: unknown): Promise<GrantRow | undefined> {
  const action = CUSTOM_ROLE + toId(id, "role id");
  return (await definitionsOf(reader, [action])).get(action);
}

export function createCustomRoles(directory: Directory): CustomRoles {
  const { definition } = directory;

  function encode(label: unknown, gives: readonly string[], doing: string): string {
    return JSON.stringify({
      label: toName(label, "label"),
      gives: checkGives(gives, definition.permissions, definition.roles, doing),
    });
  }

  return {
    async create(given) {
      const doing = "create a role";
      checkKeys(given, ["id", "label", "of", "gives", "by"], doing);
      if (!definition.usesRoles) {
        throw invalid(
          `Cannot ${doing}: the policy has none; pass roles, if only {}, to definePolicy`,
        );
      }
      const id = toOptionalId(given.id, "role id") || crypto.randomUUID();
      const of = toObjectKey(definition, given.of, "of");
      const row: GrantRow = {
        resource: of.resource,
        objectId: of.id,
        userId: DEFINITION,
        groupId: "",
        action: CUSTOM_ROLE + id,
        reach: "",
        role: "",
        groupType: "",
        source: "",
        expiresAt: null,
        definition: encode(given.label, given.gives, doing),
      };
      return await write(directory, given, true, async (reader): Promise<Plan<CustomRole>> => {
        const old = await find(reader, id);
        const same = old && old.definition === row.definition && old.resource === of.resource &&
          isSameId(old.objectId, of.id);
        if (same) return { changes: [], result: toCustomRole(old) };
        if (old || definition.roles.has(id)) {
          throw new PosternError("conflict", `Cannot ${doing}: another has the id ${show(id)}`);
        }
        return {
          changes: [
            // An older release deletes a role with its object, and leaves its grants on others.
            { table: "grants", delete: { action: row.action } },
            { table: "grants", put: [row] },
          ],
          event: { type: "role.create", role: toCustomRole(row) },
          result: toCustomRole(row),
        };
      });
    },
    async get(id) {
      const row = await find(storeOf(directory), id);
      return row ? toCustomRole(row) : null;
    },
    async list(options = {}) {
      checkKeys(options, [...LIST_KEYS, "of"], "list roles");
      const of = "of" in options ? toObjectKey(definition, options.of, "of") : undefined;
      const where = { userId: DEFINITION, ...of && { resource: of.resource, objectId: of.id } };
      return await pageOf(storeOf(directory), { table: "grants", where }, options, toCustomRole);
    },
    async update(id, changes) {
      const doing = `update the role ${show(id)}`;
      checkKeys(changes, ["label", "gives", "by"], doing);
      return await write(directory, changes, true, async (reader): Promise<Plan<CustomRole>> => {
        const old = await find(reader, id);
        if (!old) {
          throw new PosternError("not-found", `Cannot ${doing}: there is no such custom role`);
        }
        const previous = toCustomRole(old);
        const known = expand(definition, previous.gives);
        const { label = previous.label, gives = previous.gives.filter((name) => known.has(name)) } =
          changes;
        const row = { ...old, definition: encode(label, gives, doing) };
        if (row.definition === old.definition) return { changes: [], result: previous };
        return {
          changes: [{ table: "grants", put: [row] }],
          event: { type: "role.update", role: toCustomRole(row), previous },
          result: toCustomRole(row),
        };
      });
    },
    async delete(id, options = {}) {
      checkKeys(options, ["by"], "delete a role");
      await write(directory, options, true, async (reader) => {
        const row = await find(reader, id);
        if (!row && definition.roles.has(id)) {
          throw invalid(`Cannot delete the role ${show(id)}: it is the policy's, not a custom one`);
        }
        return !row ? NOTHING : {
          changes: [{ table: "grants", delete: { action: row.action } }],
          event: { type: "role.delete", role: toCustomRole(row) },
          result: undefined,
        };
      });
    },
  };
}
