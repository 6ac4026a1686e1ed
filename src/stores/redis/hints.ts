/*
 * The indexes of roles. A release that knows nothing of them may run beside this one and delete
 * rows, so they are only hints: each is confirmed, when it is read, by a key which that release keeps.
 * It never adds a row that belongs in them, so they miss nothing.
 */
import {
  DEFINITION,
  EVERYONE,
  type GrantRow,
  isCustomRoleRow,
  isRoleRow,
  joined,
  KEYS,
  valuesOf,
} from "../../storage/mod.ts";
import type { Connection } from "./connection.ts";
import { decode, encode, rangeOf } from "./layout.ts";
import { chunks, type Command, type Session } from "./session.ts";

/** A score past every date, which no purge reaches. */
const NEVER = `${Number.MAX_SAFE_INTEGER}`;

export function hintKeys(connection: Connection) {
  return {
    /** Marks that such a row has ever been stored. Until then checks do not look for one. */
    anyPublic: connection.key("any:public"),
    anyGroupRoles: connection.key("any:group-roles"),
    /** Groups' roles on objects, each behind its resource and its group, or "" if it is shared. */
    groupRoles: connection.key("grants:group-roles"),
    /** Confirms `groupRoles`: whoever deletes a grant takes its key out of this set. */
    witnesses: connection.key("expiring", "grants"),
    /** A hash of the rows that define custom roles, by action. */
    definitions: connection.key("grants:definitions"),
    /** Confirms `definitions`. */
    defined: connection.key("grants:user", DEFINITION),
  };
}

/** The rows that name one custom role. Each is confirmed by its object's set. */
function roleSet(connection: Connection, action: string): string {
  return connection.key("grants:custom", action);
}

/** What follows a grant's `rowCommands`, to keep the hints in step. */
export function hintCommands(connection: Connection, row: GrantRow, keep: boolean): Command[] {
  if (row.userId !== EVERYONE && !isRoleRow(row)) return [];
  const keys = hintKeys(connection);
  const key = valuesOf(row, KEYS.grants);
  const member = encode("grants", row);
  const commands: Command[] = [];
  const list = (set: string, lead: readonly string[]) => {
    commands.push(["ZREMRANGEBYLEX", set, ...rangeOf([...lead, ...key])]);
    if (keep) commands.push(["ZADD", set, "0", joined([...lead, member])]);
  };
  if (keep && row.userId === EVERYONE) commands.push(["SET", keys.anyPublic, "1"]);
  if (isCustomRoleRow(row)) list(roleSet(connection, row.action), []);
  if (row.userId === DEFINITION) {
    const { definitions } = keys;
    commands.push(
      keep ? ["HSET", definitions, row.action, member] : ["HDEL", definitions, row.action],
    );
  }
  if (row.groupId && row.objectId) {
    const shared = row.reach === "upstream" || row.reach === "siblings";
    list(keys.groupRoles, [row.resource, shared ? "" : row.groupId]);
    if (keep) {
      commands.push(
        ["ZADD", keys.witnesses, `${row.expiresAt ?? NEVER}`, joined(key)],
        ["SET", keys.anyGroupRoles, "1"],
      );
    }
  }
  return commands;
}

async function confirmed(
  session: Session,
  members: readonly string[],
  setOf: (row: GrantRow) => string,
): Promise<GrantRow[]> {
  const bySet = new Map<string, string[]>();
  for (const member of members) {
    const set = setOf(decode("grants", member));
    bySet.get(set)?.push(member) ?? bySet.set(set, [member]);
  }
  const probes = [...bySet].flatMap(([set, all]) => chunks(all).map((some) => ({ set, some })));
  const scores = await session.read(probes.map(({ set, some }) => ["ZMSCORE", set, ...some]));
  return probes.flatMap(({ some }, index) => some.filter((_, at) => scores[index]![at]))
    .map((member) => decode("grants", member));
}

/** The rows that define these custom roles. */
export async function readDefinitions(
  session: Session,
  actions: readonly string[],
): Promise<GrantRow[]> {
  const { definitions, defined } = hintKeys(session.connection);
  return await confirmed(session, await session.values(definitions, actions), () => defined);
}

/** The members of all rows that name these custom roles, and perhaps of some that are gone. */
export async function hintedMembers(
  session: Session,
  actions: readonly string[],
): Promise<string[]> {
  const sets = actions.map((action) => roleSet(session.connection, action));
  return (await session.read(sets.map((set) => ["ZRANGE", set, "0", "-1"]))).flat();
}

/** The rows that name these custom roles. */
export async function readCustomRows(
  session: Session,
  actions: readonly string[],
): Promise<GrantRow[]> {
  return await confirmed(
    session,
    await hintedMembers(session, actions),
    ({ resource, objectId }) => session.connection.key("grants:object", resource, objectId),
  );
}

const PRUNE = String.raw`
local hints, keys = redis.call('ZRANGEBYLEX', KEYS[2], ARGV[1], '+', 'LIMIT', 0, 1000), {}
for i, hint in ipairs(hints) do
  local ends = { [0] = 0 }
  for n = 1, 11 do ends[n] = string.find(hint, '\0', ends[n - 1] + 1, true) end
  keys[i] = string.sub(hint, ends[2] + 1, ends[11] - 1)
end
for from = 1, #keys, 250 do
  local scores = redis.call('ZMSCORE', KEYS[3], unpack(keys, from, math.min(from + 249, #keys)))
  local stale = {}
  for i = 1, #scores do
    if not scores[i] then stale[#stale + 1] = hints[from + i - 1] end
  end
  if #stale > 0 then redis.call('ZREM', KEYS[2], unpack(stale)) end
end
return reply({ { hints[1000] } })
`;

/** Drops the hints of groups' roles that are gone. They give nothing, but count towards a sweep's limits. */
export async function pruneHints(connection: Connection): Promise<void> {
  const { groupRoles, witnesses } = hintKeys(connection);
  for (let from = "-"; from;) {
    const [[last] = []] = await connection.run(PRUNE, [groupRoles, witnesses], [from], 1);
    from = last ? `(${last}` : "";
  }
}
