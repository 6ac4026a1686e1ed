/**
 * Makes better-auth's organisations answer to your policy, and gives the guard its user.
 *
 * @module
 */
export { type AuthBridge, type AuthBridgeOptions, createAuthBridge } from "./bridge.ts";
export type { AuthUser } from "./users.ts";
