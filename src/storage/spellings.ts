/*
 * A UUID is one id in any letter case. A row keeps the case that the app wrote, lower or upper, so
 * that the app gets back the ids that it knows and an older release still finds them. Reads and
 * deletions therefore look under both.
 */
import { foldId, isUuid, spellingsOf } from "../support/mod.ts";
import { KEYS, type Rows, type Table, valuesOf } from "./rows.ts";
import {
  type Backend,
  type Change,
  type HoldingsRequest,
  keyOf,
  type Put,
  type Reader,
} from "./store.ts";

const ID_COLUMNS = ["userId", "objectId"];

function widened<W extends object>(where: W): W {
  const columns = Object.entries(where).filter(([column]) => ID_COLUMNS.includes(column))
    .map(([column, given]) => {
      const all = [...new Set([given].flat().flatMap(spellingsOf))];
      return [column, all.length === 1 ? all[0] : all];
    });
  return { ...where, ...Object.fromEntries(columns) };
}

function inAnyCase(reader: Reader): Reader {
  return { query: (query) => reader.query({ ...query, where: widened(query.where) }) };
}

/** Mixed case has too many spellings to look under, so it is stored as lower case. */
function storedAs(id: string): string {
  return id === id.toUpperCase() ? id : foldId(id);
}

function foldedKey(table: Table, row: object): string {
  return valuesOf(row, KEYS[table])
    .map((value, index) => ID_COLUMNS.includes(KEYS[table][index]!) ? foldId(value) : value).join(
      "\0",
    );
}

/** The stored rows that these would repeat in another spelling. */
async function twinsOf(reader: Reader, { table, put }: Put): Promise<Rows[Table][]> {
  const others = (id: string) => spellingsOf(id).filter((spelling) => spelling !== storedAs(id));
  const userId = put.flatMap((row) => "userId" in row ? others(row.userId) : []);
  const grants = put.filter((row) => "objectId" in row);
  const onObjects = [...new Set(grants.map((row) => row.resource))].map((resource) => ({
    resource,
    objectId: grants.flatMap((row) => row.resource === resource ? others(row.objectId) : []),
  })).filter(({ objectId }) => objectId.length > 0);
  const found = await Promise.all(
    [...userId.length > 0 ? [{ userId }] : [], ...onObjects]
      .map((where) => reader.query<Table>({ table, where })),
  );
  const wanted = new Set(put.map((row) => foldedKey(table, row)));
  return found.flat().filter((row) => wanted.has(foldedKey(table, row)));
}

async function respelled(reader: Reader, change: Change): Promise<Change[]> {
  const { table } = change;
  if ("delete" in change) return [{ table, delete: widened(change.delete) }];
  const put = new Map(change.put.map((row) => [foldedKey(table, row), {
    ...row,
    ..."userId" in row && { userId: storedAs(row.userId) },
    ..."objectId" in row && { objectId: storedAs(row.objectId) },
  }]));
  return [
    ...(await twinsOf(reader, change)).map((row) => ({ table, delete: keyOf(table, row) })),
    { table, put: [...put.values()] },
  ];
}

/** The objects under all their spellings, as a store's `holdings` must be asked for them. */
export function spelledOut(objects: HoldingsRequest["objects"]): HoldingsRequest["objects"] {
  if (!objects.some(({ id }) => isUuid(id))) return objects;
  return objects.flatMap(({ resource, id }) => spellingsOf(id).map((id) => ({ resource, id })));
}

/** The same store, for which all spellings of a user's or an object's id are one. */
export function ignoringCase(backend: Backend): Backend {
  return {
    ...backend,
    ...inAnyCase(backend),
    holdings: (request) => backend.holdings({ ...request, objects: spelledOut(request.objects) }),
    write: (exclusive, work) =>
      backend.write(exclusive, async (reader) => {
        const commit = await work(inAnyCase(reader));
        const changes = await Promise.all(commit.changes.map((one) => respelled(reader, one)));
        return { ...commit, changes: changes.flat() };
      }),
  };
}
