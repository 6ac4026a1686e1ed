import { createAuthz } from "@postern/authz";
import { policyWith } from "./fixtures.ts";
import { contract } from "./stores.ts";

export const ACTIONS = ["view", "change", "delete", "sell"];
export const VIEW = ["product.view"];

/** An authz on `store` with a clock that the test moves, and shorthands. */
export function world(store, options = {}) {
  const clock = { now: Date.UTC(2030, 0, 1) };
  const authz = createAuthz({ policy: policyWith(), store, now: () => clock.now, ...options });
  return {
    authz,
    clock,
    store,
    groups: authz.groups,
    after: (ms) => new Date(clock.now + ms),
    /** Creates groups from "parent/id" strings, each with a member of the same id. */
    async tree(...specs) {
      for (const spec of specs) {
        const [id, parent] = spec.split("/").reverse();
        await authz.groups.create({ id, name: id, parent });
        await authz.groups.addMember(id, id);
      }
    },
    async actions(user, id) {
      const names = await authz.for({ id: user }).permissions("product", { id });
      return names.map((name) => name.split(".")[1]);
    },
    /** Those of `users` who may view the product. */
    async viewers(users, id) {
      const answers = await Promise.all(
        users.map((user) => authz.for({ id: user }).can("product.view", { id })),
      );
      return users.filter((_, index) => answers[index]);
    },
  };
}

export function directoryTest(name, run) {
  contract(name, async (place) => await run(world((await place.open()).store), place));
}
