import type { Call } from "./call.ts";
import type { Fields } from "./peer_types.ts";

/**
 * Stands in for one endpoint. `input` is its body or its query, as its own schema parses it, and
 * `run` calls it. What this returns is the answer.
 */
export type Treatment = (
  call: Call,
  input: Fields,
  run: () => Promise<unknown>,
) => Promise<unknown>;

/** The organisation that a call names, or else the session's. */
export function organizationIn({ context }: Call, input: Fields): unknown {
  return input.organizationId || context.session?.session.activeOrganizationId;
}

/** Roles or ids, given as a list or with commas between them. */
export function listOf(given: unknown): string[] {
  return [given ?? []].flat().join(",").split(",").map((one) => one.trim()).filter(Boolean);
}
