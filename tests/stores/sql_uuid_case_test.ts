import { assert, assertEquals } from "@std/assert";
import {
  createAuthz,
  definePolicy,
  granted,
  hasRole,
  not,
  parent,
  resource,
  where,
} from "@postern/authz";
import { toSql } from "@postern/authz/postgres";
import { appDatabase, uuid } from "../support/sql_lists.ts";
import { createTable, idsWhere } from "../support/sqlite_rows.ts";
import { testOn } from "../support/stores.ts";

const CASES = [
  (id) => id,
  (id) => id.toUpperCase(),
  (id) => id.replace("abc", "AbC"),
  (id) => id.replace("def", "DEf"),
];
const [USER, OTHER, BANNED, OPEN] = [1, 2, 3, 4].map(uuid);

/** Every way to spell a key, with every way to spell the link to it, at each level. */
function makeRows() {
  const rows = { folder: [], project: [], task: [], team: [] };
  let next = 10;
  const add = (name, spell, fields) => {
    const id = uuid(next++);
    rows[name].push({ id: spell(id), ...fields });
    return id;
  };
  for (const [org, owner] of [[BANNED, USER], [OPEN, OTHER]]) {
    for (const key of CASES) {
      for (const link of CASES) {
        const people = { ownerId: link(owner), readers: [key(owner)] };
        const top = add("folder", key, { orgId: link(org), folderId: null, ...people });
        const inner = add("folder", link, { orgId: null, folderId: link(top), ...people });
        const project = add("project", key, { folderId: link(inner), ...people });
        const teams = [
          add("team", key, people),
          add("team", CASES[0], { ownerId: OTHER, readers: [] }),
        ];
        add("task", key, { projectId: link(project), teamIds: teams.map(link), ...people });
      }
    }
  }
  return rows;
}

const me = (user) => user.id;
const TESTS = {
  eq: where({ ownerId: me }),
  ne: where({ ownerId: { ne: me } }),
  in: where({ ownerId: { in: (user) => [user.id, BANNED] } }),
  contains: where({ readers: { contains: me } }),
  granted: granted(),
  role: hasRole("banned"),
  "a parent's field": parent("project", where({ ownerId: me })),
  "a parent's role": parent("project", hasRole("banned")),
  "a grandparent's field": parent("project", parent("folder", where({ ownerId: me }))),
  "a field of one of several parents": parent("team", where({ ownerId: me })),
  "not, in a parent": parent("project", not(parent("folder", where({ ownerId: me })))),
};

/** Makes the tables, and returns a function that lists the tasks of a condition. */
async function listerOn(place, storage, rows) {
  const columnsOf = (row) => Object.fromEntries(Object.keys(row).map((field) => [field, "text"]));
  const tables = {};
  if (place.kind !== "postgres") {
    for (const [name, all] of Object.entries(rows)) {
      tables[name] = await createTable(storage, name, columnsOf(all[0]), all);
    }
    return (condition) => idsWhere(storage, tables.task, condition, { tables });
  }
  const sql = appDatabase(place);
  for (const [name, all] of Object.entries(rows)) {
    await sql`create temp table ${sql(tables[name] = `${name}s`)} (id text primary key,
      org_id text, folder_id text, project_id varchar, owner_id text, readers text[], team_ids text[])`;
    await sql`insert into ${sql(tables[name])} ${sql(all)}`;
  }
  return async (condition) =>
    (await sql`select id from tasks where ${toSql(sql, condition, { tables })}`)
      .map(({ id }) => id);
}

testOn(
  ["postgres", "sqlite", "d1"],
  "no letter case of a UUID lists a denied row",
  async (place) => {
    const storage = await place.open();
    const rows = makeRows();
    const list = await listerOn(place, storage, rows);
    const loader = (name) => (ids) =>
      rows[name].filter((row) => ids.some((id) => id.toLowerCase() === row.id.toLowerCase()));
    const authzWith = (rule) =>
      createAuthz({
        policy: definePolicy({
          resources: {
            org: resource(),
            team: resource(),
            folder: resource({ parents: { org: "orgId", folder: "folderId" } }),
            project: resource({ parents: { folder: "folderId" } }),
            task: resource({ parents: { project: "projectId", team: "teamIds" } }),
          },
          roles: { banned: ["org.view"] },
          baseline: { signedIn: ["task.view"] },
        }).rules({ "task.view": rule }),
        store: storage.store,
        loadMany: { folder: loader("folder"), project: loader("project"), team: loader("team") },
      });
    const to = { user: USER };
    await authzWith(granted()).grantMany([
      { to, roles: ["banned"], on: { org: CASES[2](BANNED) } },
      ...rows.task.slice(0, 16).map(({ id }) => ({ to, permissions: ["task.view"], object: id })),
    ]);
    for (const [name, test] of Object.entries(TESTS)) {
      for (const negated of [true, false]) {
        const access = authzWith(negated ? not(test) : test).for({ id: CASES[3](USER) });
        const allowed = (await access.filter("task.view", rows.task)).map(({ id }) => id);
        const listed = await list(await access.condition("task.view"));
        const label = `${negated ? "not " : ""}${name}`;
        assertEquals(allowed.length, 16, label);
        assert(listed.length > 0, label);
        assertEquals(listed.filter((id) => !allowed.includes(id)), [], label);
        // What must be there, as a parent must even under `not`, is looked for by its index alone.
        const isComplete = negated !== (name === "ne") && !name.includes("parent");
        if (isComplete) assertEquals(listed.length, 16, label);
      }
    }
  },
);
