import { assert, assertEquals, assertRejects } from "@std/assert";
import { createAuthz, definePolicy, resource } from "@postern/authz";
import { toSqlText } from "@postern/authz/postgres";
import { inSql, openRows, testRows } from "../support/rows.ts";

const MEMBER = { id: "id", orgId: "id", userId: "text", role: "text" };
const ENTRY = { resource: "member", user: "userId", role: { field: "role" }, on: "org" };
const CLOSED = { when: { private: true }, except: ["admin"] };
const DRIVE = {
  org: { id: "id" },
  member: MEMBER,
  project: { id: "id", orgId: "id", private: "boolean" },
  folder: { id: "id", parentId: "id", projectId: "id", private: "boolean" },
  doc: { id: "id", folderId: "id", projectId: "id" },
};

const times = (length, make) => Array.from({ length }, (_, id) => ({ id, ...make(id) }));
const onPostgres = (kind, setup) => kind === "catalogue" && setup === "postgres";

function docsIn(app, linkTo = () => "projectId") {
  const parents = (folder) => ({ parents: { folder, project: linkTo(folder) } });
  const policy = definePolicy({
    resources: {
      org: resource(),
      member: resource({ parents: { org: "orgId" } }),
      project: resource({ parents: { org: "orgId" } }).closed(CLOSED),
      folder: resource(parents("parentId")).closed(CLOSED),
      doc: resource(parents("folderId")),
    },
    roles: { viewer: ["doc.view"], admin: ["viewer"] },
  }).rolesFrom(ENTRY);
  return createAuthz({ policy, rows: app.rows }).for({ id: "ann" }).condition("doc.view");
}

testRows("Postgres does not price a drive's list high enough for JIT", async (place, kind) => {
  const data = {
    member: [{ id: 1, orgId: 1, userId: "ann", role: "viewer" }],
    project: times(100, (id) => ({ orgId: id % 10, private: id % 7 === 0 })),
    folder: times(5000, (id) => ({ projectId: id % 100, parentId: id < 100 ? null : id - 100 })),
    doc: times(20_000, (id) => ({ projectId: id % 100, folderId: id % 5000 })),
  };
  const app = await openRows(place, kind, { tables: DRIVE, data });
  await app.run(`create index on ${app.names.folder} (parent_id)`);
  await app.run(`analyze ${Object.values(app.names)}`);
  const { text, values } = toSqlText(await docsIn(app));
  const query = `explain select * from ${app.names.doc} where ${text}`;
  const [{ "QUERY PLAN": top }] = await app.run(query, ...values);
  assert(Number(/\.\.(\d+)/.exec(top)[1]) < 100_000, top);
}, onPostgres);

testRows("parents that exclude each other take no climb for each row", async (place, kind) => {
  const app = await openRows(place, kind, { tables: DRIVE });
  const atTop = (folder) => ({ field: "projectId", when: { [folder]: null } });
  const { text } = toSqlText(await docsIn(app, atTop));
  // One way down for viewers, and one for admins.
  assertEquals(text.match(/with recursive/g).length, 2);
}, onPostgres);

testRows("a list that nests too deep for D1 is refused with advice", async (place, kind) => {
  const names = ["org", ..."abcdefghijklmnopqrstuvwx"];
  const tables = { member: MEMBER };
  const resources = { member: resource({ parents: { org: "orgId" } }) };
  for (const [at, name] of names.entries()) {
    tables[name] = { id: "id", upId: "id", private: "boolean" };
    resources[name] = resource({ parents: at ? { [names[at - 1]]: "upId" } : {} }).closed(CLOSED);
  }
  const app = await openRows(place, kind, { tables });
  const policy = definePolicy({ resources, roles: { admin: ["e.view", "x.view"] } });
  const access = createAuthz({ policy: policy.rolesFrom(ENTRY), rows: app.rows }).for({
    id: "ann",
  });
  assertEquals(await app.list("e", await access.condition("e.view")), []);
  const deep = await access.condition("x.view");
  await assertRejects(() => app.list("x", deep), Error, "nest over 100 deep");
}, (kind, setup) => inSql(kind) && setup === "d1");
