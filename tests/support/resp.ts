// A pipelining RESP2 client, just enough for the bridge.
import { Buffer } from "node:buffer";
import { connect, type Socket } from "node:net";

export type Reply = string | number | null | Error | Reply[];

/** The reply at `start` and where it ends, or undefined if it has not all arrived. */
function parse(bytes: Buffer, start: number): [Reply, number] | undefined {
  const lineEnd = bytes.indexOf(13, start);
  if (lineEnd < 0 || lineEnd + 2 > bytes.length) return undefined;
  const line = bytes.toString("utf8", start + 1, lineEnd);
  const kind = String.fromCharCode(bytes[start]!);
  let end = lineEnd + 2;
  if (kind === "+") return [line, end];
  if (kind === "-") return [new Error(line), end];
  const size = Number(line);
  if (kind === ":") return [size, end];
  if (size < 0) return [null, end];
  if (kind === "$") {
    if (end + size + 2 > bytes.length) return undefined;
    return [bytes.toString("utf8", end, end + size), end + size + 2];
  }
  const items: Reply[] = [];
  while (items.length < size) {
    const item = parse(bytes, end);
    if (!item) return undefined;
    items.push(item[0]);
    end = item[1];
  }
  return [items, end];
}

export class RespClient {
  readonly #port: number;
  #socket: Socket | undefined;
  #waiting: ((reply: Reply) => void)[] = [];

  constructor(port: number) {
    this.#port = port;
  }

  /** Sends the commands in one piece, so that no other command comes between them. */
  send(commands: readonly (readonly string[])[]): Promise<Reply[]> {
    const text = commands.map((words) =>
      `*${words.length}\r\n${words.map((w) => `$${Buffer.byteLength(w)}\r\n${w}\r\n`).join("")}`
    );
    (this.#socket ??= this.#open()).write(text.join(""));
    return Promise.all(commands.map(() => new Promise<Reply>((done) => this.#waiting.push(done))));
  }

  close(): void {
    this.#socket?.destroy();
  }

  #open(): Socket {
    let unread: Buffer = Buffer.alloc(0);
    return connect({ port: this.#port, host: "127.0.0.1", noDelay: true })
      .on("data", (chunk: Buffer) => {
        unread = unread.length > 0 ? Buffer.concat([unread, chunk]) : chunk;
        for (let item; (item = parse(unread, 0));) {
          unread = unread.subarray(item[1]);
          this.#waiting.shift()!(item[0]);
        }
      })
      .on("error", () => {})
      .on("close", () => {
        this.#socket = undefined;
        for (const done of this.#waiting.splice(0)) done(new Error("ERR Redis is down"));
      });
  }
}
