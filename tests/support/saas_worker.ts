// The tracker's worker, with a route that adds the sample data.
import { drizzle } from "drizzle-orm/d1";
import { config } from "../../examples/saas/db/database.ts";
import { addSampleData } from "../../examples/saas/sample.ts";
import { createServices } from "../../examples/saas/services.ts";
import worker from "../../examples/saas/worker.ts";

export default {
  async fetch(request, env, ctx) {
    if (!request.url.endsWith("/sample")) return await worker.fetch(request, env, ctx);
    const settings = {
      db: drizzle(env.DB, config),
      origin: env.ORIGIN,
      secret: env.APP_SECRET,
      ipHeader: "cf-connecting-ip",
    };
    return new Response(await addSampleData(createServices(settings)));
  },
};
