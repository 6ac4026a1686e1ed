/** `deno task token`: prints a superuser's JWT that lasts an hour, for trying a deployment. */
import { sign } from "hono/jwt";
import { requireSecrets } from "./secrets.ts";

const { JWT_SECRET } = requireSecrets(Deno.env.toObject(), "JWT_SECRET");
const exp = Math.floor(Date.now() / 1000) + 3600;
console.log(await sign({ sub: "admin", tenant: "acme", superuser: true, exp }, JWT_SECRET));
