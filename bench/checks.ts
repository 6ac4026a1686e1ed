import { createAuthz, memoryRows } from "@postern/authz";
import { loadRelease, releasedStore } from "../tests/support/released.ts";
import type { Database } from "./databases.ts";
import { type Dataset, load, policy, WIDELY_SHARED } from "./dataset.ts";
import { expectSame, type Figure, race, range, repeating, within } from "./measure.ts";

const answered: Record<string, boolean[]> = {};

function can({ authz }: Pick<Dataset, "authz">, id: string, object: number): Promise<boolean> {
  return authz.for({ id, tenant: "" }).can("product.view", { id: object });
}

/** The release's code on the same rows. It has no store for SQLite. */
async function released({ sql, redis }: Database): Promise<Pick<Dataset, "authz"> | undefined> {
  if (!sql && !redis) return undefined;
  const release = await loadRelease();
  const resources = { product: release.resource(), report: release.resource() };
  const store = releasedStore(release, { sql, redis, name: "full_size" });
  return { authz: release.createAuthz({ policy: release.definePolicy({ resources }), store }) };
}

export async function checks(database: Database): Promise<Figure[]> {
  const [full, tenth] = [await load(database, "full_size", 1), await load(database, "tenth", 0.1)];
  for (const set of [full, tenth]) {
    const granted = await Promise.all(
      range(100).map((turn) => can(set, ...set.question(turn * 2))),
    );
    const edges = [
      await can(set, "user9999", WIDELY_SHARED),
      await can(set, "director", WIDELY_SHARED),
    ];
    expectSame(database.name, {
      expected: [true, true, false],
      found: [granted.every(Boolean), ...edges],
    });
  }

  const before = await released(database);
  const answers = (set: Pick<Dataset, "authz">) =>
    Promise.all(
      range(40).flatMap((turn) => {
        const [user, object] = full.question(turn);
        return [user, "director", "joiner"].map((id) => can(set, id, object));
      }),
    );
  // Every store has the same rows, so those that the release can read vouch for the others.
  answered[database.name] = await answers(full);
  if (before) answered[`the release on ${database.name}`] = await answers(before);
  expectSame("Checks", answered);

  const store = database.store("small_tree");
  await store.migrate();
  const small = createAuthz({ policy, store });
  for (const id of range(10)) {
    await small.groups.create({ id, name: "Group", parent: id === 0 ? null : 0 });
  }
  const assign = ({ authz }: Pick<Dataset, "authz">) =>
    repeating((turn) =>
      authz.assign({
        resource: "report",
        object: turn,
        group: 0,
        sharing: { downstream: ["view"] },
      })
    );

  // Only an authz with `rows` reads less for a user in very many groups.
  const withRows = {
    authz: createAuthz({ policy, store: database.store("full_size"), rows: memoryRows({}) }),
  };
  expectSame("With rows", { without: await answers(full), with: await answers(withRows) });

  const times = await race({
    plainest: repeating(database.read),
    full: repeating((turn) => can(full, ...full.question(turn))),
    // Its turns are others, so that neither finds rows that the other has just brought into a cache.
    before: repeating((turn) => can(before ?? full, ...full.question(turn + 1e6))),
    tenth: repeating((turn) => can(tenth, ...tenth.question(turn))),
    director: repeating((turn) => can(full, "director", full.question(turn)[1])),
    shared: repeating((turn) => can(full, full.question(turn)[0], WIDELY_SHARED)),
    ordinary: repeating((turn) => can(withRows, ...full.question(turn + 2e6))),
    joiner: repeating((turn) => can(withRows, "joiner", full.question(turn)[1])),
    withoutRows: repeating((turn) => can(full, "joiner", full.question(turn)[1])),
    onType: repeating((id) =>
      withRows.authz.for({ id: "joiner", tenant: "" }).can("report.view", { id })
    ),
  });
  const writes = await race({ large: assign(full), small: assign({ authz: small }) });
  const check = (work: string, ns: number, atMost = 3) =>
    within(work, ns, database.plainest, times.plainest, atMost);
  return [
    check("A new request's check of a permission, among 1,000,000 grants", times.full),
    ...before ? [within("The same check", times.full, "the last release", times.before, 1)] : [],
    check("…by a member of the root", times.director),
    check("…on an object shared with 10,000 users", times.shared),
    within("…by a user in 1,000 groups", times.joiner, "a user in two", times.ordinary, 3),
    within(
      "…the same, in an authz without `rows`",
      times.withoutRows,
      "a user in two",
      times.full,
      3,
    ),
    within(
      "…who checks a type that 1,000 groups have grants on",
      times.onType,
      "a user in two",
      times.ordinary,
      3,
    ),
    within("The check at full size", times.full, "at a tenth", times.tenth, 1.3),
    within("`assign` at the root of 10,000 groups", writes.large, "of 10", writes.small, 1.3),
  ];
}
