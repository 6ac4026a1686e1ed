// The data in the format fixtures, and what must be true of it in every later version.
import { assertEquals } from "@std/assert";
import { world } from "./directory.ts";

const key = "the key that sealed the fixtures of format 2";

export async function writeSample(store) {
  const { authz, groups, after } = world(store, { journal: {} });
  await groups.create({ id: "acme", name: "Acme", type: "company", entities: ["emea"] });
  await groups.create({
    id: 7,
    name: "Ventes é",
    parent: "acme",
    properties: { cost_centre: [1] },
  });
  await groups.create({
    id: "a:b",
    name: "North",
    parent: 7,
    type: "team",
    description: "Two\nlines",
  });
  await groups.create({ id: "ops", name: "Ops", parent: "acme" });
  await groups.addMember("acme", "director");
  await groups.addMember("ops", "operator");
  await groups.addMember(7, "owner", { roles: ["lead"] });
  await groups.addMember("a:b", "temp", { expiresAt: after(1000) });
  const sharing = { downstream: { team: ["sell"] } };
  await authz.assign({ resource: "product", object: 1, group: 7, owner: "owner", sharing });
  await authz.grant({ to: { group: 7, role: "lead" }, permissions: ["product.add"] });
  await authz.grant({ to: { user: 9 }, permissions: ["product.view"], expiresAt: after(1000) });
  await authz.journal.seal({ key });
  await authz.catalogue.roles.add({ label: "Lead" });
  await authz.profiles.set("owner", { name: "Owner", email: "owner@example.com" });
}

export async function checkSample(store, format) {
  const { authz, groups, actions, clock } = world(store, { journal: {} });
  const { ok, verified, unsealed } = await authz.journal.verify({ key });
  assertEquals([ok, verified, unsealed], format < 2 ? [true, 0, 0] : [true, 11, 2]);
  const { entries } = await authz.journal.query({ resource: "product", objectId: 1 });
  assertEquals(entries.map(({ payload }) => payload.group), format < 2 ? [] : ["7"]);
  const table = () =>
    Promise.all(["director", "operator", "owner", "temp", 9].map((u) => actions(u, 1)));
  const all = ["add", "view", "change", "delete"];
  assertEquals(await table(), [["view"], ["view"], all, ["sell"], ["view"]]);
  assertEquals(await groups.get("a:b"), {
    id: "a:b",
    name: "North",
    codename: "north",
    description: "Two\nlines",
    type: "team",
    entities: [],
    properties: {},
    parent: "7",
    path: ["acme", "7", "a:b"],
    fullName: "Acme - Ventes é - North",
  });
  assertEquals((await groups.list({ search: "ventes e" })).items[0].properties, {
    cost_centre: [1],
  });
  assertEquals((await groups.entities("acme")).items, ["emea"]);
  assertEquals((await groups.members("acme", { subgroups: true })).items.length, 4);
  assertEquals((await authz.catalogue.roles.list()).items, [{ codename: "lead", label: "Lead" }]);
  assertEquals((await authz.profiles.get("owner")).email, "owner@example.com");
  clock.now += 1000;
  assertEquals(await table(), [["view"], ["view"], all, [], []]);
  await authz.unassign({ resource: "product", object: 1, group: 7 });
  assertEquals(await table(), [[], [], ["add"], [], []]);
  await groups.delete("acme", { subtree: true });
  assertEquals((await groups.list()).items, []);
  await authz.journal.maintain({ key });
  assertEquals((await authz.journal.verify({ key })).ok, true);
}
