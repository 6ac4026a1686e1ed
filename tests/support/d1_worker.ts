// Runs inside workerd, on a real D1 binding.
import { sqliteStore, toSqlText, withBatch } from "../../src/stores/sqlite/mod.ts";
import { tracker } from "./tracker.ts";

const ROUTES = {
  async setUp({ store, give, authz }, DB) {
    await store.migrate();
    await DB.exec(
      "create table projects (id integer primary key, org_id integer, private integer)",
    );
    const rows = DB.prepare("insert into projects values (11, 1, 0), (12, 1, ?), (21, 2, 0)").bind(
      1,
    );
    const member = { to: { user: "buyer" }, roles: ["member"], on: { org: 1 } };
    const [{ meta }] = await withBatch(authz, [rows], (authz) => authz.grant(member));
    for (let org = 1; org <= 10; org++) {
      for (const user of ["first", "second"]) await give(user, "owner", { org });
    }
    return meta.changes;
  },
  async check({ may, calls }) {
    return [await may("buyer", "task.change", 111), calls.length];
  },
  async list({ authz }, DB) {
    const { text, values } = toSqlText(await authz.for({ id: "buyer" }).condition("project.view"));
    return await DB.prepare(`select id from projects where ${text}`).bind(...values).raw();
  },
  remove: ({ authz }, _, { user, org }) =>
    authz.revoke({ to: { user }, roles: ["owner"], on: { org } })
      .then(() => "removed", ({ code }) => code),
  owners: async (_, DB) =>
    await DB.prepare(
      "select count(*) from postern_grants where action = 'role.owner' group by object_id",
    )
      .raw(),
};

export default {
  async fetch(request, { DB }) {
    const { route, ...input } = await request.json();
    const calls = [];
    const counted = {
      prepare: (text) => DB.prepare(text),
      batch: (statements) => (calls.push(statements), DB.batch(statements)),
    };
    const store = sqliteStore(route === "check" ? counted : DB);
    const app = { store, calls, ...tracker(store, { journal: {} }) };
    return Response.json(await ROUTES[route](app, DB, input));
  },
};
