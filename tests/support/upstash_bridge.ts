// Upstash's REST protocol in front of a real redis-server, so that the real client can be tested.
// It has neither Upstash's replicas nor its Lua engine.
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { type Reply, RespClient } from "./resp.ts";

export const TOKEN = "bridge-token";

const KEY_LOCKING = /^#!lua flags=(no-writes,)?allow-key-locking\n/;

const DECLARED_KEYS_ONLY = `
local declared, real = {}, redis
for _, key in ipairs(KEYS) do declared[key] = true end
local redis = { call = function(name, ...)
  for _, key in ipairs((name == 'EXISTS' or name == 'MGET') and { ... } or { (...) }) do
    if not declared[key] then error('undeclared key in ' .. name) end
  end
  return real.call(name, ...)
end }
`;

/** What to do with Upstash's key-locking flag, which Redis itself refuses. */
export type KeyLocking = "enforce" | "ignore" | "pass";

export interface Bridge {
  readonly url: string;
  stop(): Promise<void>;
}

function encoded(reply: Reply): Reply {
  if (Array.isArray(reply)) return reply.map(encoded);
  return typeof reply === "string" && reply !== "OK"
    ? Buffer.from(reply).toString("base64")
    : reply;
}

export function startBridge(redisPort: number, keyLocking: KeyLocking): Bridge {
  const redis = new RespClient(redisPort);

  // Redis knows a script by the digest of the text that it got, which is not what the client sent.
  const [scripts, digests] = [new Set<string>(), new Map<string, string>()];
  const sha1 = (text: string) => createHash("sha1").update(text).digest("hex");

  function toWords(command: unknown[]): string[] {
    const words = command.map(String);
    const [name, given] = [words[0]!.toLowerCase(), words[1]!];
    if (name === "evalsha") return words.with(1, digests.get(given) ?? given);
    if (keyLocking !== "pass" && words[1]) {
      // Redis knows `no-writes`, and holds a script to it.
      words[1] = words[1].replace(
        KEY_LOCKING,
        (_, readOnly) =>
          (readOnly ? "#!lua flags=no-writes\n" : "") +
          (keyLocking === "enforce" ? DECLARED_KEYS_ONLY : ""),
      );
      if (name === "eval" && !scripts.has(given)) {
        scripts.add(given);
        digests.set(sha1(given), sha1(words[1]));
      }
    }
    return words;
  }

  async function handle(request: Request): Promise<Response> {
    if (request.headers.get("authorization") !== `Bearer ${TOKEN}`) {
      return Response.json({ error: "Unauthorized" }, { status: 401 });
    }
    const base64 = request.headers.get("upstash-encoding") === "base64";
    const item = (reply: Reply) =>
      reply instanceof Error
        ? { error: reply.message }
        : { result: base64 ? encoded(reply) : reply };
    const body = await request.json();
    const path = new URL(request.url).pathname;
    if (path === "/pipeline") return Response.json((await redis.send(body.map(toWords))).map(item));
    const atomic = path === "/multi-exec";
    const reply = (await redis.send(
      atomic ? [["MULTI"], ...body.map(toWords), ["EXEC"]] : [toWords(body)],
    )).at(-1)!;
    if (reply instanceof Error) return Response.json(item(reply), { status: 400 });
    return Response.json(atomic ? (reply as Reply[]).map(item) : item(reply));
  }

  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, handle);
  return {
    url: `http://127.0.0.1:${server.addr.port}`,
    stop: () => (redis.close(), server.shutdown()),
  };
}
