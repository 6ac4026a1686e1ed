import { lookUp, type WriteOptions } from "../policy/mod.ts";
import { checkKeys, checkList, type Id, spellingsOf, toId } from "../support/mod.ts";
import { type Directory, groupsById, noSuchGroup, NOTHING, write } from "./directory.ts";
import { distinctGrants, type GrantInput, toGrantRows, toObjectId } from "./grant_rows.ts";
import { toGrant } from "./views.ts";

const GRANT_KEYS = ["to", "permissions", "object", "expiresAt"];

export async function grantMany(
  directory: Directory,
  inputs: readonly GrantInput[],
  options: WriteOptions,
): Promise<void> {
  checkKeys(options, ["by"], "grant");
  const given = distinctGrants(
    Array.from(checkList(inputs, "grants"), (input) => {
      checkKeys(input, GRANT_KEYS, "grant");
      return toGrantRows(directory.definition, input, "grant");
    }).flat(),
  );
  await write(directory, options, false, async (reader) => {
    const groups = await groupsById(reader, given.map((row) => row.groupId));
    const orphan = given.find((row) => row.groupId && !groups.has(row.groupId));
    if (orphan) throw noSuchGroup(orphan.groupId, "grant");
    const rows = distinctGrants(
      given.map((row) => ({ ...row, groupId: groups.get(row.groupId)?.id ?? "" })),
    );
    return rows.length === 0 ? NOTHING : {
      changes: [{ table: "grants", put: rows }],
      event: { type: "grant", grants: rows.map(toGrant) },
      result: undefined,
    };
  });
}

export async function grant(directory: Directory, input: GrantInput & WriteOptions): Promise<void> {
  checkKeys(input, [...GRANT_KEYS, "by"], "grant");
  const { by, ...rest } = input;
  await grantMany(directory, [rest], { by });
}

export async function revoke(
  directory: Directory,
  input: GrantInput & WriteOptions,
): Promise<void> {
  checkKeys(input, [...GRANT_KEYS, "by"], "revoke");
  // Whatever its source and expiry: a revoked permission must be gone.
  const filters = distinctGrants(toGrantRows(directory.definition, input, "revoke"))
    .map(({ source: _source, expiresAt: _expiresAt, ...where }) => ({
      ...where,
      groupId: spellingsOf(where.groupId),
    }));
  await write(directory, input, false, async (reader) => {
    const found = await Promise.all(
      filters.map((where) => reader.query({ table: "grants", where })),
    );
    const grants = found.flat().map(toGrant);
    return grants.length === 0 ? NOTHING : {
      changes: filters.map((where) => ({ table: "grants", delete: where })),
      event: { type: "revoke", grants },
      result: undefined,
    };
  });
}

export async function forget(
  directory: Directory,
  resource: string,
  object: unknown,
  options: WriteOptions,
): Promise<void> {
  checkKeys(options, ["by"], "forget an object");
  const entry = lookUp(directory.definition.resources, resource, "forget a", "resource");
  const objectId = toObjectId(entry, object);
  const where = { resource, objectId };
  await write(directory, options, false, async (reader) => {
    const [some] = await reader.query({ table: "grants", where, limit: 1 });
    return !some ? NOTHING : {
      changes: [{ table: "grants", delete: where }],
      event: { type: "forget", resource, object: objectId },
      result: undefined,
    };
  });
}

export async function forgetUser(
  directory: Directory,
  id: Id,
  options: WriteOptions,
): Promise<void> {
  checkKeys(options, ["by"], "forget a user");
  const userId = toId(id, "user id");
  // Exclusive, or an `assign` that saw the user as a member could add grants just after.
  await write(directory, options, true, () => ({
    changes: [
      { table: "grants", delete: { userId } },
      { table: "memberships", delete: { userId } },
      { table: "profiles", delete: { userId } },
    ],
    event: { type: "forgetUser", user: userId },
    result: undefined,
  }));
}
