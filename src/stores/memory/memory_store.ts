import {
  arrange,
  type Backend,
  type Change,
  type GrantRow,
  type Holdings,
  type HoldingsRequest,
  type Query,
  type Rows,
  type Store,
  type Table,
} from "../../storage/mod.ts";
import { createQueue, spellingsOf } from "../../support/mod.ts";
import { IndexedRows } from "./indexed_rows.ts";
import { memoryJournal } from "./memory_journal.ts";

type Tables = { readonly [T in Table]: IndexedRows<T> };

const BY_USER = 1;
const ON_OBJECT_BY_USER = 0;
const BY_GRANTEE_AND_OBJECT = 1;

function createTables(): Tables {
  return {
    groups: new IndexedRows("groups", [["id"], ["parent"], ["path"]]),
    memberships: new IndexedRows("memberships", [["groupId", "userId"], ["userId"], ["groupId"]]),
    grants: new IndexedRows("grants", [
      ["resource", "objectId", "userId"],
      ["userId", "groupId", "objectId"],
      ["resource", "objectId"],
      ["source"],
      ["groupId"],
      ["userId"],
    ]),
    labels: new IndexedRows("labels", [["catalogue"]]),
    profiles: new IndexedRows("profiles", [["userId"]]),
  };
}

function holdingsOf(tables: Tables, request: HoldingsRequest): Holdings {
  const users = spellingsOf(request.userId);
  const memberships = users.flatMap((id) => [...tables.memberships.indexed(BY_USER, id)]).map(
    (row) => {
      const group = tables.groups.get(row.groupId)!;
      return { ...row, path: group.path, type: group.type, group };
    },
  );
  const found: Iterable<GrantRow>[] = [];
  if (request.typeWide) {
    for (const userId of users) {
      found.push(tables.grants.indexed(BY_GRANTEE_AND_OBJECT, userId, "", ""));
    }
    for (const groupId of new Set(memberships.flatMap((row) => row.path))) {
      found.push(tables.grants.indexed(BY_GRANTEE_AND_OBJECT, "", groupId, ""));
    }
  }
  for (const { resource, id } of request.objects) {
    for (const userId of users) {
      found.push(tables.grants.indexed(ON_OBJECT_BY_USER, resource, id, userId));
    }
    if (memberships.length > 0) {
      found.push(tables.grants.indexed(ON_OBJECT_BY_USER, resource, id, ""));
    }
  }
  const grants = found.flatMap((rows) =>
    Array.from(rows, (row) => ({ ...row, path: tables.groups.get(row.groupId)?.path ?? [] }))
  );
  return { memberships, grants };
}

function apply<T extends Table>(table: IndexedRows<T>, change: Change): void {
  if ("put" in change) {
    for (const row of change.put) table.put(row as Rows[T]);
  } else {
    const query = { table: change.table, where: change.delete } as Query<T>;
    for (const row of table.find(query)) table.delete(row);
  }
}

/** A store in this process's memory, for tests, demos and policies that are loaded at start-up. */
export function memoryStore(): Store {
  const tables = createTables();
  const inTurn = createQueue();
  const backend: Backend = {
    journal: memoryJournal(),
    holdings: (request) => Promise.resolve(holdingsOf(tables, request)),
    query: (query) => Promise.resolve(arrange(tables[query.table].find(query), query)),
    write: (_exclusive, work) =>
      inTurn(async () => {
        const commit = await work(backend);
        for (const change of commit.changes) apply<Table>(tables[change.table] as never, change);
        await backend.journal.append(commit.entries ?? []);
        return commit;
      }),
  };
  return { migrate: () => Promise.resolve(), "~store": backend };
}
