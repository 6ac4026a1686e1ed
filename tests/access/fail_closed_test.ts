import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import {
  createAuthz,
  definePolicy,
  memoryStore,
  not,
  PermissionDenied,
  PosternError,
  resource,
  where,
} from "@postern/authz";
import { policyWith, ruled, tick, watched } from "../support/fixtures.ts";

const user = { id: 1 };

/** Every way to ask must fail alike. */
async function allFail(authz, args, type, text, who = user) {
  for (const method of ["can", "explain", "assert"]) {
    const error = await assertRejects(() => authz.for(who)[method](...args), type, text);
    assertEquals(error instanceof PermissionDenied, false);
  }
  await assertRejects(() => authz.for(who).canAll([args[0]], ...args.slice(1)), type, text);
  await assertRejects(() => authz.for(who).filter(args[0], args.slice(1)), type, text);
}

Deno.test("PermissionDenied in a callback means false, and its reason joins the log", async () => {
  const access = ruled({ "product.view": () => Promise.reject(new PermissionDenied("Closed")) })
    .for(user);
  const { allowed, log } = await access.explain("product.view", { id: 1 });
  assertEquals([allowed, log], [false, ["Closed"]]);
});

Deno.test("any other throw is an error, even under not()", async () => {
  const boom = () => {
    throw new RangeError("boom");
  };
  for (const rule of [boom, not(boom), () => tick().then(boom), where({ id: boom })]) {
    await allFail(ruled({ "product.view": rule }), ["product.view", { id: 1 }], RangeError, "boom");
  }
});

Deno.test("a result that is not a boolean is an error", async () => {
  for (const result of [1, 0, "true", null, undefined, {}, []]) {
    for (const rule of [() => result, () => Promise.resolve(result)]) {
      const authz = ruled({ "product.view": rule });
      await allFail(authz, ["product.view", { id: 1 }], PosternError, "not true or false");
    }
  }
});

Deno.test("a function of the user that returns a promise or an object is an error", async () => {
  for (const value of [Promise.resolve(1), {}, NaN, [1]]) {
    const authz = ruled({ "product.view": not(where({ owner: () => value })) });
    await allFail(authz, ["product.view", { id: 1 }], PosternError, 'field "owner"');
  }
  const authz = ruled({ "product.view": where({ owner: { in: () => "12" } }) });
  await allFail(authz, ["product.view", { owner: "1" }], PosternError, 'field "owner"');
});

Deno.test("a store failure is an error, and is not cached", async () => {
  const watch = watched();
  const authz = createAuthz({ policy: policyWith(), store: watch.store });
  await authz.grant({ to: { user: 1 }, permissions: ["product.view"] });
  watch.failure = new Error("down");
  await allFail(authz, ["product.view", { id: 1 }], Error, "down");
  const access = authz.for(user);
  await assertRejects(() => access.can("product.view"), Error, "down");
  watch.failure = undefined;
  assertEquals(await access.can("product.view"), true);
});

Deno.test("an unknown permission is an error for every kind of user", async () => {
  for (const who of [user, null, { id: 1, superuser: true }, { id: 1, active: false }]) {
    const hint = 'unknown permission; did you mean "product.view"?';
    await allFail(ruled({}), ["product.veiw", { id: 1 }], PosternError, hint, who);
    for (const name of ["__proto__", "*", "product.*", undefined]) {
      assertThrows(() => ruled({}).for(who).canSync(name), PosternError, "unknown permission");
    }
  }
});

Deno.test("an object that is null, undefined or no object at all is an error", async () => {
  for (const who of [user, { id: 1, superuser: true }]) {
    for (const object of [null, undefined, 7, "7", [], Promise.resolve({ id: 1 })]) {
      const text = "expected an object";
      await allFail(ruled({}), ["product.view", object], PosternError, text, who);
      const access = ruled({}).for(who);
      assertThrows(() => access.canSync("product.view", object), PosternError, text);
      await assertRejects(() => access.permissions("product", object), PosternError, text);
    }
  }
  const nested = ruled({ "product.view": (p, { can }) => can("supplier.manage", p.supplier) });
  await allFail(nested, ["product.view", { id: 1 }], PosternError, "expected an object");
});

Deno.test("a resource's `is` refuses the wrong kind of object", async () => {
  const policy = definePolicy({ resources: { note: resource({ is: (o) => "text" in o }) } });
  await allFail(createAuthz({ policy }), ["note.view", { id: 1 }], PosternError, "not a note");
});

Deno.test("a cycle of nested checks is an error", async () => {
  const rules = [
    (product, { can }) => can("product.view", product),
    (product, { can }) => tick().then(() => can("product.view", product)),
    (product, { can }) => can("product.view", { ...product }),
  ];
  for (const rule of rules) {
    const authz = ruled({ "product.view": rule });
    await allFail(authz, ["product.view", { id: 1 }], PosternError, "cycle");
  }
});

Deno.test("two concurrent checks that wait for each other fail instead of hanging", async () => {
  const ask = (permission) => (product, { can }) => tick().then(() => can(permission, product));
  const access = ruled({ "product.view": ask("product.sell"), "product.sell": ask("product.view") })
    .for(user);
  const product = { id: 1 };
  const checks = ["product.view", "product.sell"].map((name) => access.can(name, product));
  await Promise.all(checks.map((check) => assertRejects(() => check, PosternError, "cycle")));
});

Deno.test("two checks that share a nested one are no cycle", async () => {
  const ask = (product, { can }) => can("product.change", product);
  const access = ruled({
    "product.view": ask,
    "product.sell": ask,
    "product.change": () => tick().then(() => true),
  }).for(user);
  assertEquals((await access.permissions("product", { id: 1 })).length, 5);
});

Deno.test("nested checks go 64 deep and no deeper", async () => {
  const access = ruled({
    "product.view": ({ id }, { can }) => id === 0 || can("product.view", { id: id - 1 }),
  }).for(user);
  assertEquals(await access.can("product.view", { id: 64 }), true);
  await assertRejects(() => access.can("product.view", { id: 65 }), PosternError, "limit of 64");
});

Deno.test("a malformed user is refused", () => {
  const users = [
    {},
    { id: "" },
    { id: 1.5 },
    { id: "a\0" },
    { id: "\ud800" },
    { id: "é".repeat(129) },
    { id: 1, active: 0 },
    { id: 1, active: null },
    { id: 1, superuser: "false" },
    { id: 1, permissions: "product.view" },
    Promise.resolve({ id: 1 }),
    "buyer",
    false,
  ];
  for (const bad of users) assertThrows(() => ruled({}).for(bad), PosternError, "Invalid user");
});

Deno.test("two unsaved objects never share an answer", async () => {
  const access = ruled({ "product.view": (product) => product.open }).for(user);
  assertEquals(await access.can("product.view", { open: true }), true);
  assertEquals(await access.can("product.view", { open: false }), false);
});

Deno.test("a grant covers one id of one type, and no unsaved object", async () => {
  const authz = createAuthz({ policy: policyWith(), store: memoryStore() });
  for (const object of [7, "undefined", "null", "*"]) {
    await authz.grant({ to: { user: 1n }, permissions: ["product.view"], object });
  }
  const access = authz.for({ id: "1" });
  const ids = [7, "7", 7n, "007", "7 ", 8, undefined, null, "__proto__"];
  const allowed = await access.filter("product.view", ids.map((id) => ({ id })));
  assertEquals(allowed.map(({ id }) => id), [7, "7", 7n]);
  assertEquals(await access.can("supplier.view", { id: 7 }), false);
  assertEquals(await access.can("product.view"), false);
  await assertRejects(() => access.can("product.view", { id: 2 ** 53 }), PosternError, "object id");
});

Deno.test("an empty list of permissions is an error, not an allow", async () => {
  await assertRejects(() => ruled({}).for(null).canAll([]), PosternError, "empty list");
});

Deno.test("without a store, checks use what there is and writes throw", async () => {
  const authz = createAuthz({ policy: policyWith() });
  const access = authz.for({ id: 1, permissions: ["product.view"] });
  assertEquals([access.canSync("product.view"), access.canSync("product.add")], [true, false]);
  const grant = { to: { user: 1 }, permissions: ["product.view"] };
  await assertRejects(() => authz.grant(grant), PosternError, "no store");
});
