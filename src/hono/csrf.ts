import { getCookie, setCookie } from "hono/cookie";
import { csrf } from "hono/csrf";
import { HTTPException } from "hono/http-exception";
import { timingSafeEqual } from "hono/utils/buffer";
import { checkKeys, hmac, importKey, invalid } from "../support/mod.ts";
import { isFormType, mediaTypeOf, readSubmission, toMaxBytes } from "./body.ts";
import type { Context, MiddlewareHandler } from "./peer_types.ts";
import { accessOf, isRead } from "./request.ts";
import { cookieFor, keyFor, type Secret } from "./signing.ts";
import { testHookOf } from "./test_hook.ts";

export const CSRF_FIELD = "_csrf";
export const CSRF_HEADER = "X-CSRFToken";
const COOKIE = "postern_csrf";

/** Options of {@linkcode csrfProtection}. */
export interface CsrfOptions {
  /** At least 32 characters. */
  readonly secret: Secret;
  /** The app's public origins, if they differ from the request's URL. */
  readonly origin?: string | string[] | undefined;
  /** The requests that need no token. Default: those with a bearer token, which no browser adds. */
  readonly exempt?: ((c: Context) => boolean) | undefined;
  /** How large a form it reads to find the token. Default 1 MiB. */
  readonly maxBytes?: number | undefined;
}

interface Protection {
  readonly key: string;
  token?: Promise<string>;
}

const protections = new WeakMap<Context, Protection>();

function random(): string {
  return crypto.randomUUID().replaceAll("-", "");
}

/** A token is good for one user in one browser. The salt makes it differ on each page. */
async function sign(c: Context, key: string, browser: string, salt: string): Promise<string> {
  const userId = accessOf(c, "CSRF protection").evaluator.asker.id;
  return `${salt}.${await hmac(await importKey(key), JSON.stringify([salt, browser, userId]))}`;
}

function browserOf(c: Context): string | undefined {
  return getCookie(c, cookieFor(c, COOKIE)[0])?.match(/^[\da-f]{32}$/)?.[0];
}

function refusal(cause: string): HTTPException {
  return new HTTPException(403, { message: `Refused as a possible forgery: ${cause}` });
}

async function check(c: Context, key: string, maxBytes: number): Promise<void> {
  const token = c.req.header(CSRF_HEADER) ??
    (isFormType(mediaTypeOf(c)) && (await readSubmission(c, maxBytes)).values(CSRF_FIELD)[0]);
  if (typeof token !== "string") throw refusal("the CSRF token is missing");
  const browser = browserOf(c);
  if (!browser) throw refusal("the CSRF cookie is missing; allow cookies and reload the page");
  if (
    !await timingSafeEqual(token.slice(0, 200), await sign(c, key, browser, token.slice(0, 32)))
  ) {
    throw refusal("the CSRF token is not this user's; reload the page");
  }
}

/**
 * Middleware that refuses forged requests, with Hono's origin check and a signed token from the
 * `_csrf` field or the `X-CSRFToken` header. It goes after `guard.middleware`.
 */
export function csrfProtection(options: CsrfOptions): MiddlewareHandler {
  checkKeys(options, ["secret", "origin", "exempt", "maxBytes"], "set up CSRF protection");
  const keyOf = keyFor(options.secret, "csrf");
  const maxBytes = toMaxBytes(options.maxBytes);
  const checkOrigin = csrf({ origin: options.origin });
  const { exempt = (c) => /^Bearer /i.test(c.req.header("authorization") ?? "") } = options;
  return async function csrfProtection(c, next) {
    // Under an outer protection, tokens are made with its key, so they are checked with it too.
    const protection = protections.get(c) ?? { key: keyOf(c) };
    protections.set(c, protection);
    if (!isRead(c) && !exempt(c) && testHookOf(c)?.checkCsrf !== false) {
      await checkOrigin(c, async () => {}).catch(() => {
        throw refusal("it does not come from this site's origin");
      });
      await check(c, protection.key, maxBytes);
    }
    await next();
  };
}

/** The token for this request's user and browser. It may set a cookie, so call it before streaming. */
export async function csrfToken(c: Context): Promise<string> {
  const protection = protections.get(c);
  if (!protection) {
    throw invalid("A CSRF token needs its middleware: app.use(csrfProtection({ secret }))");
  }
  if (!protection.token) {
    const known = browserOf(c);
    const browser = known ?? random();
    const [name, cookie] = cookieFor(c, COOKIE);
    if (!known) setCookie(c, name, browser, cookie);
    c.header("vary", "Cookie", { append: true });
    protection.token = sign(c, protection.key, browser, random());
  }
  return await protection.token;
}
