import { assertEquals, assertRejects } from "@std/assert";
import {
  allOf,
  anyOf,
  createAuthz,
  definePolicy,
  granted,
  memoryStore,
  not,
  parent,
  PosternError,
  resource,
  where,
} from "@postern/authz";
import { seeded } from "../support/random.ts";

const ACTIONS = ["view", "change"];

/** A rule, with its naive meaning: true, false, or undefined for unknown. */
function randomRule(random, action, negates, depth = 0) {
  const kind = random.pick(
    depth > 1 ? ["flag", "granted", "up", "up"] : ["any", "any", "all", "up", "flag"],
  );
  if (kind === "flag") {
    const field = random.pick(["a", "b"]);
    return random.chance(0.3)
      ? [async (row) => await row[field], (row) => row[field]]
      : [where({ [field]: true }), (row) => row[field]];
  }
  if (kind === "granted") return [granted(), (row) => row.granted.includes(action)];
  if (kind === "up") {
    const asked = random.pick(ACTIONS);
    const rule = parent("folder", `folder.${asked}`);
    const some = (row, { allowed, parentsOf }) =>
      parentsOf(row).length ? parentsOf(row).some(({ id }) => allowed(asked, id)) : undefined;
    return negates && random.chance(0.4)
      ? [not(rule), (row, world) => some(row, world) === false]
      : [rule, some];
  }
  const parts = random.times(
    2 + random.below(2),
    () => randomRule(random, action, negates, depth + 1),
  );
  return [
    (kind === "any" ? anyOf : allOf)(...parts.map(([rule]) => rule)),
    (row, world) => parts[kind === "any" ? "some" : "every"](([, means]) => means(row, world)),
  ];
}

async function compare(seed, { cycles, negates }) {
  const random = seeded(seed);
  const ids = random.times(2 + random.below(7), (index) => index + 1);
  const rows = ids.map((id) => ({
    id,
    parentIds: random.some([...ids.filter((other) => cycles || other < id), 99], 0.35),
    a: random.chance(0.3),
    b: random.chance(0.7),
    granted: random.some(ACTIONS, 0.3),
  }));
  const rules = Object.fromEntries(ACTIONS.map((one) => [one, randomRule(random, one, negates)]));
  const open = random.some(ACTIONS, 0.8);
  const authz = createAuthz({
    policy: definePolicy({
      resources: { folder: resource({ parents: { folder: "parentIds" } }) },
      baseline: { signedIn: open.map((action) => `folder.${action}`) },
    }).rules(Object.fromEntries(ACTIONS.map((one) => [`folder.${one}`, rules[one][0]]))),
    store: memoryStore(),
    loadMany: { folder: (ids) => rows.filter(({ id }) => ids.includes(id)) },
  });
  await authz.grantMany(
    rows.flatMap(({ id, granted }) =>
      granted.map((one) => ({ to: { user: "reader" }, permissions: [`folder.${one}`], object: id }))
    ),
  );

  // From nothing allowed, until nothing changes. Without cycles that also settles each `not`.
  let allowed = new Set();
  const world = {
    allowed: (action, id) => allowed.has(`${action} ${id}`),
    parentsOf: (row) => rows.filter(({ id }) => row.parentIds.includes(id)),
  };
  for (let round = 0; round <= 2 * rows.length; round++) {
    allowed = new Set(
      rows.flatMap((row) =>
        ACTIONS.filter((one) =>
          (open.includes(one) || row.granted.includes(one)) && rules[one][1](row, world)
        ).map((one) => `${one} ${row.id}`)
      ),
    );
  }

  for (const action of ACTIONS) {
    const permission = `folder.${action}`;
    const expected = rows.filter(({ id }) => world.allowed(action, id));
    const fresh = () => authz.for({ id: "reader" });
    assertEquals(await fresh().filter(permission, rows), expected, `seed ${seed}`);
    for (const row of rows) {
      const { allowed } = await fresh().explain(permission, { ...row });
      assertEquals(allowed, expected.includes(row), `seed ${seed}, ${permission} ${row.id}`);
    }
  }
}

Deno.test("rules that ask for themselves on a parent give the least that they must, in cycles too", async () => {
  for (let seed = 0; seed < 250; seed++) await compare(seed, { cycles: true, negates: false });
});

Deno.test("such rules may be negated", async () => {
  for (let seed = 0; seed < 250; seed++) await compare(seed, { cycles: false, negates: true });
});

function inheriting(rows, rule = parent("folder", "folder.view")) {
  return createAuthz({
    policy: definePolicy({
      resources: { folder: resource({ parents: { folder: "parentIds" } }) },
      baseline: { signedIn: ["folder.view"] },
    }).rules({ "folder.view": anyOf(where({ open: true }), rule) }),
    loadMany: { folder: (ids) => rows.filter(({ id }) => ids.includes(id)) },
  }).for({ id: "reader" });
}

Deno.test("a cycle opens nothing through not()", async () => {
  for (const length of [1, 2, 3, 4]) {
    const rows = Array.from(
      { length },
      (_, id) => ({ id, parentIds: [(id + 1) % length], open: false }),
    );
    const access = inheriting(rows, not(parent("folder", "folder.view")));
    assertEquals(await access.filter("folder.view", rows), [], `${length}`);
  }
});

Deno.test("folders that are all in each other are each worked out once", async () => {
  const ids = Array.from({ length: 40 }, (_, id) => id);
  let looks = 0;
  const rows = ids.map((id) => ({
    id,
    parentIds: ids,
    get open() {
      return ++looks < 0;
    },
  }));
  assertEquals(await inheriting(rows).can("folder.view", rows[0]), false);
  assertEquals(looks < 200, true, `${looks}`);
});

Deno.test("such a rule follows a chain 64 deep, and no deeper", async () => {
  const rows = Array.from({ length: 66 }, (_, id) => ({ id, parentIds: [id - 1], open: id === 0 }));
  assertEquals(await inheriting(rows).can("folder.view", rows[64]), true);
  await assertRejects(() => inheriting(rows).can("folder.view", rows[65]), PosternError, "64 deep");
});

Deno.test("a denial that rests on a cycle within a cycle is not kept once the outer one opens", async () => {
  const rows = Object.entries({ top: ["a", "c"], a: ["b", "top"], b: ["a"], c: ["b"] })
    .map(([id, parentIds]) => ({ id, parentIds, open: id === "top" }));
  const viewed = parent("folder", "folder.view");
  const inFolder = { parents: { folder: "parentIds" } };
  const access = createAuthz({
    policy: definePolicy({
      resources: {
        folder: resource(inFolder),
        shelf: resource(inFolder),
        book: resource({ parents: { folder: "folderId", shelf: "shelfId" } }),
      },
      baseline: { signedIn: ["folder.view", "book.view"] },
    }).rules({
      "folder.view": anyOf(viewed, where({ open: true })),
      "book.view": allOf(viewed, parent("shelf", viewed)),
    }),
    loadMany: { folder: () => rows, shelf: () => [{ id: 1, parentIds: ["c"] }] },
  }).for({ id: "reader" });
  assertEquals(await access.can("book.view", { id: 1, folderId: "top", shelfId: 1 }), true);
});
