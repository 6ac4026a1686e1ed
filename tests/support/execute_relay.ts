// A relay on loopback that holds back the end of a client's pipeline, as a slow network can.
import type { Buffer } from "node:buffer";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

const EXECUTE = "E\0\0\0\t\0\0\0\0\0";
const SYNC = "S\0\0\0\x04";

/** Delays the last Execute of each piece that has a whole statement before it. */
export async function startExecuteRelay(
  target: string,
  delayMs: number,
): Promise<{ url: string; close(): Promise<void> }> {
  const url = new URL(target);
  const port = Number(url.port);
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ port, host: "127.0.0.1", noDelay: true });
    for (const socket of [client, upstream]) {
      sockets.add(socket);
      socket.on("error", () => {}).on("close", () => (client.destroy(), upstream.destroy()));
    }
    upstream.pipe(client);
    client.on("data", (bytes: Buffer) => {
      const text = bytes.toString("latin1");
      const cut = text.lastIndexOf(EXECUTE);
      if (cut < 0 || !text.slice(0, cut).includes(SYNC)) return void upstream.write(bytes);
      client.pause();
      upstream.write(bytes.subarray(0, cut));
      setTimeout(() => (upstream.write(bytes.subarray(cut)), client.resume()), delayMs);
    });
  });
  await new Promise<void>((listening) => server.listen(0, "127.0.0.1", listening));
  url.port = `${(server.address() as AddressInfo).port}`;
  return {
    url: url.href,
    close() {
      for (const socket of sockets) socket.destroy();
      return new Promise((closed) => server.close(() => closed()));
    },
  };
}
