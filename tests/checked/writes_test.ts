import { assert, assertEquals, assertRejects } from "@std/assert";
import { eq, gt, inArray, sql } from "drizzle-orm";
import { memoryStore, PermissionDenied } from "@postern/authz";
import { checkedDb, withTransaction } from "@postern/authz/drizzle";
import { DATA, idsOf, onPostgres, policy, testChecked } from "../support/checked.ts";

const denied = (query) => assertRejects(async () => await query, PermissionDenied);
const failing = (query, words) => assertRejects(async () => await query, Error, words);
const countOf = (result) =>
  result.rowCount ?? result.count ?? result.meta?.changes ?? result.changes ??
    result.rowsAffected ?? result.affectedRows;

for (const store of [true, false]) {
  testChecked(
    `each row is checked, and one refusal writes none${store ? "" : ", with no store"}`,
    async (open) => {
      const { as, t, all } = await open({ store });
      const db = as("member");
      await denied(db.insert(t.task).values([{ id: 6, projectId: 1 }, { id: 7, projectId: 2 }]));
      await denied(db.update(t.task).set({ title: "x" }).where(eq(t.task.projectId, 1)));
      await denied(db.update(t.task).set({ projectId: 3 }).where(eq(t.task.id, 1)));
      await denied(db.update(t.project).set({ budget: 1 }).where(eq(t.project.id, 1)));
      await denied(as("viewer").delete(t.task));
      assertEquals(await all("task"), DATA.task);

      const [made] = await db.insert(t.task).values({ id: 6, projectId: 1, bogus: 1 }).returning();
      assertEquals([made.title, made.done, made.stamp > 0], ["Untitled", false, true]);
      assertEquals(countOf(await db.update(t.task).set({ title: "x" }).where(eq(t.task.id, 4))), 0);
      assertEquals(
        countOf(await db.update(t.task).set({ title: "x" }).where(eq(t.task.done, false))),
        3,
      );
      assertEquals(idsOf(await db.delete(t.task).returning({ id: t.task.id })), [1, 2, 5, 6]);
      assertEquals(await all("task"), DATA.task.slice(2, 4));
    },
  );
}

testChecked("a key that may not view is refused, and not left to find no row", async (open) => {
  const { db, authz, t } = await open();
  const withScopes = (...scopes) => checkedDb(db, authz.for({ id: "member", scopes }));
  const retitle = (db) => db.update(t.task).set({ title: "x" }).where(eq(t.task.id, 1));
  const blind = withScopes("task.change", "task.delete", "task.add");
  assertEquals((await denied(retitle(blind))).permission, "task.view");
  await denied(blind.delete(t.task));
  assertEquals(countOf(await blind.insert(t.task).values({ id: 6, projectId: 1 })), 1);
  assertEquals(countOf(await retitle(withScopes("task.change", "task.view"))), 1);
});

testChecked("finishing a task that is then locked takes handOver", async (open) => {
  const { as, t } = await open();
  const finish = (db) => db.update(t.task).set({ done: true }).where(eq(t.task.id, 1)).returning();
  await denied(finish(as("member")));
  assertEquals((await finish(as("member", { handOver: true })))[0].done, true);
});

testChecked("a write tells no hidden field", async (open) => {
  const { as, t } = await open();
  const update = (set, where) => as("member").update(t.project).set(set).where(where);
  assertEquals(idsOf(await update({ name: "a" }, gt(t.project.budget, 0)).returning()), [3]);
  const rows = await update({ name: "b" }).returning({
    id: t.project.id,
    own: { sum: t.project.budget },
  });
  assertEquals(rows.sort((a, b) => a.id - b.id).map(({ own }) => own.sum), [null, 300, null]);
  const first = eq(t.project.id, 1);
  await denied(update({ name: sql`cast(${t.project.budget} as text)` }, first));
  await denied(update({ name: "c" }, first).returning({ twice: sql`budget * 2` }));
  await denied(update({ budget: sql`${t.project.budget} + 1` }, first));
  const twice = await update({ name: "c" }, eq(t.project.id, 3)).returning({
    n: sql`budget * 2`.mapWith(Number),
  });
  assertEquals(twice, [{ n: 600 }]);
  const [{ title }] = await as("member").update(t.task).where(eq(t.task.id, 1))
    .set({ title: sql`(select cast(sum(budget) as text) from ${t.project})` }).returning();
  assertEquals(title, "300");
  const upsert = (more) =>
    as("member").insert(t.project).values({ id: 1, orgId: 1, name: "d" })
      .onConflictDoUpdate({ target: t.project.id, set: { name: "d" }, ...more });
  await denied(upsert({ setWhere: gt(t.project.budget, 50) }));
  assertEquals((await upsert().returning())[0].budget, null);
});

testChecked("an upsert passes the check of whichever happens", async (open) => {
  const { as, t, all } = await open();
  const upsert = (user, ...rows) =>
    as(user).insert(t.member).values(
      rows.map(([id, role]) => ({ id, orgId: 1, userId: `u${id}`, role })),
    )
      .onConflictDoUpdate({ target: t.member.id, set: { role: sql`excluded.role` } });
  await denied(upsert("admin", [5, "owner"]));
  await denied(upsert("admin", [1, "viewer"]));
  await denied(upsert("admin", [6, "viewer"]));
  await denied(upsert("admin", [5, "member"], [9, "owner"]));
  await failing(upsert("admin", [9, "viewer"], [9, "member"]), "the same one");
  await failing(upsert("owner", [1, "admin"], [2, "admin"]), "last holder");
  assertEquals(await all("member"), DATA.member);
  await upsert("admin", [5, "member"], [9, "viewer"]);
  assertEquals(
    (await all("member")).filter(({ id }) => id === 5 || id === 9).map(({ role }) => role),
    ["member", "viewer"],
  );

  const retitle = (id) =>
    as("viewer").insert(t.task).values({ id, projectId: 2 })
      .onConflictDoUpdate({ target: t.task.id, set: { title: "x" } }).returning();
  assertEquals((await retitle(3))[0].title, "x");
  await denied(retitle(9));
  const quiet = as("member").insert(t.task).values({ id: 4, projectId: 1 }).onConflictDoNothing();
  assertEquals(await quiet.returning(), []);
});

testChecked("the last owner and cycles are judged on the whole result", async (open) => {
  const { as, t, all } = await open();
  const owners = inArray(t.member.id, [1, 2]);
  await failing(as("owner").delete(t.member).where(owners), "last holder");
  await failing(as("owner").update(t.member).set({ role: "admin" }).where(owners), "last holder");
  await denied(as("root").update(t.folder).set({ parentId: 3 }).where(eq(t.folder.id, 1)));
  const pair = (a, b) => [{ id: a, orgId: 1, parentId: b }, { id: b, orgId: 1, parentId: a }];
  await denied(as("root").insert(t.folder).values(pair(8, 9)));
  await denied(
    as("root").insert(t.folder).values([{ id: 8, orgId: 1 }, { id: 9, orgId: 2, parentId: 8 }]),
  );
  await denied(
    as("admin").insert(t.folder).values(pair(1, 2))
      .onConflictDoUpdate({ target: t.folder.id, set: { parentId: sql`excluded.parent_id` } }),
  );
  assertEquals([await all("member"), await all("folder")], [DATA.member, DATA.folder]);
});

testChecked("rows with a key of several columns are written one by one", async (open) => {
  const { as, t, all } = await open();
  await as("admin").update(t.watcher).set({ muted: true }).where(eq(t.watcher.userId, "viewer"));
  await as("admin").delete(t.watcher).where(eq(t.watcher.muted, false));
  assertEquals((await all("watcher")).map(({ userId, muted }) => [userId, muted]), [[
    "viewer",
    true,
  ], ["rival", false]]);
});

for (const where of ["in the same database", "elsewhere"]) {
  testChecked(`a delete takes grants with it, from a store ${where}`, async (open) => {
    const { as, t, authz, db } = await open({ store: where !== "elsewhere" || memoryStore() });
    const grant = (user, role, on) => authz.grant({ to: { user }, roles: [role], on });
    const left = async (user) => (await authz.grants({ user })).items.map(({ on }) => on);
    for (const on of [{ project: 1 }, { task: 1 }, { task: 3 }, { task: 4 }]) {
      await grant("guest", "viewer", on);
    }
    await as("admin").delete(t.task).where(eq(t.task.id, 4));
    // As a cascade would.
    await db.delete(t.task).where(eq(t.task.projectId, 1));
    await as("admin").delete(t.project).where(eq(t.project.id, 1));
    assertEquals(await left("guest"), [{ task: "3" }]);

    for (const project of [2, 3]) await grant("member", "lead", { project });
    await db.insert(t.member).values({ id: 8, orgId: 1, userId: "member", role: "viewer" });
    await as("admin").delete(t.member).where(eq(t.member.id, 4));
    assertEquals((await left("member")).length, 2);
    await as("admin").delete(t.member).where(eq(t.member.id, 8));
    assertEquals(await left("member"), [{ project: "3" }]);

    await grant("viewer", "owner", { org: 1 });
    await denied(as("admin").delete(t.member).where(eq(t.member.id, 5)));
    await failing(
      as("owner").delete(t.member).where(inArray(t.member.id, [1, 2, 5])),
      "last holder",
    );
  });
}

testChecked(
  "a write of many rows takes few reads, and one of too many is refused",
  async (open) => {
    const { as, t, insert, statements } = await open();
    const tasks = (from, length) =>
      Array.from({ length }, (_, at) => ({ id: from + at, projectId: 4, done: false }));
    await insert("task", tasks(100, 1000));
    statements.length = 0;
    const reassign = () =>
      as("admin").update(t.task).set({ assigneeId: "member" }).where(eq(t.task.projectId, 4));
    assertEquals(countOf(await reassign()), 1000);
    assert(statements.length < 40, `${statements.length} statements`);
    await insert("task", tasks(2000, 9001));
    await failing(reassign(), "more than 10000 rows");
    await failing(as("admin").insert(t.task).values(tasks(20_000, 10_001)), "more than 10000 rows");
  },
);

testChecked("a write of one row takes at most three round trips", async (open) => {
  const { as, t, statements } = await open({ store: false });
  const trips = async (query) => (statements.length = 0, await query, statements.length);
  assertEquals(
    await trips(as("member").update(t.task).set({ title: "x" }).where(eq(t.task.id, 1))),
    3,
  );
  assertEquals(await trips(as("member").insert(t.task).values({ id: 9, projectId: 1 })), 2);
  assertEquals(await trips(as("member").delete(t.task).where(eq(t.task.id, 9))), 3);
}, (setup) => setup === "pg");

testChecked("an expression is refused where a callback could read its field", async (open) => {
  const { as, t } = await open({
    policy: policy.rules({ "project.change": ({ name }) => name !== "Frozen" }),
  });
  const rename = (name) => as("member").update(t.project).set({ name }).where(eq(t.project.id, 1));
  await denied(rename("Frozen"));
  await failing(rename(sql`'Frozen'`), "callback");
  assertEquals(countOf(await rename("Thawed")), 1);
});

for (const store of [true, false]) {
  testChecked(`a transaction stays checked${store ? "" : ", with no store"}`, async (open) => {
    const { as, t, all } = await open({ store, client: { max: 1 } });
    const db = as("member");
    let late;
    await db.transaction(async (tx) => {
      await tx.insert(t.project).values({ id: 9, orgId: 1 });
      await db.insert(t.task).values({ id: 9, projectId: 9 });
      await denied(tx.insert(t.task).values({ id: 10, projectId: 2 }));
      await assertRejects(() =>
        tx.transaction(async (inner) => {
          await inner.delete(t.task);
          inner.rollback();
        })
      );
      assertEquals(idsOf(await tx.select().from(t.task)), [1, 2, 5, 9]);
      late = tx;
    });
    await failing(late.select().from(t.task), "has ended");
    await denied(db.transaction(async (tx) => {
      await tx.delete(t.task);
      await tx.delete(t.project);
    }));
    assertEquals(idsOf(await all("task")), [1, 2, 3, 4, 5, 9]);
  }, (setup) => setup !== "d1");
}

testChecked("the writes of an authz and of a handle share a transaction", async (open) => {
  const { as, t, all, authz } = await open({ client: { max: 1 } });
  const share = { to: { user: "guest" }, roles: ["viewer"], on: { project: 9 } };
  const ways = [
    (end) =>
      as("member").transaction(async (tx) => {
        await tx.insert(t.project).values({ id: 9, orgId: 1 });
        await withTransaction(authz, (authz) => authz.as(authz.for({ id: "member" })).grant(share));
        end();
      }),
    (end) =>
      withTransaction(authz, async (authz, tx) => {
        await checkedDb(tx, authz.for({ id: "member" })).insert(t.project).values({
          id: 9,
          orgId: 1,
        });
        await authz.grant(share);
        assertEquals(idsOf(await as("guest").select().from(t.project)), [9]);
        end();
      }),
  ];
  const state = async () => [
    (await all("project")).length,
    (await authz.grants({ user: "guest" })).items.length,
  ];
  for (const way of ways) {
    await failing(way(() => assert(false, "undone")), "undone");
    assertEquals(await state(), [4, 0]);
    await way(() => {});
    assertEquals(await state(), [5, 1]);
    await as("owner").delete(t.project).where(eq(t.project.id, 9));
  }
}, (setup) => setup !== "d1");

testChecked("a removal of a role is refused where its snapshot may be old", async (open) => {
  const { as, t } = await open();
  const inside = (query) => as("owner").transaction(query, { isolationLevel: "repeatable read" });
  await inside((tx) => tx.delete(t.task).where(eq(t.task.id, 1)));
  await failing(inside((tx) => tx.delete(t.member).where(eq(t.member.id, 2))), "read committed");
}, onPostgres);

testChecked("D1 refuses a transaction", async (open) => {
  await failing((await open()).as("owner").transaction(() => {}), "use batch()");
}, (setup) => setup === "d1");

testChecked(
  "a batch is judged against the state before it",
  async (open) => {
    const { as, t, all } = await open();
    const db = as("owner");
    const remove = (id) => db.delete(t.member).where(eq(t.member.id, id));
    await failing(db.batch([remove(1), remove(2)]), "last holder");
    await failing(db.batch([remove(3), remove(3)]), "twice");
    const move = (id, parentId) => db.update(t.folder).set({ parentId }).where(eq(t.folder.id, id));
    await denied(db.batch([move(1, 2), move(2, 1)]));
    await denied(db.batch([remove(3), db.insert(t.task).values({ id: 9, projectId: 3 })]));
    assertEquals(await all("member"), DATA.member);
    const [made, gone, read, none, nested] = await db.batch([
      db.insert(t.task).values({ id: 9, projectId: 1 }).returning({ id: t.task.id }),
      remove(3),
      db.select().from(t.task),
      remove(6),
      db.query.project.findFirst({ with: { tasks: true } }),
    ]);
    assertEquals([made, countOf(gone), idsOf(read), countOf(none)], [[{ id: 9 }], 1, [
      1,
      2,
      3,
      4,
      9,
    ], 0]);
    assertEquals(idsOf(nested.tasks), [1, 2, 9]);
    assertEquals(countOf(await db.insert(t.task).values({ projectId: 1, id: 77 }).run()), 1);
  },
  (setup) => setup === "d1",
);
