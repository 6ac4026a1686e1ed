/* Finds who sent a request, by its API key or its session. */
import type { User } from "../policy/mod.ts";
import { setUpError } from "./models.ts";
import type { ApiKey, Auth, Plugin } from "./peer_types.ts";
import type { FindUser } from "./users.ts";

class KeyExhausted extends Error {
  override name = "KeyExhausted";
  readonly #headers = new Headers({ "cache-control": "no-store" });

  constructor(waitMs: number | undefined) {
    super("The API key has made too many requests");
    if (waitMs) this.#headers.set("retry-after", `${Math.ceil(waitMs / 1000)}`);
  }

  /** The 429 response. Hono looks for this method, as it does on `HTTPException`. */
  getResponse(): Response {
    return Response.json({ error: "rate_limited" }, { status: 429, headers: this.#headers });
  }
}

/** With the bearer plugin, the `Authorization` header holds a session's token. */
function keyIn(headers: Headers, plugins: readonly Plugin[]): string | undefined {
  const bearer = plugins.some(({ id }) => id === "bearer")
    ? undefined
    : /^Bearer +(.+)/i.exec(headers.get("authorization") ?? "")?.[1];
  return headers.get("x-api-key") ?? bearer;
}

/** A key does not say whether its owner is a user or an organisation, and numbers can be both. */
function isOfUser({ configId, referenceId }: ApiKey, userKeys?: readonly string[]): boolean {
  if (userKeys) return userKeys.includes(configId ?? "default");
  if (!/^\d+$/.test(referenceId)) return true;
  throw setUpError(
    "with numbers for ids, an organisation's key could pass for a user's; name the " +
      'configurations whose keys belong to users, as in userKeys: ["default"]',
  );
}

export async function requestUser(
  auth: Auth,
  findUser: FindUser,
  headers: Headers,
  userKeys: readonly string[] | undefined,
): Promise<User | null> {
  const context = await auth.$context;
  const { plugins = [] } = auth.options;
  const keys = plugins.find(({ id }) => id === "api-key");
  const sent = keys && keyIn(headers, plugins);
  if (!keys || sent === undefined) {
    const found = await auth.api.getSession({ headers });
    // A session that was made up for a key would have none of the key's limits.
    if (keys && found && !await context.internalAdapter.findSession(found.session.token)) {
      return null;
    }
    const impersonatedBy = found?.session.impersonatedBy;
    return found && await findUser(context, found.user.id, { impersonatedBy });
  }
  const { valid, key, error } = await auth.api.verifyApiKey({ body: { key: sent } });
  if (error?.code === "RATE_LIMITED" || error?.code === "USAGE_EXCEEDED") {
    throw new KeyExhausted(error.details?.tryAgainIn);
  }
  if (!valid || !key || !isOfUser(key, userKeys)) return null;
  return await findUser(context, key.referenceId, { key });
}
