/* Turns the levels of a `beneath` node into sets of ids, from the top down. */
import type { BeneathNode } from "../policy/mod.ts";
import { invalid, show } from "../support/mod.ts";
import type { Column, Cycle, Dialect, Ids, Step } from "./dialect.ts";
import { type Fragment, fragment, verbatim } from "../sql/mod.ts";
import type { Naming } from "./naming.ts";

/** A parent's table under an alias. */
export interface Opened {
  readonly from: Fragment;
  column(field: string): Column;
}

/** The parents' tables, for one condition. */
export class ParentTables {
  readonly dialect: Dialect;
  readonly #naming: Naming;
  #aliases = 0;

  constructor(dialect: Dialect, naming: Naming) {
    this.dialect = dialect;
    this.#naming = naming;
  }

  alias(): Fragment {
    return verbatim(`"postern ${++this.#aliases}"`);
  }

  open(resource: string): Opened {
    const table = this.#naming.table(resource);
    if (!table) {
      throw invalid(
        `Cannot make SQL: the condition looks in the table of ${show(resource)}; ` +
          `give it to createAuthz in "rows", or pass it in the options, as { tables: { ${resource}: … } }`,
      );
    }
    const alias = this.alias();
    return {
      from: fragment`${table.name} ${alias}`,
      column(field) {
        const column = table.column(field);
        return { ...column, sql: fragment`${alias}.${column.sql}` };
      },
    };
  }
}

type Levels = BeneathNode["levels"];

function above(levels: Levels, resource: string): Set<string> {
  const found = new Set(Object.keys(levels[resource]!.parents));
  for (const name of found) for (const up of Object.keys(levels[name]!.parents)) found.add(up);
  return found;
}

/** The objects of a resource that count. */
export function idsAt(
  tables: ParentTables,
  levels: Levels,
  resource: string,
  anyCase: boolean,
): Ids[] {
  const step = (child: string, field: string): Step => {
    const { from, column } = tables.open(child);
    return { from, key: column(levels[child]!.key), field: column(field), anyCase };
  };
  const mutual = [...above(levels, resource)].filter((name) => above(levels, name).has(resource));
  const members = [...new Set([resource, ...mutual])];
  const steps: Cycle["steps"][number][] = [];
  const seeds = members.map((name, child) => {
    const { ids, stored, parents } = levels[name]!;
    const own: Ids[] = ids.length > 0 ? [{ kind: "listed", ids }] : [];
    if (stored) own.push({ kind: "stored", query: tables.dialect.storedIds(stored) });
    for (const [up, field] of Object.entries(parents)) {
      const parent = members.indexOf(up);
      const of = parent < 0 ? idsAt(tables, levels, up, anyCase) : [];
      if (parent >= 0) steps.push({ ...step(name, field), child, parent });
      else if (of.length > 0) own.push({ kind: "children", ...step(name, field), of });
    }
    return own;
  });
  if (steps.length === 0 || seeds.flat().length === 0) return seeds[0]!;
  return [{ kind: "cycle", alias: tables.alias(), seeds, steps }];
}
