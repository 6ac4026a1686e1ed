import { assert, assertEquals, assertRejects } from "@std/assert";
import { and, eq, gt, sql } from "drizzle-orm";
import { PermissionDenied } from "@postern/authz";
import { DATA, onPostgres, policy, testChecked } from "../support/checked.ts";

const outcomes = async (queries) =>
  (await Promise.allSettled(queries)).map(({ reason }) => {
    if (
      reason && !(reason instanceof PermissionDenied) && !/last holder/.test(reason.message)
    ) throw reason;
    return !reason;
  });

/** An app in which `meanwhile` runs once, while a change of a project is being judged. */
async function interrupted(open) {
  let waiting;
  const pause = async () => {
    const run = waiting;
    waiting = undefined;
    await run?.();
    return true;
  };
  const app = await open({ policy: policy.rules({ "project.change": pause }) });
  const rename = async (user, meanwhile) => {
    waiting = meanwhile;
    const { project } = app.t;
    const query = app.as(user).update(project).set({ name: "Renamed" }).where(eq(project.id, 1));
    const rows = await query.returning().catch((error) =>
      error instanceof PermissionDenied ? [] : Promise.reject(error)
    );
    assertEquals(waiting, undefined);
    assertEquals((await app.all("project"))[0].name === "Renamed", rows.length > 0);
    return rows.length > 0;
  };
  return { ...app, rename };
}

testChecked("two owners cannot remove each other", async (open) => {
  const { as, t, db, all } = await open();
  for (let round = 0; round < 5; round++) {
    const remove = (user, id) => as(user).delete(t.member).where(eq(t.member.id, id));
    // In odd rounds each leaves, which nothing that the other does takes their right to.
    await outcomes([remove("owner", 2 - round % 2), remove("partner", 1 + round % 2)]);
    assertEquals((await all("member")).filter(({ id }) => id <= 2).length, 1);
    await db.insert(t.member).values(DATA.member.slice(0, 2)).onConflictDoNothing();
  }
});

testChecked("two moves cannot close a cycle", async (open) => {
  const { as, t, db } = await open();
  for (let round = 0; round < 5; round++) {
    const move = (id, parentId) =>
      as("admin").update(t.folder).set({ parentId }).where(eq(t.folder.id, id));
    assertEquals((await outcomes([move(1, 2), move(2, 1)])).sort(), [false, true]);
    await db.update(t.folder).set({ parentId: null });
  }
});

testChecked("a counter loses no increment, and a test in where still holds", async (open) => {
  const { as, t, all } = await open();
  const add = (step, test) =>
    as("member").update(t.task).set({ views: sql`${t.task.views} + ${step}` })
      .where(and(eq(t.task.id, 1), test)).returning();
  await Promise.all(Array.from({ length: 12 }, () => add(1)));
  assertEquals((await all("task"))[0].views, 12);
  const taken = await Promise.all(Array.from({ length: 8 }, () => add(-4, gt(t.task.views, 0))));
  assertEquals([taken.flat().length, (await all("task"))[0].views], [3, 0]);
});

testChecked("a row that moves or closes during a check is judged again", async (open) => {
  const { rename, db, t } = await interrupted(open);
  const change = (values) => () => db.update(t.project).set(values).where(eq(t.project.id, 1));
  assert(!await rename("member", change({ private: true })));
  assert(!await rename("admin", change({ orgId: 2 })));
  assert(await rename("member", change({ private: false })));
});

testChecked("a revocation during a check holds, of a row or in the store", async (open) => {
  const { rename, db, t, authz } = await interrupted(open);
  assert(
    !await rename(
      "member",
      () => db.update(t.member).set({ role: "viewer" }).where(eq(t.member.id, 4)),
    ),
  );
  const grant = { to: { user: "guest" }, roles: ["member"], on: { org: 1 } };
  await authz.grant(grant);
  assert(!await rename("guest", () => authz.revoke(grant)));
  await authz.groups.create({ id: "crew", name: "Crew" });
  await authz.groups.addMember("crew", "guest");
  await authz.grant({ ...grant, to: { group: "crew" } });
  assert(!await rename("guest", () => authz.groups.removeMember("crew", "guest")));
  assert(await rename("admin", () => authz.grant(grant)));
});

testChecked("a revocation during the check of an insert holds", async (open) => {
  const app = await open({
    policy: policy.rules({ "task.add": async () => (await revoke(), true) }),
  });
  const { as, t, db, all } = app;
  const revoke = () => db.delete(t.member).where(eq(t.member.id, 4));
  await assertRejects(
    async () => await as("member").insert(t.task).values({ id: 9, projectId: 1 }),
    PermissionDenied,
  );
  assertEquals(await all("task"), DATA.task);
});

testChecked("an upsert does not update a row that came after its check", async (open) => {
  const app = await open({
    policy: policy.rules({ "task.add": async () => (await intrude(), true) }),
  });
  const { as, t, db, all } = app;
  const intrude = () =>
    db.insert(t.task).values({ id: 9, projectId: 2, title: "Theirs" }).onConflictDoNothing();
  const upsert = as("member").insert(t.task).values({ id: 9, projectId: 1 })
    .onConflictDoUpdate({ target: t.task.id, set: { title: "Mine" } });
  await assertRejects(async () => await upsert, PermissionDenied);
  assertEquals((await all("task")).at(-1).title, "Theirs");
});

testChecked("a write that waited for a row sees the revocation that came with it", async (open) => {
  const { as, t, db, all, run } = await open();
  let write;
  await db.transaction(async (tx) => {
    await tx.select().from(t.task).where(eq(t.task.id, 1)).for("update");
    await tx.delete(t.member).where(eq(t.member.id, 4));
    write = as("member").update(t.task).set({ title: "Late" }).where(eq(t.task.id, 1)).execute();
    while ((await run("select 1 from pg_locks where not granted")).length === 0);
  });
  await outcomes([write]);
  assertEquals(await all("task"), DATA.task);
}, onPostgres);
