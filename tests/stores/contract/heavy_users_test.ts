// For a user in very many groups or roles, a check reads only what bears on its object. The memory
// store reads everything, and so is the model.
import { assert, assertEquals } from "@std/assert";
import {
  createAuthz,
  definePolicy,
  inGroup,
  memoryRows,
  memoryStore,
  resource,
} from "@postern/authz";
import { backendOf, BRIEF_LIMIT, EVERYTHING, MAX_PROBES } from "../../../src/storage/mod.ts";
import { seeded } from "../../support/random.ts";
import { contract, testOn } from "../../support/stores.ts";

/** The stores that give partial answers. */
const IN_SQL = ["postgres", "sqlite", "d1"];
const NOW = 1000;
const ME = "3f2b8c1e-aaaa-4bbb-8ccc-000000000001";
const range = (length) => Array.from({ length }, (_, index) => index);

const policy = definePolicy({
  resources: {
    org: resource(),
    project: resource({ parents: { org: "orgId" } }),
    task: resource({ parents: { project: "projectId" } }),
    report: resource(),
  },
  roles: { viewer: ["project.view", "task.view"], auditor: ["task.delete"] },
});
const projectOf = (id) => ({ id: Number(id), orgId: Number(id) + 1 });
const taskOf = (id) => ({ id, projectId: id });

/** Two tenants, 0 and 1, each with more groups than a store looks for a user in. */
const GROUPS = 2 * MAX_PROBES + 500;
const pathOf = (n) => n < 2 ? [`${n}`] : [...pathOf(Math.floor((n - 2) / 8) * 2 + n % 2), `${n}`];
const groups = range(GROUPS).map((n) => ({
  id: `${n}`,
  name: "Group",
  parent: pathOf(n).at(-2) ?? "",
  path: pathOf(n),
  type: n % 3 ? "" : "team",
  entities: [],
  fullName: "",
  codename: "",
  description: "",
  properties: "{}",
  search: "",
}));
const member = (n, more) => ({ groupId: `${n}`, userId: ME, roles: [], expiresAt: null, ...more });
const BLANK = { userId: "", groupId: "", reach: "", role: "", groupType: "", source: "" };
const row = (resource, id, action, more) => (
  { ...BLANK, resource, objectId: `${id}`, action, expiresAt: null, ...more }
);
const manyRoles = range(BRIEF_LIMIT + 1).map((n) =>
  row("org", 7 * n, "role.viewer", { userId: ME })
);

/** An authz on these rows, whose `reads` has what each read of holdings brought. */
async function filled(store, memberships, grants, options = {}) {
  const backend = backendOf(store);
  const changes = Object.entries({ groups, memberships, grants })
    .map(([table, put]) => ({ table, put }));
  await backend.write(true, () => Promise.resolve({ changes }));
  const reads = [];
  const holdings = async (request) => {
    const found = await backend.holdings(request);
    reads.push(found);
    return found;
  };
  const authz = createAuthz({
    policy,
    rows: memoryRows({}),
    store: { ...store, "~store": { ...backend, holdings } },
    loadMany: { project: (ids) => ids.map(projectOf) },
    now: () => NOW,
    ...options,
  });
  return { access: (id = ME) => authz.for({ id }), reads };
}

const EXPIRIES = [null, null, NOW - 1, NOW + 1];
const toGroup = ({ pick, below }) => ({
  groupId: `${below(pick([10, 200, GROUPS]))}`,
  reach: pick(["", "subtree", "downstream", "upstream", "siblings"]),
  role: pick(["", "", "lead"]),
  groupType: pick(["", "", "team"]),
  expiresAt: pick(EXPIRIES),
});
const QUESTIONS = [
  ...range(60).map((id) => ["task.view", taskOf(id)]),
  ["task.change", taskOf(1)],
  ["task.delete", taskOf(1)],
  ["task.add", { projectId: 6 }],
  ["report.view", { id: 1 }],
  ["report.change"],
  ["report.delete"],
];

contract("a user in very many groups or roles gets the model's answers", async (place) => {
  const seen = new Set();
  for (const seed of { d1: [1, 2], redis: [1] }[place.kind] ?? range(6)) {
    const random = seeded(seed);
    const details = random.times(seed % 3 === 2 ? 3 : 140, () => ({
      userId: random.pick([ME, ME.toUpperCase()]),
      roles: random.pick([[], [], ["lead"]]),
      expiresAt: random.pick(EXPIRIES),
    }));
    // All in the tenant 0.
    const memberships = details.map((more, at) => member(10 * at + 2 * (seed % 5), more));
    const grants = [
      ...random.times(60, () => toGroup(random)).map((to, id) =>
        id % 4
          ? row(["task", "project", "org"][id % 3], id + +(id % 3 === 2), "role.viewer", to)
          : row("task", id, "view", to)
      ),
      row("task", "", "change", seed % 2 ? { userId: ME } : { groupId: "2", reach: "subtree" }),
      row(EVERYTHING, "", "role.auditor", { groupId: `${seed}`, reach: "downstream" }),
      row("report", "", "view", { groupId: "20" }),
      row("report", "", "change", { userId: ME }),
      ...seed % 3 ? manyRoles : [],
    ];
    const found = await filled((await place.open()).store, memberships, grants);
    const model = await filled(memoryStore(), memberships, grants);
    const expected = await Promise.all(QUESTIONS.map((one) => model.access().can(...one)));
    for (const answer of expected) seen.add(answer);

    const [shared, together] = [found.access(), found.access()];
    for (const [at, question] of QUESTIONS.entries()) {
      const about = `seed ${seed}, ${JSON.stringify(question)}`;
      assertEquals(await found.access().can(...question), expected[at], about);
      assertEquals(await shared.can(...question), expected[at], about);
    }
    assertEquals(await Promise.all(QUESTIONS.map((one) => together.can(...one))), expected);
    for (const { partial } of found.reads) seen.add(partial);
  }
  assert(seen.has(true) && seen.has(false));
  const cuts = IN_SQL.includes(place.kind);
  assertEquals([seen.has("sweep"), seen.has("types")], [cuts, cuts]);
});

const manyGroups = range(BRIEF_LIMIT + 1).map((n) => member(10 + 2 * n));

testOn(IN_SQL, "what a partial read left out is read when it is needed", async (place) => {
  for (const memberships of [manyGroups, []]) {
    const { access, reads } = await filled((await place.open()).store, memberships, [
      ...manyRoles,
      row("report", "", "view", { userId: ME }),
    ]);
    const checked = async () => {
      const one = access();
      assert(await one.can("task.view", taskOf(6)));
      return one;
    };
    assert(await (await checked()).can("report.view"));
    assert(await (await checked()).can("report.view", { id: 1 }));
    // The ids come in the order in which they were read.
    const listed = async (one) =>
      JSON.stringify(await one.condition("project.view")).split(/\W+/).sort();
    assertEquals(await listed(await checked()), await listed(access()));

    const racing = access();
    const checking = racing.can("task.view", taskOf(6));
    for (const _ of range(20)) await null;
    await racing.preload("task.view", [taskOf(6)]);
    assert(racing.canSync("report.view") && racing.canSync("project.view", projectOf(13)));
    await checking;

    reads.length = 0;
    await access().filter("task.view", range(100).map(taskOf));
    assertEquals(reads.length, 1);

    // Checks one after another soon stop costing a read each.
    const busy = access();
    reads.length = 0;
    for (const n of range(20)) assert(await busy.can("project.view", projectOf(7 * n + 6)));
    assert(reads.length <= 5, `${reads.length} reads`);
  }
});

testOn(IN_SQL, "without rows, one awaited check reads all that canSync needs", async (place) => {
  const grants = [...manyRoles, row("report", "", "view", { userId: ME })];
  const { store } = await place.open();
  const access = (await filled(store, manyGroups, grants, { rows: undefined })).access();
  assert(await access.can("task.view", taskOf(6)));
  assert(access.canSync("report.view") && access.canSync("project.view", projectOf(13)));
});

testOn(IN_SQL, "a rule sees all of very many groups", async (place) => {
  const { access } = await filled(
    (await place.open()).store,
    manyGroups,
    [row("task", "", "view", { userId: ME })],
    { policy: policy.rules({ "task.view": inGroup("98") }) },
  );
  assert(await access().can("task.view", taskOf(1)));
});

testOn(IN_SQL, "a check reads few of very many memberships", async (place) => {
  const { access, reads } = await filled((await place.open()).store, manyGroups, [
    ...manyGroups.map(({ groupId }) => row("report", "", "view", { groupId })),
    row("task", 1, "view", { groupId: "0", reach: "downstream" }),
    row("task", 2, "view", { groupId: "98" }),
  ]);
  for (const id of [1, 2]) assert(await access().can("task.view", taskOf(id)));
  assertEquals(reads.map(({ memberships, grants }) => [memberships.length, grants.length]), [
    [1, 1],
    [2, 1],
  ]);
});

testOn(IN_SQL, "a grant to some members finds the one membership that fits", async (place) => {
  const { access } = await filled(
    (await place.open()).store,
    [...manyGroups, member(998, { roles: ["lead"] })],
    ["lead", "clerk"].map((role, id) =>
      row("task", id, "view", { groupId: "0", reach: "subtree", role })
    ),
  );
  assertEquals(await Promise.all([0, 1].map((id) => access().can("task.view", taskOf(id)))), [
    true,
    false,
  ]);
});
