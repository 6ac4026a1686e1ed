import { assert, assertEquals } from "@std/assert";
import { createAuthz, memoryStore } from "@postern/authz";
import { policyWith } from "../support/fixtures.ts";
import { seeded } from "../support/random.ts";
import { build, model, randomFields, randomRule } from "../support/random_rules.ts";

const VIEW = "product.view";

Deno.test("can, canSync and explain agree with a naive model on random policies", async () => {
  const tally = { true: 0, false: 0 };
  for (let seed = 0; seed < 2500; seed++) {
    const random = seeded(seed);
    const rule = randomRule(random, { callbacks: true });
    const baseline = random.pick(["anyone", "anyone", "signedIn", null]);
    const universalRules = random.chance(0.5);
    const policy = policyWith({ [VIEW]: build(rule) }, {
      baseline: baseline ? { [baseline]: [VIEW] } : {},
      universalRules,
      logVerbosity: random.below(3),
    });
    const authz = createAuthz({ policy, store: memoryStore() });
    const user = random.chance(0.15) ? null : {
      id: 1,
      active: random.chance(0.95),
      superuser: random.chance(0.1),
      permissions: random.some([VIEW], 0.2),
      ...randomFields(random),
    };
    const roles = user && random.pick([null, [], ["lead"]]);
    await authz.groups.create({ id: "sales", name: "Sales" });
    if (roles) await authz.groups.addMember("sales", 1, { roles });
    const to = roles && random.chance(0.5) ? { group: "sales" } : { user: 1 };
    const typeWide = user !== null && random.chance(0.2);
    if (typeWide) await authz.grant({ to, permissions: [VIEW] });

    for (let id = 1; id <= 4; id++) {
      const object = { id, ...randomFields(random) };
      const granted = user !== null && random.chance(0.4);
      if (granted) await authz.grant({ to, permissions: [VIEW], object });
      const held = baseline === "anyone" || (user !== null &&
        (baseline !== null || user.superuser || user.permissions.length > 0 || typeWide ||
          granted));
      const expected = user?.active !== false && held &&
        ((user?.superuser && !universalRules) ||
          model(rule, object, { user, roles, granted }) === 1);
      tally[expected]++;

      const message = `seed ${seed}, object ${id}`;
      const access = authz.for(user);
      assertEquals(await access.can(VIEW, object), expected, message);
      assertEquals(access.canSync(VIEW, object), expected, message);
      const explanation = await authz.for(user).explain(VIEW, object);
      assertEquals(explanation.allowed, expected, message);
      if (explanation.rule) {
        assertEquals(explanation.rule.result, expected ? "passed" : "failed", message);
      }
      let cold = expected;
      try {
        cold = authz.for(user).canSync(VIEW, object);
      } catch (error) {
        assert(error.message.includes("at once"), error.message);
      }
      assertEquals(cold, expected, message);
    }
  }
  assert(tally.true > 2000 && tally.false > 2000, JSON.stringify(tally));
});
