import { formatError, storeError, withDeadline } from "../../storage/mod.ts";
import { invalid, messageOf, type PosternError, show } from "../../support/mod.ts";

export const FORMAT = 2;

/**
 * The part of an `@upstash/redis` client that Postern uses.
 * @internal
 */
export interface RedisClient {
  /** Runs a Lua script. */
  eval(script: string, keys: string[], args: string[]): Promise<unknown>;
  /** Runs a script that the server has seen, by its SHA-1. */
  evalsha?(sha1: string, keys: string[], args: string[]): Promise<unknown>;
}

/**
 * `allow-key-locking` lets Upstash lock a script's own keys instead of the whole database, and with
 * `no-writes` those locks are shared. Every script names the format's key, so reads need both.
 */
const FLAGS = {
  read: "#!lua flags=no-writes,allow-key-locking\n",
  check: "#!lua flags=no-writes,allow-key-locking\n",
  write: "#!lua flags=allow-key-locking\n",
  // SCAN names no key to lock.
  survey: "#!lua flags=no-writes\n",
  migrate: "#!lua flags=allow-key-locking\n",
};

/**
 * For each client, the SHA-1 of each check's script that it has sent, which is far shorter. Null once
 * its server has forgotten one, so that a forgetful server does not double every check's trips.
 */
const sentScripts = new WeakMap<RedisClient, Map<string, string> | null>();

async function sha1(text: string): Promise<string> {
  const digest = await crypto.subtle.digest("SHA-1", new TextEncoder().encode(text));
  return Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** Lua without its comments and indentation, which need not travel. */
export function compact(script: string): string {
  return script.replace(/^\s*(--.*\n\s*)*/gm, "");
}

const FORMAT_ALONE = "local format = redis.call('GET', KEYS[1]) or '0'\n";

/** A check reads two marks along with the format, for the price of one command. */
const FORMAT_AND_MARKS = `local marks = redis.call('MGET', unpack(KEYS, 1, 3))
local format = marks[1] or '0'
`;

type Mode = keyof typeof FLAGS;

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

function wholeScript(script: string, mode: Mode): string {
  const gate = mode === "migrate" ? "" : `if format ~= '${FORMAT}' then return reply({}) end\n`;
  return (mode === "check" ? FORMAT_AND_MARKS : FORMAT_ALONE) + PRELUDE + gate + script;
}

export function unexpectedReply(): PosternError {
  return storeError("Redis gave an unexpected reply; the request may have been aborted");
}

function unmarked(value: unknown): string {
  if (typeof value !== "string" || value[0] !== "~") throw unexpectedReply();
  return value.slice(1);
}

function itemsOf(run: unknown): string[] {
  const text = unmarked(run);
  const items = text.split("\x01\x02");
  return text.includes("\x01\x03")
    ? items.map((item) => item.replaceAll("\x01\x03", "\x01"))
    : items;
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
    mode: Mode = "write",
  ): Promise<string[][]> {
    const [format, lists] = listOf(
      await withDeadline(
        this.timeout,
        () => this.#send(script, mode, [this.key("format"), ...keys], [...args]),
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

  // Never EVAL_RO, which a replica may answer.
  async #send(script: string, mode: Mode, keys: string[], args: string[]): Promise<unknown> {
    const client = this.#client;
    const plain = plainClients.has(client);
    const digest = sentScripts.get(client)?.get(script);
    try {
      if (digest) return await client.evalsha!(digest, keys, args);
      const text = (plain ? "" : FLAGS[mode]) + wholeScript(script, mode);
      const reply = await client.eval(text, keys, args);
      if (mode === "check" && client.evalsha && sentScripts.get(client) !== null) {
        const digest = await sha1(text);
        if (!sentScripts.has(client)) sentScripts.set(client, new Map());
        sentScripts.get(client)?.set(script, digest);
      }
      return reply;
    } catch (error) {
      // The client's message goes on to quote the command, with all of its values.
      const message = (messageOf(error) || String(error)).split(", command was")[0]!;
      if (digest && message.includes("NOSCRIPT")) sentScripts.set(client, null);
      else if (!plain && /shebang|compiling script/i.test(message)) plainClients.add(client);
      else throw storeError(`Redis failed: ${message.slice(0, 300)}`);
      return await this.#send(script, mode, keys, args);
    }
  }
}
