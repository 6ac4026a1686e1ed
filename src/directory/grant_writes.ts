import { type Definition, describeObject, type Grant, type WriteOptions } from "../policy/mod.ts";
import {
  CUSTOM_ROLE,
  EVERYONE,
  type GrantRow,
  isCustomRoleRow,
  isRoleRow,
  keyOf,
  POLICY_ROLE,
  type Reader,
  roleOf,
  type Where,
} from "../storage/mod.ts";
import {
  checkKeys,
  checkList,
  invalid,
  isRecord,
  show,
  spellingsOf,
  suggest,
} from "../support/mod.ts";
import { definitionsOf } from "./custom_roles.ts";
import { type Directory, groupsById, noSuchGroup, NOTHING, write } from "./directory.ts";
import {
  distinctGrants,
  type GrantInput,
  objectsOf,
  type RoleInput,
  type RoleTarget,
  toGrantRows,
  toRoleRows,
  toRoleTarget,
} from "./grant_rows.ts";
import { isKeptRole, Keeper } from "./keep_one.ts";
import { objectOfRow, toGrant } from "./views.ts";

function withoutActor<T extends WriteOptions>(input: T, doing: string): Omit<T, "by"> {
  if (!isRecord(input)) checkKeys(input, [], doing);
  const { by: _by, ...rest } = input;
  return rest;
}

/** The rows, with their groups and custom roles spelt as they are stored. One that is not is refused. */
async function resolved(
  { roles }: Definition,
  reader: Reader,
  rows: readonly GrantRow[],
): Promise<GrantRow[]> {
  const [groups, custom] = await Promise.all([
    groupsById(reader, rows.map((row) => row.groupId)),
    definitionsOf(reader, rows.filter(isCustomRoleRow).map((row) => row.action)),
  ]);
  return distinctGrants(rows.map((row) => {
    if (row.groupId && !groups.has(row.groupId)) throw noSuchGroup(row.groupId, "grant");
    if (isCustomRoleRow(row) && !custom.has(row.action)) {
      const name = roleOf(row);
      const hint = name.includes(".")
        ? '; give a permission in "permissions"'
        : suggest(name, roles.keys());
      throw invalid(`Cannot grant ${show(name)}: unknown role${hint}`);
    }
    const groupId = groups.get(row.groupId)?.id ?? "";
    return { ...row, groupId, action: custom.get(row.action)?.action ?? row.action };
  }));
}

function keeperFor(directory: Directory, { by }: WriteOptions): Keeper {
  return new Keeper(directory, directory.supervisor?.actor ?? by);
}

/** Finds a grantee's rows whatever their source and expiry. */
function filterFor(
  { source: _source, expiresAt: _expiresAt, definition: _definition, ...row }: RoleTarget,
): Where<"grants"> {
  return { ...row, groupId: spellingsOf(row.groupId) };
}

async function findAll(reader: Reader, filters: readonly Where<"grants">[]): Promise<GrantRow[]> {
  const found = await Promise.all(filters.map((where) => reader.query({ table: "grants", where })));
  return distinctGrants(found.flat());
}

/** What a person gives at once. Each takes a read to tell what it replaces. */
const MAX_COMPARED = 20;

/** Each grant with the expiry that it replaces, if that is another, so that a history can say so. */
function withEarlier(rows: readonly GrantRow[], stored: readonly GrantRow[]): Grant[] {
  return rows.map((row) => {
    const old = stored.find((one) => distinctGrants([one, row]).length === 1);
    const differs = old && old.expiresAt !== row.expiresAt;
    return { ...toGrant(row), ...differs && { previousExpiry: toGrant(old).expiresAt } };
  });
}

export async function grantMany(
  directory: Directory,
  inputs: readonly GrantInput[],
  options: WriteOptions,
): Promise<void> {
  const { definition } = directory;
  checkKeys(options, ["by"], "grant");
  const lists = Array.from(
    checkList(inputs, "grants"),
    (input) => toGrantRows(definition, input, "grant"),
  );
  const given = lists.flat();
  for (const name of new Set(given.flatMap((row) => row.objectId ? row.resource : []))) {
    await directory.rows?.needIds(definition.resources.get(name)!, "grant on");
  }
  // Granting again replaces the expiry, and a holder who has one no longer counts.
  const isLimited = (row: GrantRow) => row.expiresAt !== null && isKeptRole(definition, row);
  const keeper = keeperFor(directory, options);
  await write(directory, options, given.some(isLimited), async (reader) => {
    const rows = await resolved(definition, reader, given);
    const compares = directory.recorder && directory.supervisor && rows.length <= MAX_COMPARED;
    const stored = compares && await findAll(reader, rows.map(filterFor));
    return rows.length === 0 ? NOTHING : {
      async check() {
        const limited = await findAll(reader, rows.filter(isLimited).map(filterFor));
        await keeper.checkGrants(reader, limited, rows);
      },
      changes: [{ table: "grants", put: rows }],
      event: { type: "grant", grants: rows.map(toGrant) },
      ...stored && { told: { type: "grant", grants: withEarlier(rows, stored) } },
      result: undefined,
    };
  }, inputs.flatMap((input, index) => objectsOf(input, lists[index]![0]!)));
}

export async function grant(directory: Directory, input: GrantInput & WriteOptions): Promise<void> {
  await grantMany(directory, [withoutActor(input, "grant") as GrantInput], { by: input.by });
}

export async function revoke(
  directory: Directory,
  input: GrantInput & WriteOptions,
): Promise<void> {
  const { definition } = directory;
  const rows = toGrantRows(definition, withoutActor(input, "revoke") as GrantInput, "revoke");
  // A role goes whichever kind it was when it was granted.
  const actionsOf = (row: GrantRow) =>
    isRoleRow(row)
      ? [POLICY_ROLE + roleOf(row), ...spellingsOf(roleOf(row)).map((id) => CUSTOM_ROLE + id)]
      : row.action;
  const filters = distinctGrants(rows).map((row) => ({
    ...filterFor(row),
    action: actionsOf(row),
  }));
  const exclusive = rows.some((row) => isKeptRole(definition, row));
  const keeper = keeperFor(directory, input);
  await write(directory, input, exclusive, async (reader) => {
    const found = await findAll(reader, filters);
    return found.length === 0 ? NOTHING : {
      check: () => keeper.checkGrants(reader, found),
      changes: filters.map((where) => ({ table: "grants", delete: where })),
      event: { type: "revoke", grants: found.map(toGrant) },
      result: undefined,
    };
  }, objectsOf(input, rows[0]!));
}

/**
 * What `setRoles` did. It writes stored roles only.
 * @internal
 */
export interface SetRolesResult {
  /** The stored roles that the grantee has there now. */
  readonly stored: readonly string[];
  /** The stored roles that they lost. */
  readonly removed: readonly string[];
  /** Whether the user may still have other roles there, through `userType({ roles })` or `rolesFrom`. */
  readonly mayCarry: boolean;
}

export async function setRoles(
  directory: Directory,
  input: RoleInput & WriteOptions,
): Promise<SetRolesResult> {
  const { definition } = directory;
  const target = toRoleTarget(definition, withoutActor(input, "set roles"), "set");
  const given = toRoleRows(definition, target, input.roles);
  if (target.objectId) {
    await directory.rows?.needIds(definition.resources.get(target.resource)!, "set roles on");
  }
  const inRows = definition.rowRoles.some(({ on }) => on.name === target.resource);
  const mayCarry = (inRows || !!definition.userOptions.roles) &&
    !["", EVERYONE].includes(target.userId);
  const keeper = keeperFor(directory, input);
  // Exclusive, or two at once would each keep what the other adds.
  const result = await write(directory, input, true, async (reader) => {
    const [rows, stored] = await Promise.all([
      resolved(definition, reader, given),
      findAll(reader, [filterFor(target)]),
    ]);
    const old = stored.filter(isRoleRow);
    const isSame = (a: GrantRow) => (b: GrantRow) =>
      a.action === b.action && a.expiresAt === b.expiresAt;
    const replaced = old.filter((row) => !rows.some(isSame(row)));
    const lost = replaced.filter((row) => !rows.some(({ action }) => action === row.action));
    const result = { stored: rows.map(roleOf), removed: lost.map(roleOf), mayCarry };
    if (replaced.length === 0 && rows.every((row) => old.some(isSame(row)))) {
      return { changes: [], result };
    }
    return {
      check: () => keeper.checkGrants(reader, replaced, rows),
      changes: [
        ...lost.map((row) => ({ table: "grants", delete: keyOf("grants", row) } as const)),
        { table: "grants", put: rows },
      ],
      event: { type: "setRoles", grants: rows.map(toGrant), revoked: lost.map(toGrant) },
      told: { type: "setRoles", grants: withEarlier(rows, old), revoked: lost.map(toGrant) },
      result,
    };
  }, objectsOf(input, target));
  // A caller that ignores the result would take this for a removal.
  if (mayCarry && result.stored.length + result.removed.length === 0) {
    const place = target.objectId ? describeObject(objectOfRow(target)) : "everything";
    directory.onError(invalid(
      `setRoles removed nothing: ${show(target.userId)} has no stored role on ${place}. A role ` +
        `that ${inRows ? "a row gives them" : "they carry through userType({ roles })"} stays ` +
        "until you remove it where it is kept",
    ));
  }
  return result;
}
