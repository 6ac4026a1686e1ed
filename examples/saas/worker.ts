// The same app on Cloudflare Workers and D1. It adds no sample data.
import { drizzleStore } from "@postern/authz/drizzle";
import { type AnyD1Database, drizzle } from "drizzle-orm/d1";
import type { ExecutionContext } from "hono";
import { createApp } from "./app.ts";
import { config } from "./db/database.ts";
import { createServices } from "./services.ts";

interface Env {
  readonly DB: AnyD1Database;
  readonly ORIGIN: string;
  readonly APP_SECRET: string;
}

// The app is kept, never its promise: on Workers, that could hang the next request.
let app: ReturnType<typeof createApp> | undefined;

async function start({ DB, ORIGIN: origin, APP_SECRET: secret }: Env) {
  if (!origin || !secret) throw new Error("Cannot start: set ORIGIN and APP_SECRET");
  const db = drizzle(DB, config);
  await drizzleStore(db).migrate();
  const services = createServices({ db, origin, secret, ipHeader: "cf-connecting-ip" });
  await services.auth.$context;
  return createApp(services);
}

export default {
  async fetch(request: Request, env: Env, ctx: ExecutionContext): Promise<Response> {
    app ??= await start(env);
    return await app.fetch(request, env, ctx);
  },
};
