import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import {
  createAuthz,
  definePolicy,
  memoryStore,
  not,
  PosternError,
  resource,
  where,
} from "@postern/authz";
import { ruled, tick } from "../support/fixtures.ts";

const user = { id: 1 };

class Plain {
  tenant = "acme";
}
class Private {
  #tenant = "acme";
  tenant() {
    return this.#tenant;
  }
  move() {
    this.#tenant = "other";
  }
}
function withGetter() {
  let tenant = "acme";
  return {
    get tenant() {
      return tenant;
    },
    move: () => tenant = "other",
  };
}

/** An object, a rule that allows it, a change after which it must not, and the runs of 2 checks. */
const CHANGES = {
  "a field": [() => ({ tenant: "acme" }), (o) => o.tenant === "acme", (o) => o.tenant = "other", 1],
  "a new field": [() => ({}), (o) => !o.locked, (o) => o.locked = true, 1],
  "a deleted field": [() => ({ open: true }), (o) => !!o.open, (o) => delete o.open, 1],
  "a nested field": [() => ({ a: { b: 1 } }), (o) => o.a.b === 1, (o) => o.a.b = 2, 1],
  "an array": [() => ({ a: [1], b: [] }), (o) => !o.b[0], (o) => o.b.push(o.a.pop()), 1],
  "a date": [() => ({ at: new Date(5) }), (o) => +o.at === 5, (o) => o.at.setTime(6), 1],
  "a set": [() => ({ s: new Set([1]) }), (o) => o.s.has(1), (o) => o.s.clear(), 1],
  "a map": [() => ({ m: new Map([[1, 1]]) }), (o) => !!o.m.get(1), (o) => o.m.set(1, 0), 1],
  "an instance": [() => new Plain(), (o) => o.tenant === "acme", (o) => o.tenant = "other", 1],
  "a private field": [() => new Private(), (o) => o.tenant() === "acme", (o) => o.move(), 2],
  "a getter": [withGetter, (o) => o.tenant === "acme", (o) => o.move(), 2],
  "a huge array": [() => ({ a: Array(2e4).fill(0) }), (o) => !o.a.at(-1), (o) => o.a.push(1), 2],
};

for (const [name, [make, allows, change, expectedRuns]] of Object.entries(CHANGES)) {
  Deno.test(`a callback answers for the object as it is now: ${name}`, async () => {
    for (const wrap of [(answer) => answer, (answer) => tick().then(() => answer)]) {
      let runs = 0;
      const access = ruled({ "product.view": (object) => (runs++, wrap(allows(object))) }).for(
        user,
      );
      const object = make();
      assertEquals(await access.can("product.view", object), true);
      assertEquals((await access.explain("product.view", object)).rule.result, "passed");
      assertEquals(runs, expectedRuns);
      change(object);
      assertEquals(await access.can("product.view", object), false);
    }
  });
}

Deno.test("a check does not join a run that began before the object changed", async () => {
  const access = ruled({ "product.view": ({ open }) => tick().then(() => open) }).for(user);
  const product = { id: 1, open: true };
  const first = access.can("product.view", product);
  product.open = false;
  assertEquals(await Promise.all([first, access.can("product.view", product)]), [true, false]);
});

Deno.test("a callback answers for the user as they are now", async () => {
  const member = { id: 1, tenants: ["acme"] };
  const access = ruled({ "product.view": (_, { user }) => user.tenants.length > 0 }).for(member);
  const product = { id: 1 };
  assertEquals(await access.can("product.view", product), true);
  member.tenants.pop();
  assertEquals(await access.can("product.view", product), false);
});

Deno.test("a callback that changes its own object runs once for each check", async () => {
  const access = ruled({
    "product.view": (product, { can }) => (product.seen++, can("product.sell", product)),
    "product.sell": () => tick().then(() => true),
  }).for(user);
  const product = { id: 1, seen: 0, self: null };
  product.self = product;
  assertEquals([await access.can("product.view", product), product.seen], [true, 1]);
});

Deno.test("a rule that awaits its own check through an access fails instead of hanging", async () => {
  const asks = [
    [(product) => access.can("product.view", product), "cycle"],
    [(product) => access.assert("product.sell", product), "cycle"],
    [(product) => access.can("product.view", { ...product }), "limit of 64"],
    [(product) => authz.for(user).can("product.view", product), "limit of 64"],
  ];
  let ask;
  const authz = ruled({
    "product.view": async (product) => (await tick(), await ask(product)),
    "product.sell": async (product) => (await tick(), await access.can("product.view", product)),
  });
  const access = authz.for(user);
  for (const [one, message] of asks) {
    ask = one;
    await assertRejects(() => access.can("product.view", { id: 1 }), PosternError, message);
  }
});

Deno.test("a path into the object is an error, not a missing field", async () => {
  const product = { id: 1, project: { locked: true }, tags: ["a"], "odd.name": 1, odd: 2 };
  for (const path of ["project.locked", "project?.locked", "project__locked", "tags[0]"]) {
    for (const test of [true, null, { ne: true }, { in: [true] }, (user) => user.missing]) {
      for (const rule of [where({ [path]: test }), not(where({ [path]: test }))]) {
        const access = ruled({ "product.view": rule }).for(user);
        await assertRejects(() => access.can("product.view", product), PosternError, path);
      }
    }
  }
  const access = ruled({ "product.view": where({ "odd.name": 1, "absent.name": null }) }).for(user);
  assertEquals(await access.can("product.view", product), true);
});

Deno.test("a field after the object is refused", async () => {
  const access = ruled({ "product.sell": (p, { can }) => can("product.view", p, "cost") }).for(
    user,
  );
  const product = { id: 1 };
  for (
    const ask of [
      () => access.can("product.view", product, "cost"),
      () => access.can("product.view", product, ["cost"]),
      () => access.assert("product.view", product, "cost"),
      () => access.explain("product.view", product, "cost"),
      () => access.canAll(["product.view"], product, "cost"),
      () => access.filter("product.view", [product], "cost"),
      () => access.condition("product.view", "cost"),
      () => access.can("product.sell", product),
    ]
  ) await assertRejects(ask, PosternError, "takes no field");
  assertThrows(() => access.canSync("product.view", product, "cost"), PosternError, "no field");
  assertEquals([product].map(access.canSync.bind(access, "product.view")), [true]);
});

Deno.test("`is` means the same for checks and grants", async () => {
  for (const answer of [false, undefined, 1, Promise.resolve(true)]) {
    const policy = definePolicy({ resources: { note: resource({ is: () => answer }) } });
    const authz = createAuthz({ policy, store: memoryStore() });
    const object = { id: 1 };
    for (
      const use of [
        () => authz.for(user).can("note.view", object),
        () => authz.grant({ to: { user: 1 }, permissions: ["note.view"], object }),
        () => authz.forget("note", object),
      ]
    ) await assertRejects(use, PosternError, "not a note");
  }
});
