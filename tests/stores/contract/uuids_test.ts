import { assertEquals, assertRejects } from "@std/assert";
import { createAuthz, inGroup, PosternError } from "@postern/authz";
import { directoryTest, VIEW } from "../../support/directory.ts";
import { policyWith } from "../../support/fixtures.ts";

const spellings = (id) => [id, id.toUpperCase(), id.slice(0, 9).toUpperCase() + id.slice(9)];
const OBJECTS = spellings("3f2b8c1e-0a4d-4e6f-8b1c-9d2e3f4a5b6c");
const USERS = spellings("aa11bb22-0a4d-4e6f-8b1c-9d2e3f4a5b6c");
const GROUPS = spellings("cc33dd44-0a4d-4e6f-8b1c-9d2e3f4a5b6c");
const PAIRS = [[0, 1], [1, 0], [2, 0], [2, 1], [1, 2]];

directoryTest("a UUID names one object and one user in any letter case", async (world) => {
  const { authz, viewers } = world;
  const grant = (n) => ({ to: { user: USERS[n] }, permissions: VIEW, object: OBJECTS[n] });
  for (const [written, asked] of PAIRS) {
    for (
      const remove of [
        () => authz.revoke(grant(asked)),
        () => authz.forget("product", OBJECTS[asked]),
        () => authz.forgetUser(USERS[asked]),
        () => authz.grant({ ...grant(asked), expiresAt: world.after(0) }),
      ]
    ) {
      await authz.grant(grant(written));
      assertEquals(await viewers(USERS, OBJECTS[asked]), USERS);
      const holders = await authz.holders({ permission: VIEW[0], object: OBJECTS[asked] });
      const grants = await authz.grants({ user: USERS[asked], includeExpired: true });
      assertEquals([holders.items.length, grants.items.length], [1, 1]);
      await remove();
      assertEquals(await viewers(USERS, OBJECTS[written]), []);
    }
  }
});

directoryTest("listings give a UUID back as it was written", async ({ authz }) => {
  await authz.grant({ to: { user: USERS[1] }, permissions: VIEW, object: OBJECTS[1] });
  const [{ to, object }] = (await authz.grants({ user: USERS[0] })).items;
  assertEquals([to.user, object], [USERS[1], OBJECTS[1]]);
});

directoryTest("other ids stay case-sensitive", async ({ authz, viewers }) => {
  await authz.grant({ to: { user: "abc" }, permissions: VIEW, object: "def" });
  assertEquals([await viewers(["abc", "ABC"], "def"), await viewers(["abc"], "DEF")], [
    ["abc"],
    [],
  ]);
});

directoryTest("groups, members and profiles take a UUID in any letter case", async (world) => {
  const { authz, groups, viewers, store } = world;
  for (const [written, asked] of PAIRS.slice(0, 2)) {
    const [group, user] = [GROUPS[asked], USERS[asked]];
    await groups.create({ id: GROUPS[written], name: "Sales" });
    await groups.create({ id: "north", name: "North", parent: group });
    await assertRejects(() => groups.create({ id: group, name: "Twin" }), PosternError, "this id");
    await assertRejects(() => groups.move(group, "north"), PosternError, "descendants");
    assertEquals((await groups.list({ within: group })).items.length, 2);

    await groups.addMember(GROUPS[written], USERS[written]);
    await groups.addMember(group, user, { roles: ["lead"] });
    assertEquals((await groups.members(group)).items.map(({ roles }) => roles), [["lead"]]);
    const policy = policyWith({ "product.view": inGroup(group) }, { baseline: { signedIn: VIEW } });
    assertEquals(await createAuthz({ policy, store }).for({ id: user }).can(VIEW[0], {}), true);

    await authz.grant({ to: { group }, permissions: VIEW, object: 1 });
    await authz.assign({ resource: "product", object: 2, group, owner: USERS[written] });
    assertEquals([await viewers(USERS, 1), await viewers(USERS, 2)], [USERS, USERS]);
    await authz.revoke({ to: { group }, permissions: VIEW, object: 1 });
    await authz.unassign({ resource: "product", object: 2, group });
    assertEquals([await viewers(USERS, 1), await viewers(USERS, 2)], [[], []]);
    await groups.removeMember(group, USERS[written]);
    assertEquals((await groups.of(user)).items, []);

    await authz.profiles.set(USERS[written], { name: "Seller" });
    await authz.profiles.set(user, { email: "seller@example.com" });
    assertEquals((await authz.profiles.list()).items.map(({ name }) => name), ["Seller"]);
    await groups.delete(group, { subtree: true });
    assertEquals((await groups.list()).items, []);
  }
});
