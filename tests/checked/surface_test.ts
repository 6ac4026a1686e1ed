// Fails when a version of Drizzle has a member that nobody has thought about.
import { assertEquals } from "@std/assert";
import { sql } from "drizzle-orm";
import { withTransaction } from "@postern/authz/drizzle";
import { REFUSED } from "../../src/checked/checked_db.ts";
import { testChecked } from "../support/checked.ts";

const words = (text) => text.split(/\s+/);
/** What Drizzle keeps for itself. The handle refuses these too. */
const INSIDE = words(`_ authToken builder builders cacheConfig columnList config createJoin dialect
  forbidJsonb getTableLikeFields joinsNotNullableMap nestedIndex overridingSystemValue_ resultKind
  schema session table tableName tagged withList getTransactionConfigSQL buildSelect buildUpdate
  buildInsert buildDelete rawQuery wrapRaw`);
/** A read is Drizzle's own builder, and each way to run it ends at the handle's session. */
const OF_READS = words(
  `from where having groupBy orderBy limit offset for as leftJoin rightJoin innerJoin
  fullJoin crossJoin leftJoinLateral innerJoinLateral crossJoinLateral union unionAll intersect
  intersectAll except exceptAll getSQL toSQL getSelectedFields $dynamic $withCache setToken comment
  prepare _prepare execute then catch finally all get run values sync findMany findFirst`,
);
const INSIDE_READS = words(
  `addSetOperators createSetOperator getUsedTables usedTables isPartialSelect
  fields distinct _resolveSelection mapper shape _getQuery _toSQL executeRaw fullSchema tableNamesMap tableConfig mode parseJson`,
);

function membersOf(object) {
  const names = new Set();
  for (let one = object; one && one !== Object.prototype; one = Object.getPrototypeOf(one)) {
    for (const name of Object.getOwnPropertyNames(one)) names.add(name);
  }
  return [...names].filter((name) => name !== "constructor");
}

const unknownIn = (object, isKnown) =>
  membersOf(object).filter((name) => !INSIDE.includes(name) && !isKnown(name));

testChecked(
  "every member of Drizzle's is offered by the handle or refused with advice",
  async (open, place) => {
    const { db, as, t, authz } = await open();
    const handle = as("owner");
    const ofDatabase = (plain, checked) =>
      unknownIn(plain, (name) => name in checked || name in REFUSED);
    const ofWrite = (plain, checked) => unknownIn(plain, (name) => name in checked);
    const ofRead = (plain) =>
      unknownIn(plain, (name) => [...OF_READS, ...INSIDE_READS].includes(name));
    const unknown = [
      ofDatabase(db, handle),
      place.kind === "d1" ? [] : await withTransaction(
        authz,
        async (_, tx) => await handle.transaction((own) => ofDatabase(tx, own)),
      ),
      ofWrite(db.with(), handle.with()),
      ...[db.insert(t.task), db.insert(t.task).values({})].map((one) =>
        ofWrite(one, handle.insert(t.task))
      ),
      ...[db.update(t.task), db.update(t.task).set({ views: sql`1` })].map((one) =>
        ofWrite(one, handle.update(t.task))
      ),
      ofWrite(db.delete(t.task), handle.delete(t.task)),
      ...[db.select(), db.select().from(t.task), db.query.task, db.query.task.findMany()].map(
        ofRead,
      ),
    ];
    assertEquals([...new Set(unknown.flat())], []);
  },
);
