import { assertEquals, assertMatch, assertRejects } from "@std/assert";
import * as v from "valibot";
import { PosternError } from "@postern/authz";
import { directoryTest, VIEW, world } from "../../support/directory.ts";
import { everything, policyWith } from "../../support/fixtures.ts";

const ids = async (list) => (await everything(list, 2)).map((group) => group.id);

directoryTest("a group keeps its fields, and a rename reaches full names", async ({ groups }) => {
  const root = await groups.create({ name: " Acme Café, Inc. " });
  assertMatch(root.id, /^[\da-f-]{36}$/);
  assertEquals([root.name, root.codename], ["Acme Café, Inc.", "acme-cafe-inc"]);
  const fields = {
    id: "7",
    name: "Sales",
    codename: "s",
    description: "Two\nlines",
    type: "division",
    entities: ["emea", 'a"b\\,{}'],
    properties: { z_first: [1.5, null], a: { snake_case: "\0\ud800", empty: [] } },
    parent: root.id,
  };
  await groups.create({ ...fields, id: 7 });
  await groups.update(root.id, { name: "Acme" });
  const expected = { ...fields, path: [root.id, "7"], fullName: "Acme - Sales" };
  assertEquals(await groups.get(7n), expected);
  assertEquals(await groups.update(7, { type: null }), { ...expected, type: null });
  assertEquals(await groups.get("007"), null);
  await assertRejects(() => groups.update("none", {}), PosternError, 'no group "none"');
});

directoryTest(
  "creating a group again is harmless, and another under its id is refused",
  async ({ groups }) => {
    const group = await groups.create({ id: "a", name: "A" });
    assertEquals(await groups.create({ id: "a", name: "A" }), group);
    await assertRejects(() => groups.create({ id: "a", name: "B" }), PosternError, "another group");
    await assertRejects(
      () => groups.create({ name: "B", parent: "x" }),
      PosternError,
      'no group "x"',
    );
    assertEquals((await groups.list()).items, [group]);
  },
);

directoryTest(
  "relatives are listed in pages, and roots are not siblings",
  async ({ groups, tree }) => {
    await tree("z", "other", "z/b", "z/a", "z/c", "b/b1", "b1/b2");
    assertEquals(await ids((o) => groups.children(null, o)), ["other", "z"]);
    assertEquals(await ids((o) => groups.children("z", o)), ["a", "b", "c"]);
    assertEquals(await ids((o) => groups.ancestors("b2", o)), ["z", "b", "b1"]);
    assertEquals(await ids((o) => groups.descendants("z", o)), ["a", "b", "b1", "b2", "c"]);
    assertEquals(await ids((o) => groups.siblings("b", o)), ["a", "c"]);
    assertEquals(await ids((o) => groups.siblings("z", o)), []);
    await groups.move("b", "other");
    assertEquals(await ids((o) => groups.descendants("other", o)), ["b", "b1", "b2"]);
    assertEquals(await ids((o) => groups.descendants("z", o)), ["a", "c"]);
    assertEquals((await groups.get("b2")).fullName, "other - b - b1 - b2");
  },
);

directoryTest(
  "groups of one name are paged without loss, in code point order",
  async ({ groups }) => {
    const names = ["B", "a", "a", "a", "a\x01", "a b", "\uffee", "\u{1f600}"];
    for (const [id, name] of names.entries()) await groups.create({ id, name });
    assertEquals((await everything(groups.list, 1)).map(({ name }) => name), names);
    for (const cursor of ["", "!", "e30", "WyJhIl0", "x".repeat(20_000), 7]) {
      await assertRejects(() => groups.list({ cursor }), PosternError, "Invalid cursor");
    }
    await assertRejects(() => groups.list({ limit: 1001 }), PosternError, "1 to 1000");
  },
);

directoryTest("search ignores case and accents, and has no wildcards", async ({ groups }) => {
  await groups.create({ id: 1, name: "Équipe ΟΔΟΣΗΜΑΝΣΗ", type: "team", entities: ["eu"] });
  await groups.create({ id: 2, name: "100% 東京", parent: 1, description: "An equipe" });
  await groups.create({ id: 3, name: "Other", type: "team" });
  const found = (filters) => ids((options) => groups.list({ ...filters, ...options }));
  assertEquals(await found({ search: " EQUIPE " }), ["2", "1"]);
  assertEquals(await found({ search: "ΟΔΟΣ" }), ["1"]);
  assertEquals([await found({ search: "%" }), await found({ search: "_" })], [["2"], []]);
  assertEquals(await found({ type: "team", within: 1 }), ["1"]);
  assertEquals([await found({ entity: "eu" }), await found({ codename: "100-東京" })], [["1"], [
    "2",
  ]]);
});

directoryTest("members and entities come with or without subgroups", async (w) => {
  const { groups } = w;
  await w.tree("a", "a/b", "b/c", "x");
  await groups.update("a", { entities: ["eu"] });
  await groups.update("c", { entities: ["us", "eu", "asia"] });
  await groups.addMembers("b", [1, { user: 2, roles: ["lead"] }, {
    user: "a",
    expiresAt: w.after(5),
  }]);
  const members = async (filters) =>
    (await everything((o) => groups.members("a", { ...filters, ...o }), 2))
      .map(({ group, user }) => `${user}@${group}`);
  assertEquals(await members({}), ["a@a"]);
  assertEquals(await members({ subgroups: true }), ["a@a", "1@b", "2@b", "a@b", "b@b", "c@c"]);
  assertEquals(await members({ subgroups: true, role: "lead" }), ["2@b"]);
  assertEquals((await groups.entities("a")).items, ["eu"]);
  const entities = await everything((o) => groups.entities("a", { subgroups: true, ...o }), 2);
  assertEquals(entities, ["asia", "eu", "us"]);
  assertEquals((await groups.of("a")).items.map((g) => g.expiresAt), [null, w.after(5)]);
  w.clock.now += 5;
  assertEquals(await ids((o) => groups.of("a", o)), ["a"]);
  assertEquals(await ids((o) => groups.of("a", { includeExpired: true, ...o })), ["a", "b"]);
});

directoryTest("a long listing over many groups loses nothing", async ({ groups, tree }) => {
  await tree("r", ...Array.from({ length: 20 }, (_, index) => `r/g${index}`));
  await groups.addMembers("g3", Array.from({ length: 1200 }, (_, index) => index));
  const all = await everything((o) => groups.members("r", { subgroups: true, ...o }), 500);
  assertEquals(new Set(all.map(({ group, user }) => `${user}@${group}`)).size, 1221);
  assertEquals(all.length, 1221);
});

directoryTest(
  "a group cannot move under itself or past the depth limit",
  async ({ groups, tree }) => {
    await tree("x", "x/y");
    await assertRejects(() => groups.move("x", "y"), PosternError, '"y" is one of its descendants');
    await assertRejects(() => groups.move("x", "x"), PosternError, "the group itself");
    await assertRejects(() => groups.move("y", undefined), PosternError, "null makes a root");
    for (let id = 1; id <= 64; id++) await groups.create({ id, name: "n", parent: id - 1 || null });
    await assertRejects(
      () => groups.create({ name: "n", parent: 64 }),
      PosternError,
      "limit is 64",
    );
    await assertRejects(() => groups.move("x", 63), PosternError, "limit is 64");
    assertEquals((await groups.get("y")).path, ["x", "y"]);
    await groups.move("x", 62);
    assertEquals((await groups.get("y")).path.length, 64);
  },
);

directoryTest("a deleted group that is created again inherits nothing", async (w) => {
  const { authz, groups } = w;
  await w.tree("a", "a/b", "b/c");
  await authz.grant({ to: { group: "b" }, permissions: VIEW });
  await authz.assign({ resource: "product", object: 1, group: "c", owner: "c" });
  await assertRejects(() => groups.delete("b"), PosternError, "has subgroups");
  await groups.delete("b", { subtree: true });
  await groups.delete("b");
  await groups.create({ id: "b", name: "b", parent: "a" });
  await groups.create({ id: "c", name: "c", parent: "b" });
  assertEquals((await groups.members("b", { subgroups: true })).items, []);
  await groups.addMember("b", "new");
  await groups.addMember("c", "new");
  await authz.unassign({ resource: "product", object: 1, group: "c" });
  assertEquals(await w.viewers(["a", "b", "c", "new"], 1), ["c"], "only the owner keeps it");
});

directoryTest("a rule's group half sees the user's live groups", async ({ store }) => {
  let seen;
  const policy = policyWith({ "product.view": { group: (_, { groups }) => !!(seen = groups) } }, {
    baseline: { signedIn: VIEW },
  });
  const w = world(store, { policy });
  await w.tree("a", "x");
  await w.groups.create({ id: "b", name: "B", parent: "a", type: "t", properties: { a_b: 1 } });
  await w.groups.addMember("b", 1, { roles: ["lead"], expiresAt: w.after(1) });
  await w.groups.addMember("x", 1, { expiresAt: w.after(0) });
  await w.viewers([1], 1);
  assertEquals(seen, [{ ...await w.groups.get("b"), roles: ["lead"], expiresAt: w.after(1) }]);
});

directoryTest("properties are validated, and what JSON would lose is refused", async (w) => {
  const schema = v.object({ seats: v.optional(v.pipe(v.number(), v.minValue(1)), 5) });
  const { groups, authz } = world(w.store, { properties: { group: schema, profile: schema } });
  assertEquals((await groups.create({ id: 1, name: "A" })).properties, { seats: 5 });
  const properties = { seats: 0 };
  await assertRejects(() => groups.update(1, { properties }), PosternError, "seats: Invalid value");
  await assertRejects(() => authz.profiles.set(1, { properties }), PosternError, "seats");
  const cycle = {};
  cycle.self = cycle;
  const faulty = [{ a: new Date() }, { a: 1n }, { a: NaN }, { a: new Map() }, cycle, [], {
    a: "x".repeat(65_536),
  }];
  for (const properties of faulty) {
    await assertRejects(
      () => w.groups.update(1, { properties }),
      PosternError,
      "Invalid properties",
    );
  }
});

directoryTest("catalogues make codenames from labels in any script", async ({ authz }) => {
  const { roles, types } = authz.catalogue;
  const labels = ["Web  Developer", "Главный бухгалтер", "営業部長", "प्रबंधक", "C++", "Ｒôle"];
  const made = [];
  for (const label of labels) made.push((await roles.add({ label })).codename);
  assertEquals(made, ["web-developer", "главный-бухгалтер", "営業部長", "प्रबंधक", "c", "role"]);
  await roles.add({ label: "C++" });
  await assertRejects(() => roles.add({ label: "C#" }), PosternError, '"C++" has the codename "c"');
  await assertRejects(() => roles.add({ label: "🎉" }), PosternError, "give one");
  await roles.rename("c", "Systems");
  assertEquals((await roles.list({ search: "syst" })).items, [{ codename: "c", label: "Systems" }]);
  await roles.delete("c");
  assertEquals([(await everything(roles.list)).length, await roles.get("c")], [5, null]);
  assertEquals((await types.list()).items, []);
});

directoryTest(
  "profiles keep the fields that a write leaves out",
  async ({ authz: { profiles } }) => {
    await profiles.set(1, { name: "Buyer", properties: { floor: 2 } });
    await profiles.set("1", { email: "buyer@example.com" });
    await profiles.set(10, { name: "Seller" });
    const buyer = {
      user: "1",
      name: "Buyer",
      email: "buyer@example.com",
      properties: { floor: 2 },
    };
    assertEquals((await profiles.list({ search: "EXAMPLE" })).items, [buyer]);
    assertEquals((await profiles.list({ users: [1, 2] })).items, [buyer]);
    await profiles.delete(1);
    assertEquals((await everything(profiles.list, 1)).map(({ user }) => user), ["10"]);
  },
);

directoryTest(
  "onChange runs after the commit, and its failure fails no write",
  async ({ store }) => {
    const [seen, errors] = [[], []];
    const { groups } = world(store, {
      async onChange(change, by) {
        seen.push([change.type, by?.id, (await groups.get("a"))?.name]);
        if (change.type === "group.delete") throw new Error("mirror is down");
      },
      onError: (error) => errors.push(error.message),
    });
    await groups.create({ id: "a", name: "A", by: { id: "admin" } });
    await groups.create({ id: "a", name: "A" });
    await assertRejects(() => groups.move("a", "a"));
    await groups.delete("a");
    assertEquals(seen, [["group.create", "admin", "A"], ["group.delete", undefined, undefined]]);
    assertEquals(errors, ["mirror is down"]);
  },
);
