// The SQL of the tracker's list of tasks, so that a change to it is seen in review. Renew it with
//   POSTERN_WRITE_FIXTURES=1 deno task test tests/rows/snapshots_test.ts
import { assert, assertEquals } from "@std/assert";
import { createAuthz } from "@postern/authz";
import { ROOT } from "../support/deno.ts";
import { testRows } from "../support/rows.ts";
import { policy } from "../support/tracker.ts";
import { openTrackerRows } from "../support/tracker_rows.ts";

const viewerOf = (org) => ({ role: "viewer", on: { org } });
const MIXED = [viewerOf(7), { role: "admin", on: { org: 8 } }];

/** The roles that each user carries, and what the store has for them. */
const USERS = {
  "a viewer of one organisation": [[viewerOf(7)]],
  "a viewer of one and an admin of another": [MIXED],
  "a viewer of 1,000": [Array.from({ length: 1000 }, (_, at) => viewerOf(at))],
  "with a role on a project": [MIXED, [{ roles: ["viewer"], on: { project: 21 } }]],
  "with a grant on a project": [MIXED, [{ permissions: ["project.view"], object: 21 }]],
};

testRows("the SQL of a list is short, and what its snapshot says", async (place, kind) => {
  const app = await openTrackerRows(place, kind);
  const store = await app.openStore();
  const texts = {};
  for (const [id, [carried, grants]] of Object.entries(USERS)) {
    const authz = createAuthz({ policy, rows: app.rows, store: grants && store });
    if (grants) await authz.grantMany(grants.map((grant) => ({ to: { user: id }, ...grant })));
    await app.list("task", await authz.for({ id, carried }).condition("task.view"));
    // Each test has schemas of its own, with random names.
    texts[id] = app.statements.at(-1).replace(/^.*? where /s, "")
      .replace(/"t_[\da-f]{32}_app"\./g, "").replace(/t_[\da-f]{32}/g, "postern");
    assert(texts[id].length <= (grants ? 1000 : 500), `${id}: ${texts[id].length} characters`);
  }
  const file = `${ROOT}tests/fixtures/${place.kind}_lists.sql`;
  const all = Object.entries(texts).map(([id, text]) => `-- ${id}\n${text}\n`).join("\n");
  if (Deno.env.get("POSTERN_WRITE_FIXTURES")) await Deno.writeTextFile(file, all);
  assertEquals(all, await Deno.readTextFile(file));
}, (kind, setup) => setup === "sqlite" || setup === (kind === "drizzle" ? "pg" : "postgres"));
