import { assertEquals, assertRejects } from "@std/assert";
import { PosternError } from "@postern/authz";
import { directoryTest, VIEW, world } from "../../support/directory.ts";
import { everything } from "../../support/fixtures.ts";

function frozen(value) {
  if (typeof value === "object" && value) Object.values(value).forEach(frozen);
  return Object.freeze(value);
}

directoryTest("reach follows the tree as it is when checking", async (w) => {
  await w.tree("a", "a/b", "a/s", "b/c", "x");
  const everyone = ["a", "b", "s", "c", "d", "x"];
  for (const reach of [undefined, "downstream", "upstream", "siblings"]) {
    await w.authz.grant({ to: { group: "b", reach }, permissions: VIEW, object: reach ?? "own" });
  }
  const reached = () =>
    Promise.all(["own", "downstream", "upstream", "siblings"].map((id) => w.viewers(everyone, id)));
  assertEquals(await reached(), [["b"], ["c"], ["a"], ["s"]]);
  await w.tree("c/d");
  await w.groups.move("b", "x");
  assertEquals(await reached(), [["b"], ["c", "d"], ["x"], []]);
  await w.groups.move("b", null);
  await w.groups.move("d", "a");
  assertEquals(await reached(), [["b"], ["c"], [], []]);
});

directoryTest("an expired grant or membership gives nothing", async (w) => {
  await w.tree("g");
  await w.groups.addMember("g", "temp", { expiresAt: w.after(10) });
  await w.authz.grant({ to: { group: "g" }, permissions: VIEW });
  await w.authz.grant({ to: { user: "guest" }, permissions: VIEW, expiresAt: w.after(11) });
  for (const [ms, expected] of [[9, ["temp", "guest"]], [1, ["guest"]], [1, []]]) {
    w.clock.now += ms;
    assertEquals(await w.viewers(["temp", "guest"], 1), expected);
  }
  assertEquals((await w.authz.grants({ user: "guest" })).items, []);
  assertEquals((await w.authz.grants({ user: "guest", includeExpired: true })).items.length, 1);
});

directoryTest(
  "granting twice and revoking once leaves nothing",
  async ({ authz, viewers, after }) => {
    const grant = { to: { user: 1 }, permissions: VIEW, object: { id: 7 } };
    await authz.grant({ ...grant, expiresAt: after(1000) });
    await authz.grant({ ...grant, object: "7" });
    assertEquals((await authz.grants({ user: 1 })).items.map((one) => one.expiresAt), [null]);
    await authz.revoke(grant);
    await authz.revoke(grant);
    assertEquals([await viewers([1], 7), (await authz.grants({ user: 1 })).items], [[], []]);
  },
);

directoryTest("revoking on an object and on the type leave each other alone", async ({ authz }) => {
  const onType = { to: { user: 1 }, permissions: VIEW };
  const left = async () => (await authz.grants({ user: 1 })).items.map(({ object }) => object);
  await authz.grantMany([onType, { ...onType, object: 7 }, { ...onType, object: 8 }]);
  await authz.revoke({ ...onType, object: 7 });
  assertEquals(await left(), [null, "8"]);
  await authz.revoke(onType);
  assertEquals(await left(), ["8"]);
});

directoryTest("forget and forgetUser leave nothing to inherit", async (w) => {
  const { authz } = w;
  await w.tree("a", "a/b");
  await authz.assign({ resource: "product", object: 1, group: "b", owner: "b" });
  await authz.grant({ to: { user: "a" }, permissions: VIEW, object: 10 });
  await authz.grant({ to: { user: "a" }, permissions: ["supplier.view"], object: 1 });
  await authz.profiles.set("a", { name: "A" });
  await authz.forget("product", { id: 1 });
  assertEquals([await w.viewers(["a", "b"], 1), await w.viewers(["a"], 10)], [[], ["a"]]);
  assertEquals((await authz.grants({ group: "b" })).items, []);
  assertEquals((await authz.grants({ user: "a" })).items.length, 2);
  await authz.forgetUser("a");
  assertEquals(
    [
      await w.viewers(["a"], 10),
      (await w.groups.members("a")).items,
      await authz.profiles.get("a"),
    ],
    [[], [], null],
  );
});

directoryTest("assignments add up, and unassign takes back only its own", async (w) => {
  const { authz } = w;
  await w.tree("a", "b");
  await w.groups.addMember("b", "a");
  const target = { resource: "product", object: 1, owner: "a" };
  await authz.assign({ ...target, group: "a", sharing: { owner: ["delete"], group: [] } });
  await authz.assign({ ...target, group: "a", sharing: { owner: ["sell"], group: [] } });
  await authz.assign({ ...target, group: "b", sharing: { owner: ["sell"], group: [] } });
  await authz.grant({ to: { user: "a" }, permissions: VIEW, object: 1 });
  await w.groups.removeMember("a", "a");
  assertEquals(await w.actions("a", 1), ["view", "delete", "sell"]);
  await authz.unassign({ resource: "product", object: 1, group: "a" });
  assertEquals(await w.actions("a", 1), ["view", "sell"]);
  await authz.revoke({ to: { user: "a" }, permissions: ["product.sell"], object: 1 });
  assertEquals(await w.actions("a", 1), ["view"]);
});

directoryTest("createAuthz changes the sharing defaults key by key", async ({ store }) => {
  const w = world(store, { sharing: { upstream: [], downstream: ["sell"] } });
  await w.tree("a", "a/b", "b/c");
  await w.authz.assign({
    resource: "product",
    object: 1,
    group: "b",
    sharing: { group: ["view"] },
  });
  const found = await Promise.all(["a", "b", "c"].map((user) => w.actions(user, 1)));
  assertEquals(found, [[], ["view"], ["sell"]]);
});

directoryTest("a failed assign writes nothing, and no call changes its arguments", async (w) => {
  const { authz } = w;
  await w.tree("a");
  await w.groups.addMember("a", "former", { expiresAt: w.after(0) });
  const good = { resource: "product", object: { id: 1 }, group: "a", owner: "a" };
  const faults = [
    [{ sharing: { siblings: ["veiw"] } }, 'did you mean "view"?'],
    [{ sharing: { owner: { unheld: ["manage"] } } }, 'unknown action "manage"'],
    [{ sharing: { groups_upstream: [] } }, 'unknown key "groups_upstream"'],
    [{ sharing: { group: { default: ["view"] } } }, "expected an array"],
    [{ sharing: { upstream: null } }, "expected an array"],
    [{ owner: "stranger" }, "is not a member"],
    [{ owner: "former" }, "is not a member"],
    [{ group: "none" }, 'no group "none"'],
    [{ object: undefined }, "Invalid object"],
  ];
  for (const [fault, text] of faults) {
    await assertRejects(() => authz.assign(frozen({ ...good, ...fault })), PosternError, text);
  }
  assertEquals((await authz.grants({ resource: "product", object: 1 })).items, []);
  await authz.assign(frozen({ ...good, sharing: { owner: { default: ["sell", "view"] } } }));
  assertEquals(await w.actions("a", 1), ["view", "change", "sell"]);
});

directoryTest("a faulty grant is refused, with the rest of its bulk", async ({ authz, tree }) => {
  await tree("g");
  const good = { to: { user: 1 }, permissions: VIEW };
  const faults = [
    [{ object: undefined }, "Invalid object undefined"],
    [{ object: null }, "Invalid object null"],
    [{ object: { name: "unsaved" } }, "save it first"],
    [{ object: "" }, "it is empty"],
    [{ object: "\udc00" }, "lone surrogate"],
    [{ objectId: 7 }, 'unknown key "objectId"'],
    [{ permissions: [] }, "is empty"],
    [{ permissions: "product.view" }, "expected an array"],
    [{ permissions: [...VIEW, "supplier.view"], object: 1 }, "different resources"],
    [{ to: { user: 1, group: "g" } }, 'unknown key "group"'],
    [{ to: {} }, "Invalid group id"],
    [{ to: { group: "none" } }, 'no group "none"'],
    [{ to: { group: "g", reach: "upstream" } }, "single objects only"],
    [{ to: { group: "g", reach: "down" } }, "unknown reach"],
    [{ to: { group: "g", groupType: "team" } }, "needs a reach"],
    [{ expiresAt: "2030-01-01" }, "expected a Date"],
    [{ expiresAt: new Date(NaN) }, "expected a Date"],
  ];
  for (const [fault, text] of faults) {
    await assertRejects(() => authz.grantMany([good, { ...good, ...fault }]), PosternError, text);
  }
  assertEquals((await authz.grants({ user: 1 })).items, []);
});

directoryTest("ids and codenames are opaque text", async ({ authz, groups, viewers }) => {
  const odd = [
    ...[
      "*",
      "a",
      "a:b",
      "a%3Ab",
      "a\x01",
      "a\n",
      "null",
      "NULL",
      "true",
      "123",
      '"a"',
      "[1]",
      "{}",
    ],
    ...["__proto__", "'; --", "\\", "a,b", " a", "\ufeffa", "~a", "é", "e\u0301", "é".repeat(128)],
  ];
  await groups.create({ id: "root", name: "root" });
  for (const id of odd) {
    await groups.create({ id, name: "n", parent: "root", type: id });
    await groups.addMember(id, id, { roles: [id] });
    const to = { group: "root", reach: "downstream", role: id, groupType: id };
    await authz.grant({ to, permissions: VIEW, object: id });
    await authz.grant({ to: { group: id }, permissions: ["product.sell"], object: id });
  }
  for (const id of odd) {
    const access = authz.for({ id });
    for (const permission of ["product.view", "product.sell"]) {
      assertEquals(await access.filter(permission, odd.map((id) => ({ id }))), [{ id }]);
    }
  }
  assertEquals(
    (await everything((o) => groups.members("root", { subgroups: true, ...o }))).length,
    23,
  );
  await groups.delete("a");
  assertEquals(await viewers(odd, "a:b"), ["a:b"]);
});

directoryTest("holders says who holds a permission, and through what", async (w) => {
  const { authz } = w;
  await w.tree("a", "a/b", "b/c");
  await w.groups.addMembers("c", [1, 2, 3]);
  await authz.grant({ to: { user: "auditor" }, permissions: VIEW });
  await authz.grant({ to: { group: "a", reach: "downstream" }, permissions: VIEW, object: 7 });
  const holders = (query) =>
    everything((o) => authz.holders({ permission: VIEW[0], ...query, ...o }), 2);
  assertEquals(
    (await holders({ object: 7 })).map((
      { user, grant, path },
    ) => [user, grant.object, path.join("")]),
    [
      ["auditor", null, ""],
      ["b", "7", "ab"],
      ...["1", "2", "3", "c"].map((user) => [user, "7", "abc"]),
    ],
  );
  assertEquals((await holders({})).map(({ user }) => user), ["auditor"]);
  assertEquals((await authz.grants({ resource: "product" })).items.length, 1);
  await assertRejects(() => authz.grants({ user: undefined }), PosternError, "Invalid user id");
});
