/// <reference path="./bindings.d.ts" />
import { env } from "cloudflare:workers";
import type { ExecutionContext } from "hono";
import { createApp } from "../inventory/app.ts";
import { createInventory, type Storage } from "../inventory/inventory.ts";
import { jwtUser } from "../inventory/jwt.ts";
import { requireSecrets } from "../inventory/secrets.ts";
import { requireDatabase } from "../inventory/storage.ts";

const secrets = requireSecrets(env, "APP_SECRET", "JWT_SECRET", "JOURNAL_KEY");
if (!env.HYPERDRIVE) requireDatabase(env);

const app = createApp({
  inventory: (c) => c.env.inventory,
  secret: secrets.APP_SECRET,
  user: jwtUser(secrets.JWT_SECRET),
});

/** A Postgres client cannot outlive its request, so each request opens its own. */
function open(): Storage {
  return requireDatabase(env.HYPERDRIVE ? { DATABASE_URL: env.HYPERDRIVE.connectionString } : env);
}

export default {
  async fetch(request: Request, _env: unknown, ctx: ExecutionContext): Promise<Response> {
    const storage = open();
    const inventory = createInventory(storage);
    let sent: Promise<unknown> = Promise.resolve();
    try {
      const response = await app.fetch(request, { inventory }, ctx);
      if (!response.body) return response;
      // A streamed body, such as a journal export, goes on querying after the handler has returned.
      const { readable, writable } = new TransformStream();
      sent = response.body.pipeTo(writable).catch(() => {});
      return new Response(readable, response);
    } finally {
      ctx.waitUntil(sent.then(() => inventory.authz.journal.flush()).finally(storage.close));
    }
  },

  async scheduled(): Promise<void> {
    const storage = open();
    try {
      const { journal } = createInventory(storage).authz;
      // Each call to Upstash is a subrequest, of which the free plan allows 50.
      const maxBatches = env.HYPERDRIVE ? 20 : 3;
      // The log is the place outside the database where the head is kept.
      console.log(await journal.maintain({ key: secrets.JOURNAL_KEY, maxBatches }));
    } finally {
      await storage.close();
    }
  },
};
