/*
 * Transactions without WATCH, which REST does not have. A session remembers what it read; its
 * commit script reads the same again, and writes only if nothing has changed.
 */
import { backOff, pastDeadline, storeError, withDeadline } from "../../storage/mod.ts";
import { compact, type Connection, unexpectedReply } from "./connection.ts";

/** A command on one key: its name, the key, and the other arguments. */
export type Command = readonly [name: string, key: string, ...args: string[]];

/** How long a request that is sent again is known for what it is. */
const REMEMBERED_MS = 3_600_000;

/** Reads commands from ARGV, each as its count of arguments, its name, its key's index, and these. */
const COMMANDS = compact(`
local at = 1
local function take()
  at = at + 1
  return ARGV[at - 1]
end
local function command()
  local count = tonumber(take())
  local words = { take() }
  words[2] = KEYS[tonumber(take())]
  for i = 1, count do words[i + 2] = take() end
  return words
end
-- The keys that are known to take the commands that start with Z, or with H.
local fits = { Z = {}, H = {} }
-- Like ZRANGEBYLEX with a limit, for the members that contain some text.
local function containing(_, set, from, to, limit, text)
  local found = {}
  repeat
    local members = redis.call('ZRANGEBYLEX', set, from, to, 'LIMIT', 0, 1000)
    for _, member in ipairs(members) do
      if string.find(member, text, 1, true) then found[#found + 1] = member end
      if #found == tonumber(limit) then return found end
    end
    from = members[1000] and '(' .. members[1000]
  until not from
  return found
end
local function read()
  local words = command()
  local result = (words[1] == 'ZCONTAINING' and containing or redis.call)(unpack(words))
  local known = fits[string.sub(words[1], 1, 1)]
  if known then known[words[2]] = true end
  if type(result) ~= 'table' then return result and { tostring(result) } or {} end
  for i = 1, #result do result[i] = result[i] and tostring(result[i]) or '' end
  return result
end
`);

const READ = `${COMMANDS}
local lists = {}
while at <= #ARGV do lists[#lists + 1] = read() end
return reply(lists)
`;

/*
 * KEYS[2] names the operation, for the client and Deno's fetch may send a request again, even after
 * the caller was told of a failure. The first read opens the key; a commit needs it open, and leaves
 * it empty. The key's time to live is also the clock by which a commit is late: app and server need
 * not agree on the time, and a script need not ask for it, which some servers refuse.
 */
const OPEN_AND_READ = `
redis.call('SET', KEYS[2], 'open', 'PX', table.remove(ARGV), 'NX')
${READ}`;

/**
 * Runs ZADDs of new members, all or none. Redis undoes nothing after an error, so this does, which
 * takes half the commands of trying each set for its type beforehand.
 */
export const ADD_ALL = `
local function addAll(additions)
  for n, words in ipairs(additions) do
    local ok, fault = pcall(redis.call, unpack(words))
    if not ok then
      for done = 1, n - 1 do
        local added = additions[done]
        for i = 4, #added, 2 do redis.call('ZREM', added[2], added[i]) end
      end
      error(fault)
    end
  end
end
`;

const COMMIT = `${COMMANDS}${ADD_ALL}
local state = redis.call('GET', KEYS[2])
if state == '' then return reply({ { 'done' } }) end
if not state or redis.call('PTTL', KEYS[2]) < tonumber(take()) then return reply({ { 'late' } }) end
for _ = 1, tonumber(take()) do
  local found = read()
  local text = table.concat(runs(found, '', '\\n'), '\\n')
  if #found .. ':' .. text ~= take() then return reply({ { 'stale' } }) end
end
local additions, writes = {}, {}
for i = 1, tonumber(take()) do additions[i] = command() end
-- What cannot be undone has its key tried for its type beforehand.
while at <= #ARGV do
  local words = command()
  local kind, key = string.sub(words[1], 1, 1), words[2]
  if fits[kind] and not fits[kind][key] then
    redis.call(kind == 'Z' and 'ZCARD' or 'HLEN', key)
    fits[kind][key] = true
  end
  writes[#writes + 1] = words
end
addAll(additions)
redis.call('SET', KEYS[2], '', 'PX', ${REMEMBERED_MS})
for _, words in ipairs(writes) do redis.call(unpack(words)) end
return reply({ { 'done' } })
`;

/** Commands of which several on one key can be sent as one, and how many arguments that may have. */
const VARIADIC = new Set(["ZADD", "ZREM", "HSET", "HDEL"]);
const MAX_ARGUMENTS = 200;

/** The same writes in fewer commands, since Upstash bills each. Every key keeps its order. */
function merged(writes: readonly Command[]): Command[] {
  const commands: Command[] = [];
  const latest = new Map<string, [string, string, ...string[]]>();
  for (const [name, key, ...args] of writes) {
    const last = latest.get(key);
    if (name === "SET" && last?.[0] === name) last[2] = args[0]!;
    else if (last?.[0] === name && VARIADIC.has(name) && last.length < MAX_ARGUMENTS) {
      last.push(...args);
    } else commands.push(latest.set(key, [name, key, ...args]).get(key)!);
  }
  return commands;
}

export function chunks<T>(items: readonly T[], size = MAX_ARGUMENTS): T[][] {
  return Array.from(
    { length: Math.ceil(items.length / size) },
    (_, index) => items.slice(index * size, (index + 1) * size),
  );
}

/** Lays commands out as KEYS and ARGV. */
class Program {
  readonly args: string[] = [];
  readonly #keys = new Map<string, string>();

  get keys(): string[] {
    return [...this.#keys.keys()];
  }

  declare(key: string): string {
    if (!this.#keys.has(key)) this.#keys.set(key, `${this.#keys.size + 2}`);
    return this.#keys.get(key)!;
  }

  add([name, key, ...args]: Command): void {
    this.args.push(`${args.length}`, name, this.declare(key), ...args);
  }
}

/** One transaction, over all its attempts. */
interface Operation {
  readonly key: string;
  readonly deadline: number;
  /** The time to live that the key will have at the deadline, or before. Undefined until it is open. */
  lateBelow?: number;
}

export class Session {
  readonly connection: Connection;
  /** Undefined outside a transaction. */
  readonly #seen: Map<string, readonly [Command, string[]]> | undefined;

  readonly #operation: Operation | undefined;

  constructor(connection: Connection, operation?: Operation) {
    this.connection = connection;
    this.#operation = operation;
    this.#seen = operation && new Map();
  }

  /** Runs reading commands in one script. Each gives a list, which is empty for nil. */
  async read(commands: readonly Command[]): Promise<string[][]> {
    const seen = this.#seen;
    if (!seen) return await this.#fetch(commands);
    const names = commands.map((command) => JSON.stringify(command));
    const missing = [...commands.keys()].filter((index) => !seen.has(names[index]!));
    const lists = await this.#fetch(missing.map((index) => commands[index]!));
    for (const [position, index] of missing.entries()) {
      if (!seen.has(names[index]!)) seen.set(names[index]!, [commands[index]!, lists[position]!]);
    }
    return names.map((name) => seen.get(name)![1]);
  }

  /** The values that a hash has for these fields, without those that it lacks. */
  async values(hash: string, fields: readonly string[]): Promise<string[]> {
    // A transaction asks for each field by itself, so that it need not ask for one twice.
    const size = this.#seen ? 1 : MAX_ARGUMENTS;
    const lists = await this.read(chunks(fields, size).map((some) => ["HMGET", hash, ...some]));
    return lists.flat().filter((value) => value !== "");
  }

  /** Whether the writes were made. It runs even with none, to prove that the reads were current. */
  async commit(writes: readonly Command[], additions: readonly Command[] = []): Promise<boolean> {
    const operation = this.#operation!;
    if (operation.lateBelow === undefined) await this.#open(operation, []);
    const program = new Program();
    program.declare(operation.key);
    program.args.push(`${operation.lateBelow}`, `${this.#seen!.size}`);
    for (const [command, found] of this.#seen!.values()) {
      program.add(command);
      program.args.push(`${found.length}:${found.join("\n")}`);
    }
    const first = merged(additions);
    program.args.push(`${first.length}`);
    for (const command of [...first, ...merged(writes)]) program.add(command);
    const [[status] = []] = await this.connection.run(COMMIT, program.keys, program.args, 1);
    if (status === "late") throw pastDeadline();
    if (status !== "done" && status !== "stale") throw unexpectedReply();
    return status === "done";
  }

  async #fetch(commands: readonly Command[]): Promise<string[][]> {
    if (commands.length === 0) return [];
    const operation = this.#operation;
    if (operation && operation.lateBelow === undefined) {
      return await this.#open(operation, commands);
    }
    const program = new Program();
    for (const command of commands) program.add(command);
    const mode = commands.some(([name]) => name === "INCR") ? "write" : "read";
    return await this.connection.run(READ, program.keys, program.args, commands.length, mode);
  }

  async #open(operation: Operation, commands: readonly Command[]): Promise<string[][]> {
    const program = new Program();
    for (const command of [["PTTL", operation.key] as const, ...commands]) program.add(command);
    const args = [...program.args, `${this.connection.timeout + REMEMBERED_MS}`];
    const [[left] = [], ...lists] = await this.connection
      .run(OPEN_AND_READ, program.keys, args, commands.length + 1);
    if (!/^\d+$/.test(left!)) throw unexpectedReply();
    operation.lateBelow = Number(left) - (operation.deadline - Date.now());
    return lists;
  }
}

/**
 * Runs `work` until what it read is still true when its writes arrive. `additions` are ZADDs of
 * members that cannot be there yet.
 */
export function transact<T>(
  connection: Connection,
  work: (
    session: Session,
  ) => Promise<readonly [result: T, writes: readonly Command[], additions?: readonly Command[]]>,
): Promise<T> {
  const key = connection.key("op", crypto.randomUUID());
  const operation = { key, deadline: Date.now() + connection.timeout };
  const giveUpAt = Date.now() + connection.timeout * 0.9;
  return withDeadline(connection.timeout, async (expired) => {
    for (let attempt = 1;; attempt++) {
      const session = new Session(connection, operation);
      const [result, writes, additions] = await work(session);
      if (expired()) throw pastDeadline();
      if (await session.commit(writes, additions)) return result;
      if (Date.now() > giveUpAt) {
        throw storeError(`Other writes changed the same data during each of ${attempt} attempts`);
      }
      await backOff(attempt);
    }
  });
}
