import { type Message, TEST_HOOK, type TestHook } from "../hono/mod.ts";
import type { User } from "../policy/mod.ts";

/** Options of {@linkcode requestAs}. */
export interface TestRequestInit extends RequestInit {
  /** Fields to send as a form. The method then defaults to POST. */
  readonly form?: Readonly<Record<string, string | number | readonly (string | number)[]>>;
  /** The app's bindings. */
  readonly env?: object;
  /** Whether the request needs a CSRF token, as a real one does. Default `false`. */
  readonly checkCsrf?: boolean;
}

/**
 * A response, with the messages that its request added, shown or not.
 * @internal
 */
export interface TestResponse extends Response {
  /** Oldest first. */
  readonly messages: readonly Message[];
}

/** Makes a request whose guards see this user in place of calling their `user` option. */
export async function requestAs<U extends User>(
  app: { request(input: string, init?: RequestInit, env?: never): Response | Promise<Response> },
  user: U | null,
  path: string,
  { form, env, checkCsrf = false, ...init }: TestRequestInit = {},
): Promise<TestResponse> {
  const hook: TestHook = { user, checkCsrf, messages: [] };
  const pairs = Object.entries(form ?? {}).flatMap(([name, values]) =>
    [values].flat().map((one) => [name, `${one}`])
  );
  const sending = form && { method: "POST", body: new URLSearchParams(pairs) };
  const response = await app.request(
    path,
    { ...sending, ...init },
    { ...env, [TEST_HOOK]: hook } as never,
  );
  return Object.assign(response, { messages: hook.messages });
}
