import { assert, assertEquals, assertThrows } from "@std/assert";
import { allOf, anyOf, createAuthz, granted, inGroup, PosternError, where } from "@postern/authz";
import { must } from "../support/deno.ts";
import { ALL, policyWith, ruled, tick, watched } from "../support/fixtures.ts";

const user = { id: 1 };
const products = Array.from({ length: 100 }, (_, id) => ({ id }));

function setUp(rules = {}, options = {}) {
  const watch = watched();
  const authz = createAuthz({ policy: policyWith(rules, options), store: watch.store });
  return { authz, reads: watch.reads };
}

Deno.test("checks started in one tick share one read, which later ones reuse", async () => {
  const { authz, reads } = setUp();
  await authz.grant({ to: { user: 1 }, permissions: ["product.view"], object: 42 });
  const access = authz.for(user);
  const [visible] = await Promise.all([
    access.filter("product.view", products),
    access.can("supplier.view", { id: 1 }),
    Promise.resolve().then(() => access.can("supplier.manage", { id: 2 })),
  ]);
  assertEquals(visible, [{ id: 42 }]);
  await access.permissions("product", { id: 3 });
  await access.can("supplier.add");
  assertEquals(reads.length, 1);
});

Deno.test("the store is read only when the answer depends on it", async () => {
  const { authz, reads } = setUp({
    "product.view": anyOf(granted(), where({ published: true })),
    "product.sell": allOf(inGroup("sales"), where({ published: false })),
    "product.change": { user: () => true, group: () => false },
  }, { baseline: { signedIn: ALL } });
  const product = { id: 1, published: true };
  for (const who of [user, null, { id: 2, superuser: true }, { id: 3, active: false }]) {
    await authz.for(who).permissions("product", product);
  }
  await authz.for(user).preload("product.delete", products);
  assertEquals(reads.length, 0);
  await authz.for(user).can("product.view", { id: 1, published: false });
  assertEquals(reads.length, 1);
});

Deno.test("no rule runs for a user who does not hold the permission", async () => {
  let runs = 0;
  const { authz } = setUp({ "product.view": allOf(where({ id: () => ++runs }), () => ++runs > 0) });
  assertEquals((await authz.for(user).explain("product.view", { id: 1 })).step, "not-held");
  assertEquals(runs, 0);
});

Deno.test("a callback does not run ahead of a grant that guards it", async () => {
  let runs = 0;
  const access = ruled({ "product.view": allOf(granted(), () => ++runs > 0) }).for(user);
  assertEquals([await access.can("product.view", { id: 1 }), runs], [false, 0]);
});

Deno.test("a callback runs once for each permission and object, until clearCache", async () => {
  let runs = 0;
  const rule = () => tick().then(() => ++runs > 0);
  const access = ruled({ "product.view": rule, "product.sell": rule }).for(user);
  const product = { id: 1 };
  await Promise.all([access.can("product.view", product), access.can("product.view", product)]);
  await access.explain("product.view", product);
  assertEquals(runs, 1);
  await access.can("product.sell", product);
  await access.can("product.view", { id: 1 });
  assertEquals(runs, 3);
  access.clearCache();
  await access.can("product.view", product);
  assertEquals(runs, 4);
});

Deno.test("a revocation holds on the next access, and at once for the access that made it", async () => {
  const { authz } = setUp();
  const grant = { to: { user: 1 }, permissions: ["product.view"] };
  await authz.grant(grant);
  const [actor, bystander] = [authz.for(user), authz.for(user)];
  assert(await actor.can("product.view") && await bystander.can("product.view"));
  await authz.revoke({ ...grant, by: actor });
  const answers = [actor, authz.for(user), bystander].map((access) => access.can("product.view"));
  assertEquals(await Promise.all(answers), [false, false, true]);
});

Deno.test("canSync throws until preload has read the store", async () => {
  const { authz, reads } = setUp();
  await authz.grant({ to: { user: 1 }, permissions: ["product.view"], object: 5 });
  const access = authz.for(user);
  assertThrows(() => access.canSync("product.view", products[5]), PosternError, "preload()");
  await access.preload("product.view", products);
  assertEquals(products.filter((product) => access.canSync("product.view", product)), [{ id: 5 }]);
  assertEquals(reads.length, 1);
});

Deno.test("canSync throws on an async rule, whose failure then harms nothing", async () => {
  const access = ruled({ "product.view": () => Promise.reject(new Error("late")) }).for(user);
  assertThrows(() => access.canSync("product.view", { id: 1 }), PosternError, "asynchronous");
  await tick();
});

Deno.test("a check that needs no store and no callback allocates nothing", async () => {
  const script = new URL("../support/allocation.ts", import.meta.url).href;
  const flags = "--v8-flags=--expose-gc,--min-semi-space-size=64";
  const bytes = JSON.parse(await must(Deno.execPath(), ["run", "-A", flags, script]));
  assert(bytes.control >= 16, `the measure missed an allocation: ${bytes.control}`);
  assert(bytes.canSync < 1 && bytes.can < 1, JSON.stringify(bytes));
});

Deno.test("a part that guards another does so before the store is read, too", async () => {
  const authz = ruled({
    "product.view": allOf(inGroup("staff"), where({ unit: (u) => u.staff.unit })),
  });
  assertEquals(await authz.for(user).can("product.view", { id: 1 }), false);
  assertEquals(await authz.for(user).condition("product.view"), anyOf());
});
