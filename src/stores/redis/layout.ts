/*
 * Where rows live. Most tables are sorted sets with equal scores, one for each value of an indexed
 * column. A member is the whole row: its key columns and then JSON, joined with NUL. Groups are
 * larger, so they are in a hash and their sets hold only name and id.
 */
import {
  combinations,
  type GrantRow,
  type GroupRow,
  joined,
  KEYS,
  ORDER,
  type Rows,
  type Table,
  valuesOf,
} from "../../storage/mod.ts";
import { type Connection, unexpectedReply } from "./connection.ts";
import type { Command } from "./session.ts";

/** One sorted set for each combination of the values of `columns`. */
export interface Index {
  readonly name: string;
  readonly columns: readonly string[];
  /** Whether rows in which the column is "" are left out. */
  readonly sparse?: boolean;
}

/** A query uses the first index that it can. */
export const INDEXES: Readonly<Record<Table, readonly Index[]>> = {
  groups: [
    { name: "groups:parent", columns: ["parent"] },
    { name: "groups:within", columns: ["path"] },
    { name: "groups:all", columns: [] },
  ],
  memberships: [
    { name: "memberships:user", columns: ["userId"] },
    { name: "memberships:group", columns: ["groupId"] },
  ],
  grants: [
    { name: "grants:object", columns: ["resource", "objectId"] },
    { name: "grants:user", columns: ["userId"], sparse: true },
    { name: "grants:group", columns: ["groupId"], sparse: true },
    { name: "grants:source", columns: ["source"], sparse: true },
  ],
  labels: [{ name: "labels", columns: ["catalogue"] }],
  profiles: [{ name: "profiles", columns: [] }],
};

/** The bounds of the members that start with these columns. */
export function rangeOf(prefix: readonly string[]): [min: string, max: string] {
  return prefix.length > 0 ? [`[${joined(prefix)}\0`, `(${joined(prefix)}\x01`] : ["-", "+"];
}

export function parseJson<T>(text: string | undefined): T {
  try {
    return JSON.parse(text!);
  } catch {
    throw unexpectedReply();
  }
}

export function encode(table: Table, row: object): string {
  const rest = Object.entries(row).filter(([column]) => !KEYS[table].includes(column));
  return joined([...valuesOf(row, KEYS[table]), JSON.stringify(Object.fromEntries(rest))]);
}

/** What most rows' JSON is, and so need not be parsed. */
const LASTING = '{"expiresAt":null}';

export function decode<T extends Table>(table: T, member: string): Rows[T] {
  const parts = member.split("\0");
  const columns = KEYS[table];
  if (parts.length !== columns.length + 1) throw unexpectedReply();
  const rest = parts[columns.length];
  const row: Record<string, unknown> = rest === LASTING ? { expiresAt: null } : parseJson(rest);
  for (let index = 0; index < columns.length; index++) row[columns[index]!] = parts[index];
  return row as unknown as Rows[T];
}

function setsOf(connection: Connection, table: Table, row: object): string[] {
  return INDEXES[table].flatMap((index) =>
    combinations(row, index.columns)
      .filter(([value]) => !index.sparse || value)
      .map((values) => connection.key(index.name, ...values))
  );
}

/** The commands that remove a row by its key and, if `keep`, then store it. Not for groups. */
export function rowCommands(
  connection: Connection,
  table: Table,
  row: object,
  keep: boolean,
): Command[] {
  const key = valuesOf(row, KEYS[table]);
  const places: { set: string; lead: string[] }[] = setsOf(connection, table, row).map((set) => ({
    set,
    lead: [],
  }));
  const { objectId, userId, groupId, expiresAt }: Partial<GrantRow> = row;
  // A check looks up type-wide grants by grantee, without knowing the grantees' keys beforehand.
  if (objectId === "") {
    places.push({ set: connection.key("grants:types"), lead: [userId!, groupId!] });
  }
  const member = encode(table, row);
  const commands = places.flatMap(({ set, lead }): Command[] => [
    ["ZREMRANGEBYLEX", set, ...rangeOf([...lead, ...key])],
    ...keep ? [["ZADD", set, "0", joined([...lead, member])] as const] : [],
  ]);
  if (expiresAt !== undefined) {
    const set = connection.key("expiring", table);
    commands.push(
      keep && expiresAt !== null
        ? ["ZADD", set, `${expiresAt}`, joined(key)]
        : ["ZREM", set, joined(key)],
    );
  }
  return commands;
}

/** The commands that take a group from one state to another; undefined is "not there". */
export function groupCommands(
  connection: Connection,
  before: GroupRow | undefined,
  after: GroupRow | undefined,
): Command[] {
  const [old, fresh] = [before, after].map((row) => ({
    sets: row ? setsOf(connection, "groups", row) : [],
    member: row ? joined(valuesOf(row, ORDER.groups)) : "",
  }));
  const stays = (set: string) =>
    old!.member === fresh!.member && old!.sets.includes(set) && fresh!.sets.includes(set);
  const [groups, tree] = [connection.key("groups"), connection.key("tree")];
  return [
    ...old!.sets.filter((set) => !stays(set)).map((set): Command => ["ZREM", set, old!.member]),
    ...fresh!.sets.filter((set) => !stays(set))
      .map((set): Command => ["ZADD", set, "0", fresh!.member]),
    ...after
      ? [
        ["HSET", groups, after.id, JSON.stringify(after)],
        ["HSET", tree, after.id, joined([after.type, ...after.path])],
      ] as const
      : [["HDEL", groups, before!.id], ["HDEL", tree, before!.id]] as const,
  ];
}
