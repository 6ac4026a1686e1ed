/* Mistakes of set-up that no caller can be told of, since released programs run with them. */
import { type Definition, unwiredScope, type User } from "../policy/mod.ts";
import { invalid, show } from "../support/mod.ts";

interface Reporter {
  readonly definition: Definition;
  readonly onError: (error: unknown) => void;
}

/** By policy, since an app may make an authz for each request. */
const reported = new WeakMap<Definition, Set<string>>();

/** Tells `onError`, unless it has been told of this `topic` already. */
export function reportOnce(
  { definition, onError }: Reporter,
  topic: string,
  message: string,
): void {
  const topics = reported.get(definition) ?? new Set();
  if (topics.has(topic)) return;
  reported.set(definition, topics.add(topic));
  onError(invalid(message));
}

export function reportUnwiredScopes(reporter: Reporter, user: User): void {
  const scope = unwiredScope(reporter.definition, user);
  if (scope === undefined) return;
  reportOnce(
    reporter,
    "scopes",
    `A user has the scope ${show(scope)}, but the policy does not read scopes, so they limit ` +
      "nothing: give definePolicy user: userType({ scopes: (user) => user.scopes })",
  );
}
