import { assert, assertEquals } from "@std/assert";
import { VIEW, world } from "../../support/directory.ts";
import { contract } from "../../support/stores.ts";

/** Two apps on one storage, each with its own connections. */
async function rivals(place) {
  const first = await place.open();
  return [world(first.store), world(place.connect({ name: first.name }).store)];
}

const outcomes = async (...calls) => (await Promise.allSettled(calls)).map(({ status }) => status);

contract("moving A under B and B under A at once leaves no cycle", async (place) => {
  const [one, two] = await rivals(place);
  for (let round = 0; round < 10; round++) {
    const [a, b] = [`a${round}`, `b${round}`];
    await one.tree(a, b);
    const results = await outcomes(one.groups.move(a, b), two.groups.move(b, a));
    assertEquals(results.sort(), ["fulfilled", "rejected"]);
    const depths = await Promise.all(
      [a, b].map(async (id) => (await one.groups.get(id)).path.length),
    );
    assertEquals(depths.sort(), [1, 2]);
  }
});

contract("a group created while its parent moves ends up on the new path", async (place) => {
  const [one, two] = await rivals(place);
  await one.tree("x", "y", "x/p");
  for (let id = 0; id < 10; id++) {
    const root = id % 2 ? "x" : "y";
    await Promise.all([
      one.groups.move("p", root),
      two.groups.create({ id, name: "n", parent: "p" }),
    ]);
    assertEquals((await one.groups.get(id)).path, [root, "p", `${id}`]);
  }
});

contract("writes that race a group's deletion leave nothing behind", async (place) => {
  const [one, two] = await rivals(place);
  for (let round = 0; round < 10; round++) {
    await one.tree("g");
    const results = await Promise.allSettled([
      two.groups.addMember("g", round),
      two.authz.grant({ to: { group: "g" }, permissions: VIEW }),
      one.groups.delete("g"),
      two.authz.assign({ resource: "product", object: round, group: "g" }),
    ]);
    assert(results.every(({ reason }) => !reason || reason.code === "not-found"));
    assertEquals([
      (await one.authz.grants({ group: "g" })).items,
      (await one.groups.of(round)).items,
    ], [[], []]);
  }
});

contract("many writes at once all land", async (place) => {
  const worlds = await rivals(place);
  await worlds[0].tree("root");
  await Promise.all(Array.from({ length: 30 }, async (_, id) => {
    const { authz, groups } = worlds[id % 2];
    await groups.create({ id, name: "n", parent: "root" });
    await groups.addMember("root", id);
    await authz.assign({ resource: "product", object: 1, group: "root", owner: id });
  }));
  assertEquals((await worlds[0].groups.children("root")).items.length, 30);
  assertEquals((await worlds[0].authz.grants({ resource: "product", object: 1 })).items.length, 94);
});
