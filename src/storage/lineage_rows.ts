/*
 * What objects were last seen beneath, as rows of `labels` in catalogues that no app can name.
 * Every store finds labels by catalogue, so this needs no migration, and a release that knows nothing
 * of these rows never reads them. No check does either: they only ever take access away.
 */
import { identityOf, type ObjectKey } from "../policy/mod.ts";
import type { Rows } from "./rows.ts";
import type { Change, Reader } from "./store.ts";

/** A link is stored from both ends: in the catalogue of what is above an object, and beneath one. */
type Side = "above" | "beneath";

/** The parent of an object whose row could not be found, and of which nothing else is known. */
export const NOWHERE: ObjectKey = { resource: "postern_nowhere", id: "nowhere" };

/** An object with the parents that are stored for it, and those that should be. */
interface Relink {
  readonly object: ObjectKey;
  readonly before: readonly ObjectKey[];
  readonly after: readonly ObjectKey[];
}

const nameOf = ({ resource, id }: ObjectKey) => identityOf(resource, id);
const catalogueOf = (side: Side, object: ObjectKey) => `${side}.${nameOf(object)}`;

function linkRow(side: Side, from: ObjectKey, to: ObjectKey): Rows["labels"] {
  return { catalogue: catalogueOf(side, from), codename: nameOf(to), label: to.id, search: "" };
}

/** For each of the objects, its stored parents or children. */
export async function readLinks(
  reader: Reader,
  side: Side,
  objects: readonly ObjectKey[],
): Promise<ObjectKey[][]> {
  if (objects.length === 0) return [];
  const found = new Map(objects.map((one) => [catalogueOf(side, one), [] as ObjectKey[]]));
  const rows = await reader.query({ table: "labels", where: { catalogue: [...found.keys()] } });
  for (const { catalogue, codename, label } of rows) {
    found.get(catalogue)!.push({ resource: codename.split(".")[0]!, id: label });
  }
  return objects.map((one) => found.get(catalogueOf(side, one))!);
}

/** The changes that store these links; none for those that are as they should be. */
export function linkChanges(links: readonly Relink[]): Change[] {
  const spelled = (parents: readonly ObjectKey[]) => parents.map(nameOf).sort().join("\0");
  const changed = links.filter(({ before, after }) => spelled(before) !== spelled(after));
  const left = new Map<string, string[]>();
  for (const { object, before } of changed) {
    for (const catalogue of before.map((parent) => catalogueOf("beneath", parent))) {
      left.get(catalogue)?.push(nameOf(object)) ?? left.set(catalogue, [nameOf(object)]);
    }
  }
  const stale = changed.flatMap(({ object, before }) =>
    before.length > 0 ? catalogueOf("above", object) : []
  );
  const put = changed.flatMap(({ object, after }) =>
    after.flatMap((one) => [linkRow("above", object, one), linkRow("beneath", one, object)])
  );
  return [
    ...stale.length > 0 ? [{ table: "labels", delete: { catalogue: stale } } as const] : [],
    ...[...left].map(([catalogue, codename]): Change => ({
      table: "labels",
      delete: { catalogue, codename },
    })),
    ...put.length > 0 ? [{ table: "labels", put } as const] : [],
  ];
}

const SURVEY = { catalogue: "survey", codename: "grants" };

/** Where the survey of older grants has got to: "" before it starts, and `null` once it has ended. */
export async function readSurvey(reader: Reader): Promise<string | null> {
  const [row] = await reader.query({ table: "labels", where: SURVEY });
  return row ? JSON.parse(row.label) : "";
}

export function surveyChange(cursor: string | null): Change {
  return { table: "labels", put: [{ ...SURVEY, label: JSON.stringify(cursor), search: "" }] };
}
