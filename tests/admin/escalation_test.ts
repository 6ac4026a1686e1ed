import { assertEquals, assertStringIncludes } from "@std/assert";
import { anyOf, granted, inGroup, memoryStore, not, where } from "@postern/authz";
import { consoleOn, DELEGATION, ROOT_USER } from "../support/console.ts";
import { world } from "../support/directory.ts";
import { policyWith } from "../support/fixtures.ts";

const SELL = ["product.sell"];
/** Administers everything, but holds none of the app's permissions. */
const admin = { id: "admin", permissions: DELEGATION };

async function setUp(options) {
  const c = consoleOn(memoryStore(), options);
  await c.tree("top", "top/a", "a/below", "top/b", "other");
  await c.authz.catalogue.roles.add({ label: "Lead" });
  await c.authz.catalogue.types.add({ label: "Team" });
  return c;
}

async function refused(c, user, attempt, cause = "which you do not hold") {
  const before = await c.writes();
  const response = await c.post(user, ...attempt);
  assertEquals(response.status, 403);
  assertStringIncludes(await response.text(), cause);
  assertEquals(await c.writes(), before);
  assertEquals((await c.authz.journal.query({ limit: 1 })).entries[0].action, "deny");
}

const accepted = async (c, user, attempt) =>
  assertEquals((await c.post(user, ...attempt)).status, 303);

const join = (group, form = {}) => ["/memberships/new", { group }, { user: "admin", ...form }];
const move = (id, parent) => ["/groups/move", { id, parent }];

// Each case: a grant that exists, and a change that would hand it to someone new.
const CASES = {
  "a grant on a type": [null, ["/grants/new", { user: "friend" }, {
    permissions: SELL,
    scope: "type",
  }]],
  "a grant on an object": [null, ["/grants/new", { group: "a" }, {
    permissions: SELL,
    scope: "object",
    object: "1",
  }]],
  "an assignment": [null, ["/grants/assign", { group: "a", resource: "product" }, {
    object: "1",
    ownerId: "a",
    owner: "sell",
  }]],
  "joining a group": [{ group: "a" }, join("a")],
  "joining below a group": [{ group: "top", reach: "downstream" }, join("below")],
  "joining above a group": [{ group: "below", reach: "upstream" }, join("top")],
  "joining beside a group": [{ group: "b", reach: "siblings" }, join("a")],
  "taking a role": [{ group: "a", role: "lead" }, ["/memberships/edit", { group: "a", user: "a" }, {
    roles: "lead",
  }]],
  "changing a group's type": [{ group: "top", reach: "downstream", groupType: "team" }, [
    "/groups/edit",
    { id: "a" },
    { name: "a", type: "team" },
  ]],
  "moving under a group": [{ group: "top", reach: "downstream" }, move("other", "below")],
  "moving beside a group": [{ group: "below", reach: "siblings" }, move("b", "a")],
  "moving a group under others": [{ group: "below", reach: "upstream" }, move("a", "other")],
};

for (const [name, [to, attempt]] of Object.entries(CASES)) {
  Deno.test(`${name} cannot hand out a permission that the administrator lacks`, async () => {
    for (const user of [ROOT_USER, { ...admin, permissions: [...DELEGATION, ...SELL] }]) {
      const c = await setUp();
      if (to) await c.authz.grant({ to, permissions: SELL, object: 1 });
      await refused(c, admin, attempt);
      await accepted(c, user, attempt);
    }
  });
}

Deno.test("a membership that brings nothing new is accepted", async () => {
  const c = await setUp();
  await c.authz.grant({ to: { group: "a", role: "lead" }, permissions: SELL });
  await c.authz.grant({ to: { group: "b" }, permissions: SELL });
  await accepted(c, admin, join("a"));
  const shorten = ["/memberships/edit", { group: "b", user: "b" }, {
    expiresAt: "2031-01-01T00:00",
  }];
  await refused(c, admin, shorten, "This would take away “Sell product”, which you do not hold.");
  await accepted(c, ROOT_USER, shorten);
  await refused(c, admin, ["/memberships/edit", { group: "b", user: "b" }, {}]);
});

Deno.test("nobody hands out, or keeps, a permission for longer than they hold it", async () => {
  const c = await setUp();
  await c.authz.grant({ to: { group: "a" }, permissions: SELL });
  await c.groups.addMember("a", "admin", { expiresAt: new Date("2030-02-01Z") });
  const grant = (
    expiresAt,
  ) => ["/grants/new", { user: "admin" }, { permissions: SELL, scope: "type", expiresAt }];
  await refused(c, admin, grant(""), "for longer than you hold it");
  await refused(c, admin, ["/memberships/edit", { group: "a", user: "admin" }, {}], "for longer");
  await accepted(c, admin, grant("2030-02-01T00:00"));
});

Deno.test("under granted(), only an object that the administrator may use can be shared", async () => {
  const policy = policyWith({ "product.view": anyOf(where({ published: true }), granted()) }, {
    baseline: { signedIn: ["product.view"] },
  });
  const c = await setUp({
    policy,
    load: (id) => ({ id: Number(id), published: id === "1" || id === "02" }),
  });
  const share = (
    object,
  ) => ["/grants/new", { user: "admin" }, { permissions: "product.view", scope: "object", object }];
  await refused(c, admin, share("2"));
  await refused(c, admin, share("02"));
  await accepted(c, admin, share("1"));
});

Deno.test("a group that a rule names cannot be joined from outside, or left from inside", async () => {
  const policy = policyWith({
    "product.sell": inGroup("a"),
    "product.view": not(inGroup("below")),
  });
  const c = await setUp({ policy });
  await c.groups.addMember("below", "admin");
  const cause = "depends on this membership";
  await refused(c, admin, join("a"), cause);
  await refused(c, admin, ["/memberships/delete", { group: "below", user: "admin" }], cause);
  await refused(c, admin, ["/groups/delete", { id: "a" }], cause);
  await refused(c, { ...admin, id: "a" }, join("a"), cause);
  await refused(c, { ...admin, id: "a" }, ["/memberships/delete", {
    group: "below",
    user: "admin",
  }], cause);
  await accepted(c, { id: "a", permissions: [...DELEGATION, ...SELL] }, join("a"));
});

Deno.test("a rule that names a group's UUID in another letter case still guards it", async () => {
  const id = "3f2b8c1e-5d4a-4b6c-8e7f-0a1b2c3d4e5f";
  const c = await setUp({ policy: policyWith({ "product.sell": inGroup(id.toUpperCase()) }) });
  await c.authz.groups.create({ id, name: "Sellers" });
  await refused(c, admin, join(id), "depends on this membership");
});

Deno.test("a move cannot stretch a delegation that the mover lacks over the group", async () => {
  const c = await setUp();
  await c.delegate("mover", "top", ["postern_group.view", "postern_group.change"]);
  await c.delegate("mover", "a", ["postern_member.add"]);
  await refused(c, "mover", move("b", "a"));
});

Deno.test("a grant that blocks cannot be shaken off", async () => {
  const c = await setUp({ policy: policyWith({ "product.sell": not(granted()) }) });
  await c.authz.assign({
    resource: "product",
    object: 1,
    group: "a",
    sharing: { group: ["sell"], downstream: ["sell"] },
  });
  const attempts = [
    ["/grants/revoke", { group: "a", permission: SELL[0], object: "1" }],
    ["/grants/unassign", { group: "a", resource: "product", object: "1" }],
    ["/memberships/delete", { group: "a", user: "a" }],
    ["/groups/delete", { id: "below" }],
    ["/groups/move", { id: "below", root: "1" }],
  ];
  for (const attempt of attempts) await refused(c, admin, attempt, "blocked by a grant");
});

Deno.test("the right to grant is no right to revoke, or to ask which ids exist", async () => {
  const c = await setUp();
  await c.authz.grant({ to: { user: "boss" }, permissions: SELL });
  const granter = {
    id: "granter",
    permissions: ["postern_grant.add", "postern_group.view", ...SELL],
  };
  const until = (expiresAt) =>
    c.post(granter, "/grants/new", { user: "boss" }, {
      permissions: SELL,
      scope: "type",
      expiresAt,
    });
  const assign = (resource) =>
    c.post(granter, "/grants/assign", { group: "a", resource }, { object: "a" });
  const answers = [
    await until("2020-01-01T00:00"),
    await until("2031-01-01T00:00"),
    await assign("product"),
    await assign("postern_group"),
  ];
  assertEquals(answers.map(({ status }) => status), [422, 403, 422, 400]);
  assertEquals((await c.authz.grants({ user: "boss" })).items[0].expiresAt, null);
});

Deno.test("forgetting a user cannot shake off a grant that blocks them", async () => {
  const cleaner = {
    id: "cleaner",
    permissions: ["postern_profile.delete", "postern_member.delete", "postern_grant.delete"],
  };
  const block = { permissions: SELL, object: 1 };
  const crowd = Array.from({ length: 1000 }, (_, at) => `${at}`);
  const ways = [
    ({ authz }) => authz.grant({ to: { user: "cleaner" }, ...block }),
    // The group that blocks comes after a full page of others.
    async ({ authz }) => {
      for (const id of [...crowd, "z"]) {
        await authz.groups.create({ id, name: id });
        await authz.groups.addMember(id, "cleaner");
      }
      await authz.grant({ to: { group: "z" }, ...block });
    },
  ];
  for (const arrange of ways) {
    const c = await setUp({ policy: policyWith({ "product.sell": not(granted()) }) });
    // Without a journal, or these writes would fill the page of it that `refused` compares.
    await arrange(world(c.store));
    const attempt = ["/members/delete", { id: "cleaner" }, { forget: "on" }];
    await refused(c, cleaner, attempt, "blocked by a grant");
  }
});
