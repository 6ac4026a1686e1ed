// The reads behind checks take short cuts through large sets. The memory store takes none.
import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { memoryStore } from "@postern/authz";
import { routesOf } from "../../../src/directory/reach.ts";
import { DEFINITION, EVERYONE, isLive, KEYS, valuesOf } from "../../../src/storage/mod.ts";
import { testOn } from "../../support/stores.ts";

const NOW = 1000;
const ME = "3f2b8c1e-aaaa-4bbb-8ccc-000000000001";
const range = (length) => Array.from({ length }, (_, index) => index);
const keyOf = (table) => (row) => valuesOf(row, KEYS[table]).join(" ");
const distinct = (
  table,
  rows,
) => [...new Map(rows.map((row) => [keyOf(table)(row), row])).values()];
const oneOf = fc.constantFrom;

const idOf = (n) => `${["g", "G", "é"][n % 3]}${n}`;
const pathOf = (n) => n < 3 ? [idOf(n)] : [...pathOf(Math.floor(n / 3) - 1), idOf(n)];
const groups = range(300).map((n) => ({
  id: idOf(n),
  name: "Group",
  parent: pathOf(n).at(-2) ?? "",
  path: pathOf(n),
  type: n % 2 ? "team" : "",
  entities: [],
  fullName: "",
  codename: "",
  description: "",
  properties: "{}",
  search: "",
}));
const groupId = fc.nat(299).map(idOf);
const expiresAt = oneOf(null, null, NOW - 1, NOW + 1);
const membership = fc.record({
  groupId,
  userId: oneOf(ME, ME.toUpperCase()),
  roles: oneOf([], ["lead"], ['"expiresAt":null']),
  expiresAt,
});
const grant = fc.record({
  resource: oneOf("org", "org2", "task"),
  objectId: fc.oneof(oneOf("", "1", "2"), fc.nat(500).map(String)),
  action: oneOf("view", "role.a", "role.b", "custom.x", "custom.y", "custom.gone"),
  expiresAt,
  to: fc.oneof(
    fc.record({ userId: oneOf(ME, ME.toUpperCase(), "other", "custom.x", "zed") }),
    fc.record({ userId: oneOf(EVERYONE), reach: oneOf("anyone", "signedIn") }),
    {
      weight: 4,
      arbitrary: fc.record({
        groupId,
        reach: oneOf("", "", "subtree", "downstream", "downstream", "upstream", "siblings"),
        role: oneOf("", "", "lead"),
        groupType: oneOf("", "", "team"),
      }),
    },
  ),
});
const BLANK = { userId: "", groupId: "", reach: "", role: "", groupType: "", source: "" };
const definitions = ["x", "y", "carried"].map((id) => ({
  ...BLANK,
  resource: "org",
  objectId: "1",
  userId: DEFINITION,
  action: `custom.${id}`,
  expiresAt: null,
  definition: JSON.stringify({ label: `\0"${id}` }),
}));

/** What a check would make of the holdings. */
function meaning(holdings, { userId, sweep, objects }, overflowed) {
  const isPromised = ({ resource, objectId }) =>
    !overflowed.includes(resource) || !objectId ||
    objects.some((one) => one.resource === resource && one.id === objectId);
  const routes = routesOf(holdings, userId, NOW).map(({ grant }) => grant).filter(isPromised)
    .filter(({ action }) => sweep?.extent !== "custom" || action.startsWith("custom."));
  const named = new Set([...routes.map(({ action }) => action), "custom.carried"]);
  const defined = holdings.grants.filter((row) =>
    row.userId === DEFINITION && named.has(row.action)
  );
  return {
    routes: [...new Set(routes.map(keyOf("grants")))].sort(),
    definitions: [...new Set(defined.map((row) => row.definition))].sort(),
    member: holdings.memberships.some((row) => isLive(row, NOW)),
  };
}

testOn(
  ["redis", "postgres"],
  "holdings give the same routes as the memory store's",
  async (place) => {
    const seen = { routes: 0, overflowed: 0, leftOut: 0 };
    for (const size of [20, 60, 200, 2500]) {
      for (const joined of [0, 4, 40, 150]) {
        const seed = size + joined;
        const grants = (await fc.sample(grant, { seed, numRuns: size }))
          .map(({ to, ...row }) => ({ ...BLANK, ...row, ...to }))
          .filter((row) => row.objectId || ["", "subtree", "downstream"].includes(row.reach));
        const memberships = await fc.sample(membership, { seed, numRuns: joined });
        const changes = [
          { table: "groups", put: groups },
          { table: "memberships", put: distinct("memberships", memberships) },
          { table: "grants", put: distinct("grants", [...grants, ...definitions]) },
        ];
        const stores = [(await place.open()).store["~store"], memoryStore()["~store"]];
        for (const store of stores) await store.write(true, () => Promise.resolve({ changes }));
        for (const userId of [ME, ""]) {
          for (const extent of [undefined, "bounded", "all", "custom"]) {
            const request = {
              userId,
              typeWide: true,
              groups: false,
              onlyReached: true,
              objects: ["org", "task"].flatMap((resource) =>
                ["1", "7"].map((id) => ({ resource, id }))
              ),
              sweep: extent && { resources: ["org2", "org"], extent },
              customRoles: ["carried", "unknown"],
            };
            const [found, model] = await Promise.all(
              stores.map((store) => store.holdings(request)),
            );
            const expected = meaning(model, request, model.overflowed);
            const where = `seed ${seed}, ${userId}, ${extent}`;
            assertEquals(meaning(found, request, model.overflowed), expected, where);
            // Postgres limits each source of rows by itself, so it may bring what the others leave out.
            const isExact = place.kind !== "postgres";
            assertEquals(
              new Set(found.overflowed),
              new Set(model.overflowed.filter((one) => isExact || found.overflowed.includes(one))),
              where,
            );
            seen.routes += expected.routes.length;
            seen.overflowed += found.overflowed.length;
            seen.leftOut += model.memberships.length - found.memberships.length;
          }
        }
      }
    }
    assert(Object.values(seen).every((count) => count > 0), JSON.stringify(seen));
  },
);
