import { assert, assertEquals } from "@std/assert";
import { memoryStore } from "@postern/authz";
import { ROOT_USER, trackerConsole } from "../support/console.ts";

const PAGES = [
  [ROOT_USER, "", {}],
  [ROOT_USER, "/search", { q: "north" }],
  [ROOT_USER, "/objects", {}],
  [ROOT_USER, "/objects/view", { resource: "project", id: "11" }],
  [ROOT_USER, "/members/view", { id: "admin" }],
  [ROOT_USER, "/roles", { resource: "org", object: "1" }],
  [ROOT_USER, "/grants/holders", { permission: "project.view", object: "12" }],
  [ROOT_USER, "/journal", { action: "grant" }],
  ["owner", "/tenant/people", { tenant: "1" }],
  ["owner", "/tenant/members/delete", { tenant: "1", id: "viewer" }],
  ["owner", "/tenant/roles", { tenant: "1" }],
  ["owner", "/tenant/journal", { tenant: "1" }],
];

/** For each page: the store's reads, the rows that they gave, and the calls of loaders. */
async function costsWith(organisations) {
  const store = memoryStore();
  const backend = store["~store"];
  const cost = { reads: 0, rows: 0 };
  for (
    const [owner, name] of [[backend, "query"], [backend, "holdings"], [backend.journal, "find"]]
  ) {
    const read = owner[name].bind(owner);
    owner[name] = async (request) => {
      const result = await read(request);
      cost.reads++;
      cost.rows += (result.grants ?? result).length;
      return result;
    };
  }
  const c = await trackerConsole({}, store);
  const others = Array.from(
    { length: organisations },
    (_, at) => ({ id: 100 + at, name: `Other ${at}` }),
  );
  c.rows.org.push(...others);
  await c.authz.grantMany(
    others.map(({ id }) => ({ to: { user: `user ${id}` }, roles: ["admin"], on: { org: id } })),
  );
  const costs = {};
  for (const [user, path, query] of PAGES) {
    [cost.reads, cost.rows, c.loads.length] = [0, 0, 0];
    const response = await c.get(user, path, query);
    assertEquals(response.status, 200, path);
    await response.text();
    costs[path] = { ...cost, loads: c.loads.length };
  }
  return costs;
}

Deno.test("no page reads or loads more with 10,000 organisations than with 100", async () => {
  const costs = await costsWith(10_000);
  assertEquals(costs, await costsWith(100));
  for (const [path, { reads, loads }] of Object.entries(costs)) {
    assert(reads <= 20 && loads <= 8, `${path}: ${reads} reads, ${loads} loads`);
  }
});
