// What the console is built on, as an app's own admin pages would use it.
import { assertEquals, assertThrows } from "@std/assert";
import { Hono } from "hono";
import { createGuard, describePolicy, guardContext, holdingsOf, memoryStore } from "@postern/authz";
import { directoryTest, VIEW } from "../support/directory.ts";
import { policy, tracker } from "../support/tracker.ts";

Deno.test("a policy is described in words, and a misspelt label is refused", () => {
  const { permissions, resources, roles } = describePolicy(policy, {
    org: "API tenant",
    "task.add": "Plan work",
  });
  const label = (name) => permissions.find((one) => one.name === name).label;
  assertEquals(["org.invite", "task.add", "task.view"].map(label), [
    "Invite API tenant",
    "Plan work",
    "View task",
  ]);
  assertEquals(resources[2].ancestors.toSorted(), ["org", "project"]);
  assertEquals([roles[0].permissions, roles[3].keepOne], [
    ["org.view", "project.view", "task.view"],
    true,
  ]);
  assertThrows(() => describePolicy(policy, { orgs: "Tenant" }), Error, 'did you mean "org"');
});

Deno.test("a guard's context finds objects with their parents, in one call for each level", async () => {
  const w = tracker(memoryStore());
  const guard = createGuard({ authz: w.authz, user: () => null });
  const app = new Hono().get("/", guard.middleware, async (c) => {
    const { findStored } = guardContext(guard, c);
    const found = await Promise.all([111, 211, 9].map((id) => findStored("task", id)));
    return c.json(found.map(({ row, above }) => row && above.map(({ label }) => label)));
  });
  assertEquals(await (await app.request("/")).json(), [["Project 11", "North"], [
    "Project 21",
    "South",
  ], null]);
  assertEquals(w.loads, ["task:111,211,9", "project:11,21", "org:1,2"]);
});

directoryTest(
  "groups are listed by ids, parents and subtrees, and an empty list finds none",
  async (w) => {
    await w.tree("a", "a/b", "b/c", "d", "d/e");
    const ids = async (filters) =>
      (await w.groups.list(filters)).items.map(({ id }) => id).join("");
    const filters = [
      { ids: ["e", "a"] },
      { parents: ["a", "d"] },
      { within: ["b", "e"] },
      { ids: [] },
      { parents: [] },
      { within: [] },
    ];
    assertEquals(await Promise.all(filters.map(ids)), ["ae", "be", "bce", "", "", ""]);
    assertEquals(
      (await w.groups.members("a", { subgroups: true, user: "c" })).items.map(({ group }) => group),
      ["c"],
    );
  },
);

directoryTest("a user's holdings are the grants that checks find", async (w) => {
  await w.tree("a", "a/b", "b/c", "a/d");
  const grantees = [..."abcd"].flatMap((
    group,
  ) => [
    { user: group },
    { group },
    ...["subtree", "downstream", "upstream", "siblings"].map((reach) => ({ group, reach })),
  ]);
  await w.authz.grantMany(grantees.map((to, object) => ({ to, permissions: VIEW, object })));
  const objects = grantees.map((_, id) => ({ id }));
  for (const id of "abcd") {
    const held = (await holdingsOf(w.authz, id)).map(({ grant }) => Number(grant.object));
    const allowed = await w.authz.for({ id }).filter(VIEW[0], objects);
    assertEquals(held.sort((x, y) => x - y), allowed.map(({ id }) => id));
  }
});
