import { createAuthz, createGuard, memoryStore } from "@postern/authz";
import { policyWith } from "./fixtures.ts";

export const BUYER = { id: "buyer" };

/** A guard whose user may view and sell products, and nothing else. */
export function journalled(journal = {}) {
  const errors = [];
  const authz = createAuthz({
    policy: policyWith({}, { baseline: { signedIn: ["product.view", "product.sell"] } }),
    store: memoryStore(),
    journal,
    onError: (error) => errors.push(error.message),
  });
  const guard = createGuard({
    authz,
    user: () => BUYER,
    load: { product: (id) => id === "broken" ? Promise.reject(new Error("down")) : { id } },
  });
  let seen = 0;
  return {
    authz,
    guard,
    errors,
    /** The entries since the last call, oldest first. */
    async news() {
      const fresh = (await authz.journal.query()).entries.reverse().slice(seen);
      seen += fresh.length;
      return fresh.map(({ action, objectId }) => `${action} ${objectId}`);
    },
  };
}
