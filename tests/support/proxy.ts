// A TCP proxy on loopback that counts round trips, and can lose or delay replies.
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

export interface Proxy {
  /** The target's URL, with the proxy's port. */
  readonly url: string;
  /** How often a client has spoken after the server last did. */
  trips: number;
  /** All that clients have sent, if this is set to a string. */
  sent?: string;
  /** Decides each piece of a reply: a delay in milliseconds, "cut" the connection, or "hold" it. */
  onReply: (text: () => string) => number | "cut" | "hold";
  close(): Promise<void>;
}

export async function startProxy(target: string): Promise<Proxy> {
  const url = new URL(target);
  const port = Number(url.port);
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ port, host: "127.0.0.1", noDelay: true });
    let answered = true;
    let held = false;
    for (const socket of [client, upstream]) {
      sockets.add(socket);
      socket.on("error", () => {}).on("close", () => {
        sockets.delete(socket);
        client.destroySoon();
        upstream.destroySoon();
      });
    }
    client.on("data", (bytes) => {
      if (answered) proxy.trips++;
      if (proxy.sent !== undefined) proxy.sent += bytes.toString();
      answered = false;
      upstream.write(bytes);
    });
    upstream.on("data", (bytes) => {
      answered = true;
      const fate = held ? "hold" : proxy.onReply(() => bytes.toString());
      held = fate === "hold";
      if (fate === "cut") client.destroy();
      else if (fate === 0) client.write(bytes);
      else if (fate !== "hold") {
        upstream.pause();
        setTimeout(() => (client.write(bytes), upstream.resume()), fate);
      }
    });
  });
  await new Promise<void>((listening) => server.listen(0, "127.0.0.1", listening));
  url.port = `${(server.address() as AddressInfo).port}`;
  const proxy: Proxy = {
    url: url.href.replace(/\/$/, ""),
    trips: 0,
    onReply: () => 0,
    close() {
      for (const socket of sockets) socket.destroy();
      return new Promise((closed) => server.close(() => closed()));
    },
  };
  return proxy;
}
