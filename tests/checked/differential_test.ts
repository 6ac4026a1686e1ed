import { assert, assertEquals } from "@std/assert";
import * as orm from "drizzle-orm";
import * as pgCore from "drizzle-orm/pg-core";
import * as sqliteCore from "drizzle-orm/sqlite-core";
import { PermissionDenied } from "@postern/authz";
import { checkedDb } from "@postern/authz/drizzle";
import { testChecked } from "../support/checked.ts";
import { whereOf } from "../support/drizzle_versions.ts";
import { seeded } from "../support/random.ts";

const { and, count, eq, exists, gt, inArray, isNull, max, not, or, sql, sum } = orm;
const USERS = ["u0", "u1", "u2", "u3"];
const ROLES = ["viewer", "member", "lead", "admin", "owner", "viewer,filer"];
const NUMBERS = {
  org: ["id"],
  member: ["id", "orgId"],
  project: ["id", "orgId", "budget", "budget"],
  task: ["id", "projectId", "views"],
  folder: ["id", "parentId"],
};
const SEEDS = Number(Deno.env.get("SEEDS") ?? 0);

function makersOf(random) {
  const upTo = (count) => () => 1 + random.below(count);
  const orNull = (make) => () => random.chance(0.4) ? null : make();
  const user = () => random.pick(USERS);
  return {
    member: { orgId: upTo(3), userId: user, role: () => random.pick(ROLES) },
    project: { orgId: upTo(3), private: () => random.chance(0.4), budget: orNull(upTo(8)) },
    task: {
      projectId: upTo(8),
      done: () => random.chance(0.2),
      assigneeId: orNull(user),
      views: upTo(8),
    },
    folder: { orgId: upTo(3), parentId: orNull(upTo(8)) },
  };
}

const made = (makers) =>
  Object.fromEntries(Object.entries(makers).map(([field, make]) => [field, make()]));

function randomData(random) {
  const makers = makersOf(random);
  const eight = (name, more = () => {}) =>
    random.times(8, (at) => ({ id: at + 1, ...made(makers[name]), ...more(at + 1) }));
  return {
    org: [1, 2, 3].map((id) => ({ id })),
    member: eight("member", (id) => id <= 3 && { orgId: id, role: "owner" }),
    project: eight("project"),
    task: eight("task"),
    folder: eight("folder", (id) => ({ orgId: 1 + id % 3, parentId: id > 3 ? id - 3 : null })),
  };
}

/** The same seed gives the same query on any database. */
function randomQuery(seed, db, t, core) {
  const random = seeded(seed);
  let aliases = 0;
  const source = (depth, mustAlias) => {
    const name = random.pick(Object.keys(NUMBERS));
    const table = mustAlias || random.chance(0.3) ? core.alias(t[name], `a${++aliases}`) : t[name];
    if (depth === 0 || random.chance(0.75)) {
      return {
        table,
        column: () => table[random.pick(NUMBERS[name])],
      };
    }
    const inner = numbers(depth - 1).as(`s${++aliases}`);
    return { table: inner, column: () => inner.n };
  };
  function test(from, depth) {
    const [column, value] = [from.column(), 1 + random.below(8)];
    const name = random.pick(Object.keys(NUMBERS));
    return random.pick([
      () => gt(column, value),
      () => isNull(column),
      () => sql`${column} = ${value} or ${column} % 2 = 0`,
      ...depth === 0 ? [] : [
        () => or(test(from, depth - 1), not(sql`(${test(from, depth - 1)})`)),
        () => inArray(column, numbers(depth - 1)),
        () =>
          sql`${column} < (select count(*) from ${
            t[name]
          } x, ${t.project} y where x.id = y.budget)`,
        () => {
          const other = source(0, true);
          return exists(
            db.select({ one: sql`1` }).from(other.table).where(eq(other.column(), column)),
          );
        },
      ],
    ])();
  }
  function numbers(depth) {
    const from = source(depth, true);
    return db.select({ n: sql`${from.column()} + 0`.as(`n${++aliases}`) }).from(from.table).where(
      test(from, depth),
    );
  }
  const pair = (a, b) => ({ a: sql`${a} + 0`.as("a"), b: sql`${b} + 0`.as("b") });
  const [left, right] = [source(2), source(1, true)];
  return random.pick([
    () => db.select().from(left.table).where(test(left, 2)),
    () =>
      db.select(pair(left.column(), right.column())).from(left.table)
        [random.pick(["innerJoin", "leftJoin", "rightJoin", "fullJoin"])](
          right.table,
          eq(left.column(), right.column()),
        )
        .where(random.chance(0.5) ? test(right, 1) : undefined),
    () => db.select(pair(left.column(), right.column())).from(left.table).crossJoin(right.table),
    () => core[random.pick(["union", "unionAll", "intersect", "except"])](numbers(1), numbers(1)),
    () => {
      const key = left.column();
      return db.select({ key, rows: count(), top: max(left.column()), all: sum(left.column()) })
        .from(left.table).groupBy(key);
    },
    () => {
      const first = db.$with("first").as(numbers(1));
      const second = db.$with("second").as(
        db.select({ n: first.n }).from(first).where(gt(first.n, 1)),
      );
      return db.with(first, second).select(pair(second.n, left.column())).from(second)
        .innerJoin(left.table, eq(second.n, left.column()));
    },
    () => db.$count(t.task, test({ column: () => t.task.views }, 1)),
    () =>
      db.select({ id: t.org.id, projects: db.$count(t.project, gt(t.project.budget, 2)) }).from(
        t.org,
      ),
    () =>
      db.select({ id: t.project.id }).from(t.project)
        .orderBy(sql`coalesce(${t.project.budget}, 0) desc`, t.project.id).limit(2),
    () =>
      db.query.org.findMany({
        with: {
          projects: {
            where: whereOf(t.project, ({ budget }) => or(isNull(budget), gt(budget, 3))),
            with: { tasks: { with: { project: true } } },
          },
        },
      }),
    () => db.query.task.findMany({ with: { project: { with: { org: true, tasks: true } } } }),
  ])();
}

/** Without the order of any list, which no query here asks for. */
function unordered(value) {
  if (Array.isArray(value)) return value.map((one) => JSON.stringify(unordered(one))).sort();
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value !== "object" || value === null) return value;
  return Object.entries(value).map(([key, one]) => [key, unordered(one)]);
}

testChecked(
  "a query gives what it would on a copy without what the user may not see",
  async (open, place) => {
    const core = place.kind === "postgres" ? pgCore : sqliteCore;
    let shown = 0;
    for (let seed = 0; seed < (SEEDS || (place.kind === "d1" ? 1 : 3)); seed++) {
      const random = seeded(seed + place.kind.length * 100);
      const app = await open({ data: randomData(random) });
      const user = random.pick(USERS);
      await app.authz.grant({
        to: { user },
        roles: ["admin"],
        on: { project: 1 + random.below(8) },
      });
      const access = app.authz.for({ id: user });
      const data = {};
      for (const name of Object.keys(NUMBERS)) {
        data[name] = await access.redact(
          name,
          await access.filter(`${name}.view`, await app.all(name)),
        );
      }
      const copy = await open({ data, store: false });
      for (let query = 1000 * seed; query < 1000 * seed + 60; query++) {
        const expected = await randomQuery(query, copy.db, copy.t, core);
        const found = await randomQuery(query, app.as(user), app.t, core);
        assertEquals(unordered(found), unordered(expected), `seed ${seed}, query ${query}`);
        shown += expected.length > 0;
      }
    }
    assert(shown > 20, `${shown} queries had rows`);
  },
);

function isSound({ member, folder }) {
  const isOwned = (org) => member.some(({ orgId, role }) => orgId === org && role === "owner");
  const parentOf = (id) => folder.find((row) => row.id === id)?.parentId;
  const ends = (id, steps = 0) => !id || (steps < 50 && ends(parentOf(id), steps + 1));
  return [1, 2, 3].every(isOwned) && folder.every(({ id }) => ends(id));
}

/** Whether an assert allows it. The last owner is judged on the whole result instead. */
const passes = (check) =>
  check.then(() => true, (error) => {
    if (error instanceof PermissionDenied) return false;
    if (error.code === "conflict") return true;
    throw error;
  });

testChecked(
  "a write succeeds exactly when the asserts allow each row and the result is sound",
  async (open, place) => {
    const counts = { written: 0, refused: 0 };
    for (let seed = 0; seed < (SEEDS || (place.kind === "d1" ? 1 : 3)); seed++) {
      const random = seeded(seed + place.kind.length * 200);
      const makers = makersOf(random);
      const { db: plain, authz, t, all } = await open({ data: randomData(random) });
      const state = async () => ({ member: await all("member"), folder: await all("folder") });
      for (let step = 0; step < 60; step++) {
        const [user, name] = [random.pick(USERS), random.pick(Object.keys(makers))];
        const [access, guarded, table, before] = [
          authz.for({ id: user }),
          authz.for({ id: user }),
          t[name],
          await all(name),
        ];
        const db = checkedDb(plain, guarded);
        // The last steps write one row that a check has read, as behind a guard.
        const isGuarded = step >= 40 && before.length > 0;
        const stored = before.map(({ id }) => id);
        const ids = isGuarded ? [random.pick(stored)] : random.some(stored, 0.25);
        const where = isGuarded ? eq(table.id, ids[0]) : and(inArray(table.id, ids));
        if (isGuarded) await passes(guarded.require(`${name}.view`, ids[0]));
        const rows = await access.filter(
          `${name}.view`,
          before.filter(({ id }) => ids.includes(id)),
        );
        const field = random.pick(Object.keys(makers[name]));
        const set = { [field]: makers[name][field]() };
        const drafts = random.times(
          1 + random.below(2),
          (at) => ({ id: 100 + 2 * step + at, ...made(makers[name]) }),
        );
        const update = () => [
          db.update(table).set(set).where(where),
          rows.map((row) => access.assertUpdate(name, row, set)),
          before.map((row) => rows.includes(row) ? { ...row, ...set } : row),
        ];
        const [query, checks, after] = random.pick([update, update, () => [
          db.insert(table).values(drafts),
          drafts.map((draft) => access.assertCreate(name, draft)),
          [...before, ...drafts],
        ], () => [
          db.delete(table).where(where),
          rows.map((row) => access.assertDelete(name, row)),
          before.filter((row) => !rows.includes(row)),
        ]])();
        const isAllowed = !(await Promise.all(checks.map(passes))).includes(false) &&
          isSound({ ...await state(), [name]: after });
        const error = await query.then(() => undefined, (error) => error);
        const about = `seed ${seed}, step ${step}: ${error?.stack}`;
        assertEquals(!error, isAllowed, about);
        assert(!error || error instanceof PermissionDenied || error.code === "conflict", about);
        const fields = (rows) =>
          rows.map((row) => ["id", ...Object.keys(makers[name])].map((one) => row[one]));
        assertEquals(fields(await all(name)), fields(isAllowed ? after : before), about);
        if (checks.length > 0) counts[isAllowed ? "written" : "refused"]++;
      }
    }
    assert(counts.written > 2 && counts.refused > 2, JSON.stringify(counts));
  },
);
