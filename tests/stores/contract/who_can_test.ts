// `whoCan` reads its sources a span of users at a time. `holders` reads them whole, grant by grant.
import { assert, assertEquals } from "@std/assert";
import { createAuthz, definePolicy, resource } from "@postern/authz";
import { backendOf } from "../../../src/storage/mod.ts";
import { compareText, foldId } from "../../../src/support/mod.ts";
import { openRows, testRows } from "../../support/rows.ts";
import { contract } from "../../support/stores.ts";

const range = (length) => Array.from({ length }, (_, index) => index);
const hex = (n) => (Math.imul(n + 1, 0x9e3779b1) >>> 0).toString(16).padStart(8, "0");
const uuid = (n) => `${hex(n)}-abcd-4abc-8abc-abcdefabcdef`;
const ODD = ["", "1.", "3K", "A", "Z", "a", "auth0|", "b:", "é", "\uffee", "😀"];
/** UUIDs in both cases, among ids that sort between their spellings. */
const idOf = (n) =>
  [uuid(n), uuid(n).toUpperCase(), ODD[n % 11] + n, `Q${uuid(n).slice(1)}`, uuid(n)][n % 5];

const ORG = uuid(7);
const policy = definePolicy({
  resources: {
    org: resource(),
    team: resource(),
    project: resource({ parents: { org: "orgId" } }),
    seat: resource({ parents: { org: "orgId" } }),
    player: resource({ parents: { team: "teamId" } }),
    share: resource({ parents: { project: "projectId", team: "teamId" } }),
  },
  roles: { viewer: ["project.view"], resident: [], player: [] },
});
const query = { permission: "project.view", object: { id: 1, orgId: ORG } };
const isActive = (id) => !foldId(id).includes("3");
const users = (ids) => ids.map((id) => ({ id, active: isActive(id) }));

async function partsOf(list) {
  const parts = [];
  do parts.push(await list(parts.at(-1)?.next)); while (parts.at(-1).next);
  return parts;
}

async function assertPagesAgree(authz, atLeast) {
  const parts = await partsOf((cursor) => authz.holders({ ...query, limit: 1000, cursor }));
  const first = new Map(
    parts.flatMap(({ items }) => items).reverse().map((one) => [foldId(one.user), one]),
  );
  const all = [...first.keys()].sort(compareText).map((id) => first.get(id));
  assert(all.length >= atLeast, `${all.length} holders`);
  for (const limit of [3, 1000]) {
    const parts = await partsOf((cursor) => authz.whoCan({ ...query, users, limit, cursor }));
    assertEquals(parts.flatMap(({ items }) => items), all.filter(({ user }) => isActive(user)));
    assertEquals(
      parts.flatMap(({ refused }) => refused.map(({ user }) => user)),
      all.map(({ user }) => user).filter((id) => !isActive(id)),
    );
    assert(parts.slice(0, -1).every(({ items }) => items.length === limit));
  }
}

contract("the pages of whoCan have each grantee and member once, in order", async (place) => {
  let now = Date.now();
  const authz = createAuthz({ policy, store: (await place.open()).store, now: () => now });
  const tree = { root: null, a: "root", b: "root", c: "root", a1: "a", b1: "b", other: null };
  for (const [id, parent] of Object.entries(tree)) {
    await authz.groups.create({ id, name: id, parent });
  }
  for (const n of range(60)) {
    await authz.groups.addMember(Object.keys(tree)[n % 7], idOf(20 + n % 50), {
      roles: n % 3 ? [] : ["lead"],
      expiresAt: n % 13 ? null : new Date(now + 1),
    });
  }
  const give = (to, on) => ({ to, roles: ["viewer"], on });
  await authz.grantMany([
    ...range(40).map((n) => give({ user: idOf(n) }, { org: n % 2 ? ORG : ORG.toUpperCase() })),
    // One user has more rows than a span takes.
    ...range(8).map((n) => give({ user: idOf(5 * n) }, n % 2 ? { project: 1 } : "everything")),
    ...range(9).map((n) => ({
      ...give({ user: idOf(90 + n) }, { org: ORG }),
      roles: ["resident"],
    })),
    give({ group: "a", reach: "subtree" }, { org: ORG }),
    give({ group: "b1", reach: "upstream", role: "lead" }, { project: 1 }),
    give({ group: "b", reach: "siblings" }, { project: 1 }),
    give({ group: "b1" }, "everything"),
  ]);
  for (const id of Object.keys(tree)) await authz.groups.addMember(id, "7 everywhere");
  now += 2;
  await assertPagesAgree(authz, 55);
});

contract("the pages of whoCan read about as many rows as they list", async (place) => {
  const { store } = await place.open();
  const backend = backendOf(store);
  let read = 0;
  const counting = async (asked) => {
    const rows = await backend.query(asked);
    read += rows.length;
    return rows;
  };
  const authz = createAuthz({
    policy,
    store: { ...store, "~store": { ...backend, query: counting } },
  });
  await authz.grantMany(
    range(600).map((n) => ({ to: { user: idOf(n) }, roles: ["viewer"], on: { org: ORG } })),
  );
  let cursor;
  for (const _ of range(8)) {
    read = 0;
    cursor = (await authz.whoCan({ ...query, users, limit: 10, cursor })).next;
    assert(read < 200, `${read} rows`);
  }
});

const seated = policy.rolesFrom(
  { resource: "seat", user: "userId", role: { field: "role" }, on: "org" },
  { resource: "seat", user: "guestIds", role: "viewer", on: "org" },
  { resource: "player", user: "userId", role: "player", on: "team" },
  {
    resource: "share",
    holders: { role: "player", on: "team" },
    role: "viewer",
    on: "project",
    onlyWith: "resident",
  },
);

testRows("the pages of whoCan have each holder from rows once, in order", async (place, kind) => {
  const mixed = (n) => uuid(n).replace(/[ace]/g, (letter) => letter.toUpperCase());
  for (const [type, userOf] of Object.entries({ text: idOf, uuid, integer: (n) => n * 37 })) {
    const { rows } = await openRows(place, kind, {
      tables: {
        project: { id: "integer", orgId: "text" },
        seat: { id: "integer", orgId: "text", userId: type, role: "text", guestIds: `${type}[]` },
        player: { id: "integer", teamId: "integer", userId: type },
        share: { id: "integer", projectId: "integer", teamId: "integer" },
      },
      data: {
        project: [query.object],
        seat: range(70).map((n) => ({
          id: n,
          orgId: ORG,
          userId: n === 60 ? null : userOf(n > 60 ? 1 : n),
          role: n % 2 ? "viewer" : "resident",
          guestIds: n % 20 ? [] : [userOf(100 + n), userOf(n + 1)],
        })),
        player: range(40).map((n) => ({
          id: n,
          teamId: n % 3,
          userId: type === "text" && n % 10 === 3 ? mixed(n + 32) : userOf(n + 30),
        })),
        share: [0, 1].map((n) => ({ id: n, projectId: 1, teamId: n })),
      },
    });
    await assertPagesAgree(createAuthz({ policy: seated, rows }), 40);
  }
});
