/* Looks through the app's tables for a page, and never reads more than a page can wait for. */
import { labelOf, type ResourceEntry, type Subject } from "../policy/mod.ts";
import type { Fetch } from "../storage/mod.ts";
import { searchable } from "../support/mod.ts";
import type { Ancestry } from "./ancestry.ts";
import type { ObjectNode } from "./object_node.ts";
import type { AppRows } from "./app_rows.ts";

/** Of one resource. */
const MAX_ROWS = 2000;

export interface Browsed {
  readonly rows: Subject[];
  /** Whether there can be no others. */
  readonly isWhole: boolean;
}

type Narrowing = Pick<Fetch, "containing">;

async function read(
  tables: AppRows,
  { name, id }: ResourceEntry,
  fetch: Partial<Fetch>,
): Promise<Subject[]> {
  const whole = { name, resource: name, field: id, ids: [], from: [], limit: MAX_ROWS, ...fetch };
  return (await tables.read([[whole]]))[0]!;
}

/** The rows of one resource that are beneath `top` or, without it, anywhere. */
export async function rowsBeneath(
  tables: AppRows,
  ancestry: Ancestry,
  wanted: ResourceEntry,
  top: ObjectNode | undefined,
  narrowing: Narrowing = {},
): Promise<Browsed> {
  await tables.learn();
  if (!top) {
    const rows = await read(tables, wanted, { all: true, ...narrowing });
    return { rows, isWhole: rows.length < MAX_ROWS };
  }
  const way = [...tables.definition.resources.values()].filter((one) =>
    one.ancestors.has(top.resource.name) && (one === wanted || wanted.ancestors.has(one.name))
  );
  const kinds = way.filter((one) => tables.has(one.name) && !tables.lacksIds(one));
  const found = new Map(kinds.map((kind) => [kind, new Map<ObjectNode, Subject>()]));
  for (let level = new Set([top]); level.size > 0;) {
    const next = new Set<ObjectNode>();
    await Promise.all(kinds.flatMap((kind) =>
      kind.parents.map(async (link) => {
        const own = found.get(kind)!;
        const ids = [...level].flatMap((node) => node.resource === link.resource ? node.id : []);
        if (ids.length === 0 || own.size >= MAX_ROWS) return;
        // A folder with another name may still have the wanted one inside it.
        const only = wanted.ancestors.has(kind.name) ? {} : narrowing;
        for (const row of await read(tables, kind, { field: link.field, ids, ...only })) {
          if (!(kind.id in row) || !ancestry.linked(link, row).some((up) => level.has(up))) {
            continue;
          }
          const node = ancestry.node(kind, row[kind.id]);
          if (!own.has(node)) next.add(node);
          own.set(node, row);
        }
      })
    ));
    level = next;
  }
  const isCut = [...found.values()].some(({ size }) => size >= MAX_ROWS);
  return {
    rows: [...found.get(wanted)?.values() ?? []],
    isWhole: kinds.length === way.length && !isCut,
  };
}

/** The columns of text that a resource's `label` reads in this row. */
function labelFields(tables: AppRows, resource: ResourceEntry, row: Subject): string[] {
  const fields = new Set<string>();
  const get = (_: object, key: string) => (fields.add(key), row[key]);
  labelOf(resource, new Proxy({}, { get }));
  const columns = tables.tables?.get(resource.name)?.columns;
  return [...fields].filter((field) => columns?.get(field)?.kind === "text");
}

/** The rows whose label has the text in it, whatever its case and accents, in the order of labels. */
export async function rowsNamed(
  tables: AppRows,
  ancestry: Ancestry,
  resource: ResourceEntry,
  top: ObjectNode | undefined,
  text: string,
): Promise<Browsed> {
  const first = await rowsBeneath(tables, ancestry, resource, top);
  // SQL cannot call `label` or drop accents, so it helps only where there is too much to read.
  const fields = first.isWhole || !text || !first.rows[0]
    ? []
    : labelFields(tables, resource, first.rows[0]);
  const second = fields.length > 0 &&
    await rowsBeneath(tables, ancestry, resource, top, { containing: { fields, text } });
  const all = new Map(
    [...first.rows, ...second ? second.rows : []].map((row) => [`${row[resource.id]}`, row]),
  );
  const wanted = searchable(text).trim();
  const named = [...all].map(([id, row]) => ({ id, row, label: labelOf(resource, row) ?? "" }))
    .filter(({ label }) => searchable(`${label}`).includes(wanted));
  const { compare } = new Intl.Collator("en", { numeric: true });
  named.sort((a, b) => compare(a.label, b.label) || compare(a.id, b.id));
  return { rows: named.map(({ row }) => row), isWhole: (second || first).isWhole };
}
