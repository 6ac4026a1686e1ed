/* The directory's queries and changes, as Redis commands. */
import {
  arrange,
  type Change,
  combinations,
  DEFINITION,
  type Deletion,
  type GrantRow,
  type GroupRow,
  isCustomRoleRow,
  joined,
  KEYS,
  listOf,
  matcher,
  ORDER,
  type Query,
  type Rows,
  storeError,
  type Table,
  valuesOf,
} from "../../storage/mod.ts";
import { compareText } from "../../support/mod.ts";
import { hintCommands, hintedMembers, readCustomRows, readDefinitions } from "./hints.ts";
import { decode, groupCommands, INDEXES, parseJson, rangeOf, rowCommands } from "./layout.ts";
import type { Command, Session } from "./session.ts";

type Filter = Readonly<Record<string, string | readonly string[] | undefined>>;

/** Part of one sorted set: the members that start with `prefix`. */
interface Range {
  readonly set: string;
  readonly prefix: readonly string[];
}

const MAX_STRIDE = 1000;

async function readGroups(session: Session, ids: readonly string[]): Promise<GroupRow[]> {
  const hash = session.connection.key("groups");
  return (await session.values(hash, [...new Set(ids)])).map((text) => parseJson<GroupRow>(text));
}

/** The ranges that hold a query's rows, and whether they follow each other in the table's order. */
function rangesOf(session: Session, table: Table, where: Filter): [Range[], inOrder: boolean] {
  const index = INDEXES[table].find(({ columns, sparse }) =>
    columns.every((column) => column in where && !(sparse && listOf(where[column]!).includes("")))
  );
  if (!index) throw storeError(`No index of ${table} serves ${Object.keys(where)}`);
  // The leading columns that the filter pins narrow each set to a range. Groups sort by name first.
  const order = ORDER[table];
  const open = order.findIndex((column) => !(column in where));
  const pinned = order.slice(0, open < 0 ? undefined : open);
  const columns = [...new Set([...pinned, ...index.columns])];
  const ranges = combinations(where, columns).map((values) => ({
    set: session.connection.key(
      index.name,
      ...index.columns.map((column) => values[columns.indexOf(column)]!),
    ),
    prefix: values.slice(0, pinned.length),
  }));
  ranges.sort((a, b) => compareText(joined(a.prefix), joined(b.prefix)));
  return [ranges, new Set(ranges.map(({ prefix }) => joined(prefix))).size === ranges.length];
}

function rowsOf<T extends Table>(
  session: Session,
  table: T,
  members: string[],
): Rows[T][] | Promise<Rows[T][]> {
  return table === "groups"
    ? readGroups(session, members.map((member) => member.split("\0")[1]!)) as Promise<Rows[T][]>
    : members.map((member) => decode(table, member));
}

/** Walks ranges that are in order, no further than the limit needs. */
async function walk<T extends Table>(
  session: Session,
  query: Query<T>,
  ranges: readonly Range[],
): Promise<Rows[T][]> {
  const { table, limit = Infinity } = query;
  const passes = matcher(query);
  // The few owners among an object's members are picked out in Redis. The rest then do not travel,
  // and a change to them does not make a write start over.
  const { action }: Filter = query.where;
  const found: Rows[T][] = [];
  // Just past the row at `after`, whose member goes on with NUL or ends there.
  let from = query.after ? `${joined(query.after)}\x01` : "";
  let left = ranges.filter(({ prefix }) =>
    prefix.length === 0 || compareText(`${joined(prefix)}\x01`, from) > 0
  );
  for (let round = 0; left.length > 0 && found.length < limit; round++) {
    const stride = Math.min(limit * 4 ** round, MAX_STRIDE);
    const lists = await session.read(
      left.slice(0, Math.min(8 ** (round + 1), MAX_STRIDE)).map(({ set, prefix }) => {
        const [min, max] = rangeOf(prefix);
        const start = from && compareText(from, min.slice(1)) > 0 ? `[${from}` : min;
        return typeof action === "string"
          ? ["ZCONTAINING", set, start, max, `${stride}`, joined(["", action, ""])]
          : ["ZRANGEBYLEX", set, start, max, "LIMIT", "0", `${stride}`];
      }),
    );
    const unfinished = lists.findIndex((list) => list.length === stride);
    const members = (unfinished < 0 ? lists : lists.slice(0, unfinished + 1)).flat();
    left = left.slice(unfinished < 0 ? lists.length : unfinished);
    if (unfinished >= 0) from = `${members.at(-1)}\0`;
    for (const row of await rowsOf(session, table, members)) if (passes(row)) found.push(row);
  }
  return found;
}

/** Reads ranges that are each in the order of users side by side, no further than the limit needs. */
async function merge<T extends Table>(
  session: Session,
  query: Query<T>,
  ranges: readonly Range[],
): Promise<Rows[T][]> {
  const { table, fromUser, limit = 1 } = query;
  const userOf = (member: string) => member.split("\0")[KEYS[table].indexOf("userId")]!;
  for (let stride = Math.ceil(limit / ranges.length);; stride *= 4) {
    const lists = await session.read(ranges.map(({ set, prefix }) => {
      const [start, end] = [`[${joined([...prefix, fromUser!])}`, rangeOf(prefix)[1]];
      return ["ZRANGEBYLEX", set, start, end, "LIMIT", "0", `${stride}`];
    }));
    const [last] = lists.flatMap((list) => list.slice(stride - 1)).map(userOf).sort(compareText);
    const found = lists.flat().filter((member) => !last || compareText(userOf(member), last) <= 0)
      .map((member) => decode(table, member)).filter(matcher(query));
    if (!last || found.length >= limit) return found;
  }
}

async function expired<T extends Table>(session: Session, query: Query<T>): Promise<Rows[T][]> {
  const { table, expiredBy, limit = -1 } = query;
  const set = session.connection.key("expiring", table);
  const [keys] = await session.read([
    ["ZRANGEBYSCORE", set, "-inf", `${expiredBy}`, "LIMIT", "0", `${limit}`],
  ]);
  const ranges = keys!.flatMap((key) => {
    const values = key.split("\0");
    const where = Object.fromEntries(KEYS[table].map((column, index) => [column, values[index]]));
    return rangesOf(session, table, where)[0];
  });
  return await readWhole(session, query, ranges);
}

async function readWhole<T extends Table>(
  session: Session,
  query: Query<T>,
  ranges: readonly Range[],
): Promise<Rows[T][]> {
  const lists = await session.read(
    ranges.map(({ set, prefix }) => ["ZRANGEBYLEX", set, ...rangeOf(prefix)]),
  );
  return (await rowsOf(session, query.table, [...new Set(lists.flat())])).filter(matcher(query));
}

/** The custom roles that a filter names, if no index but theirs would keep its reading short. */
function customRolesOf(table: Table, { action, ...rest }: Filter): string[] | undefined {
  const actions = [...new Set(listOf(action ?? []))];
  const alone = Object.entries(rest).every(([name, value]) =>
    name === "userId" && value === DEFINITION
  );
  return table === "grants" && action !== undefined && alone &&
      actions.every((action) => isCustomRoleRow({ action }))
    ? actions
    : undefined;
}

export async function select<T extends Table>(
  session: Session,
  query: Query<T>,
): Promise<Rows[T][]> {
  const where: Filter = query.where;
  if (query.expiredBy !== undefined) return await expired(session, query);
  if (query.table === "groups" && where.id !== undefined) {
    const rows = await readGroups(session, listOf(where.id)) as Rows[T][];
    return arrange(rows.filter(matcher(query)), query);
  }
  const roles = customRolesOf(query.table, where);
  if (roles) {
    const rows = await (where.userId ? readDefinitions : readCustomRows)(session, roles);
    return arrange(rows as Rows[T][], query);
  }
  const [ranges, inOrder] = rangesOf(session, query.table, where);
  const read = query.limit === undefined
    ? readWhole
    : query.fromUser
    ? merge
    : inOrder
    ? walk
    : readWhole;
  return arrange(await read(session, query, ranges), query);
}

async function rowsToDelete(session: Session, deletion: Deletion): Promise<object[]> {
  const { table, delete: where } = deletion;
  const roles = !("userId" in where) && customRolesOf(table, where);
  if (!roles) return await select(session, { table, where });
  // Deleting a row that is gone does no harm, and takes its hints away.
  return (await hintedMembers(session, roles)).map((member) => decode(table, member));
}

export async function commandsFor(session: Session, change: Change): Promise<Command[]> {
  const { connection } = session;
  const { table } = change;
  const keep = "put" in change;
  const rows: readonly object[] = keep ? change.put : await rowsToDelete(session, change);
  if (table === "grants") {
    return (rows as GrantRow[]).flatMap((row) => [
      ...rowCommands(connection, table, row, keep),
      ...hintCommands(connection, row, keep),
    ]);
  }
  if (table !== "groups") return rows.flatMap((row) => rowCommands(connection, table, row, keep));
  const stored = await readGroups(session, rows.flatMap((row) => valuesOf(row, KEYS.groups)));
  const before = new Map(stored.map((row) => [row.id, row]));
  return (rows as GroupRow[]).flatMap((row) =>
    groupCommands(connection, before.get(row.id), keep ? row : undefined)
  );
}
