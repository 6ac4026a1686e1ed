import { assert, assertEquals } from "@std/assert";
import { world } from "../../support/directory.ts";
import { everything } from "../../support/fixtures.ts";
import { seeded } from "../../support/random.ts";
import { ACTIONS, OBJECTS, randomHistory, USERS } from "../../support/random_history.ts";
import { PLAIN, testOn } from "../../support/stores.ts";

testOn(
  PLAIN,
  "random histories agree with a naive model, and checks with holders",
  async (place) => {
    const tally = { true: 0, false: 0 };
    for (let seed = 0; seed < (place.kind === "memory" ? 40 : 4); seed++) {
      const w = world((await place.open()).store);
      const random = seeded(seed);
      const { model, step } = randomHistory(random, w);
      for (let turn = 0; turn < 120; turn++) {
        await step();
        const action = random.pick(ACTIONS);
        const permission = `product.${action}`;
        const holds = (user, id) => model.holds(user, action, id, w.clock.now);
        const message = `seed ${seed}, turn ${turn}`;
        await Promise.all(USERS.map(async (user) => {
          const access = w.authz.for({ id: user });
          const allowed = await access.filter(permission, OBJECTS.map((id) => ({ id })));
          assertEquals(
            allowed.map(({ id }) => id),
            OBJECTS.filter((id) => holds(user, id)),
            message,
          );
          assertEquals(await access.can(permission), holds(user, undefined), message);
          for (const id of OBJECTS) tally[holds(user, id)]++;
        }));
        const object = random.pick(OBJECTS);
        const holders = await everything((o) => w.authz.holders({ permission, object, ...o }));
        const users = [...new Set(holders.map(({ user }) => user))].sort();
        assertEquals(users, USERS.filter((user) => holds(user, object)), message);
      }
    }
    assert(tally.true > 500 && tally.false > 500, JSON.stringify(tally));
  },
);
