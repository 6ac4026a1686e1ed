import type { Context } from "hono";
import type { User } from "../policy/mod.ts";
import type { Message } from "./message.ts";

/** What `requestAs` passes along with its request. */
export interface TestHook {
  readonly user: User | null;
  readonly checkCsrf: boolean;
  readonly messages: Message[];
}

/** The hook travels in `c.env` under a symbol, where no request from outside can put anything. */
export const TEST_HOOK: unique symbol = Symbol("postern test");

export function testHookOf(c: Context): TestHook | undefined {
  return c.env?.[TEST_HOOK];
}
