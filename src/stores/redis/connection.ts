import { formatError, storeError, withDeadline } from "../../storage/mod.ts";
import { invalid, type PosternError, show } from "../../support/mod.ts";

export const FORMAT = 2;

/**
 * The part of an `@upstash/redis` client that Postern uses.
 * @internal
 */
export interface RedisClient {
  /** Runs a Lua script. */
  eval(script: string, keys: string[], args: string[]): Promise<unknown>;
}

/**
 * `allow-key-locking` lets Upstash lock a script's own keys instead of the whole database, and with
 * `no-writes` those locks are shared. Every script names the format's key, so reads need both.
 */
const FLAGS = {
  read: "#!lua flags=no-writes,allow-key-locking\n",
  check: "#!lua flags=no-writes,allow-key-locking\n",
  write: "#!lua flags=allow-key-locking\n",
  migrate: "#!lua flags=allow-key-locking\n",
};

/** Lua without its comments and indentation, since a script travels with every call. */
export function compact(script: string): string {
  return script.replace(/^\s*(--.*\n\s*)*/gm, "");
}

const FORMAT_ALONE = "local format = redis.call('GET', KEYS[1]) or '0'\n";

/** A check reads two marks along with the format, for the price of one command. */
const FORMAT_AND_MARKS = `local marks = redis.call('MGET', unpack(KEYS, 1, 3))
local format = marks[1] or '0'
`;

/** Clients whose server is plain Redis, which refuses `allow-key-locking`. */
const plainClients = new WeakSet<RedisClient>();

/**
 * Starts every script. KEYS[1] holds the format. Each string of a reply goes out behind a "~", so
 * that the client's automatic deserialization cannot take it for JSON. Each failed try of that costs
 * the client an exception, so a string holds a run of items, with \1\2 between them and \1\3 for a
 * \1 within. Runs are short because some Lua engines put all that `table.concat` joins on a stack.
 */
const PRELUDE = compact(String.raw`
local function runs(list, lead, between)
  local found = {}
  for i = 1, #list, 100 do
    found[#found + 1] = lead .. table.concat(list, between, i, math.min(i + 99, #list))
  end
  return found
end
local function reply(lists)
  for i, list in ipairs(lists) do
    for j = 1, #list do
      local item = list[j] or ''
      list[j] = string.find(item, '\1', 1, true) and string.gsub(item, '\1', '\1\3') or item
    end
    lists[i] = runs(list, '~', '\1\2')
  end
  return { '~' .. format, lists }
end
`);

export function unexpectedReply(): PosternError {
  return storeError("Redis gave an unexpected reply; the request may have been aborted");
}

function unmarked(value: unknown): string {
  if (typeof value !== "string" || value[0] !== "~") throw unexpectedReply();
  return value.slice(1);
}

function itemsOf(run: unknown): string[] {
  return unmarked(run).split("\x01\x02").map((item) => item.replaceAll("\x01\x03", "\x01"));
}

function listOf(value: unknown): unknown[] {
  if (!Array.isArray(value)) throw unexpectedReply();
  return value;
}

/** Runs scripts under one prefix, and trusts no reply. */
export class Connection {
  readonly timeout: number;
  readonly #client: RedisClient;
  readonly #prefix: string;

  constructor(client: RedisClient, prefix: string, timeout: number) {
    if (typeof client?.eval !== "function") {
      throw invalid(`Expected an @upstash/redis client, got ${show(client)}`);
    }
    this.#client = client;
    this.#prefix = prefix;
    this.timeout = timeout;
  }

  /** Ids are escaped, so that one with a colon cannot name another's key. */
  key(name: string, ...ids: string[]): string {
    return [this.#prefix, name, ...ids.map(encodeURIComponent)].join(":");
  }

  /**
   * Runs a script that ends in `return reply(lists)`, and returns those `count` lists of strings.
   * `keys` start at KEYS[2]. Unless it migrates, the script runs only on the current format.
   */
  async run(
    script: string,
    keys: readonly string[],
    args: readonly string[],
    count: number,
    mode: keyof typeof FLAGS = "write",
  ): Promise<string[][]> {
    const gate = mode === "migrate" ? "" : `if format ~= '${FORMAT}' then return reply({}) end\n`;
    const text = (mode === "check" ? FORMAT_AND_MARKS : FORMAT_ALONE) + PRELUDE + gate + script;
    const [format, lists] = listOf(
      await withDeadline(
        this.timeout,
        () =>
          this.#send(FLAGS[mode], text, [this.key("format"), ...keys], [
            ...args,
          ]),
      ),
    );
    const found = unmarked(format);
    if (!/^\d+$/.test(found)) {
      throw storeError(`The key ${show(this.key("format"))} is not Postern's`);
    }
    if (Number(found) !== FORMAT) throw formatError(Number(found), FORMAT);
    if (listOf(lists).length !== count) throw unexpectedReply();
    return listOf(lists).map((list) => listOf(list).flatMap(itemsOf));
  }

  // Always EVAL, never EVAL_RO, which a replica may answer, or EVALSHA, which can cost a second trip.
  async #send(flags: string, script: string, keys: string[], args: string[]): Promise<unknown> {
    const plain = plainClients.has(this.#client);
    try {
      return await this.#client.eval(plain ? script : flags + script, keys, args);
    } catch (error) {
      // The client's message goes on to quote the command, with all of its values.
      const message = String((error as Error)?.message ?? error).split(", command was")[0]!;
      if (plain || !/shebang|compiling script/i.test(message)) {
        throw storeError(`Redis failed: ${message.slice(0, 300)}`);
      }
      plainClients.add(this.#client);
      return await this.#send(flags, script, keys, args);
    }
  }
}
