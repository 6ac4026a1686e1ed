import {
  type OpenTable,
  type RecordTable,
  type Row,
  type RowStorage,
  scannedTable,
} from "../../storage/mod.ts";
import { invalid, show, toId } from "../../support/mod.ts";
import { type RedisClient, unexpectedReply } from "./connection.ts";
import { connect, type RedisStoreOptions } from "./redis_store.ts";
import { type Command, Session, transact } from "./session.ts";

/** JSON in which each string starts with a letter for its kind, so that dates and bigints survive. */
function encode(row: Row): string {
  return JSON.stringify(row, function (this: Row, key, value) {
    const given = this[key];
    if (given instanceof Date) return `d${given.getTime()}`;
    if (typeof given === "string") return `s${given}`;
    if (typeof given === "bigint") return `b${given}`;
    if (typeof given === "number" && !Number.isFinite(given)) return `n${given}`;
    const prototype = typeof given === "object" && given !== null && Object.getPrototypeOf(given);
    if (!prototype || prototype === Object.prototype || Array.isArray(given)) return value;
    throw invalid(`Cannot store ${show(key)} in Redis: only JSON, dates and bigints fit`);
  });
}

function decode(text: string): Row {
  return JSON.parse(text, (_, value) => {
    if (typeof value !== "string") return value;
    const rest = value.slice(1);
    if (value[0] === "d") return new Date(Number(rest));
    return value[0] === "b" ? BigInt(rest) : value[0] === "n" ? Number(rest) : rest;
  });
}

/**
 * A table for `createRecords` in Redis, under the prefix of a migrated `redisStore`. Everything but
 * a lookup by id reads all rows, so move to Postgres at about 5,000.
 */
export function redisTable(
  redis: RedisClient,
  name: string,
  options: RedisStoreOptions = {},
): RecordTable {
  const connection = connect(redis, options);
  const named = (key: string) => connection.key(key, toId(name, "table name"));
  const [rows, revision, serial] = [
    named("records"),
    named("records:revision"),
    named("records:serial"),
  ];
  const plain = new Session(connection);

  async function read(session: Session, ids?: readonly string[]): Promise<Row[]> {
    if (ids) return (await session.values(rows, ids)).map(decode);
    return (await session.read([["HVALS", rows]])).flat().map(decode);
  }

  const storage: RowStorage = {
    read: (ids) => read(plain, ids),
    async nextId() {
      const id = Number((await plain.read([["INCR", serial]]))[0]![0]);
      if (!Number.isSafeInteger(id)) throw unexpectedReply();
      return id;
    },
    transact: (work) =>
      transact(connection, async (session) => {
        const writes = new Map<string, Row | null>();
        const turn: Command[] = [];
        // Exclusive writes all read and raise one counter, so of two at once the later starts over.
        const exclusive = async () => {
          await session.read([["GET", revision]]);
          turn.push(["INCR", revision]);
        };
        const result = await work({ read: (ids) => read(session, ids), exclusive }, writes);
        const commands = [...writes].map(([id, row]): Command =>
          row ? ["HSET", rows, id, encode(row)] : ["HDEL", rows, id]
        );
        return [result, writes.size > 0 ? [...turn, ...commands] : []];
      }),
  };
  return { "~table": ((shape) => scannedTable(storage, shape)) satisfies OpenTable };
}
