/* The rows that give one user roles, read for the objects in question and for no others. */
import {
  type Ancestry,
  type AppRows,
  idsByResource,
  type ObjectNode,
  planWithRoles,
  type RoleFetch,
} from "../directory/mod.ts";
import type { RowRole, Subject } from "../policy/mod.ts";
import type { Fetched } from "../storage/mod.ts";
import { Gatherer, isId } from "../support/mod.ts";

/** An object, and whether its own row is wanted beside the roles on it. */
type Wanted = readonly [node: ObjectNode, withRow: boolean];

export class RoleRows {
  readonly #rows: AppRows;
  readonly #ancestry: Ancestry;
  readonly #userId: string;
  /** By entry, and by the object that they give a role on. */
  readonly #read = new Map<RowRole, Map<ObjectNode, Subject[]>>();
  readonly #batches = new Gatherer<Wanted>((wanted) => this.#fetch(wanted));

  constructor(rows: AppRows, ancestry: Ancestry, userId: string) {
    this.#rows = rows;
    this.#ancestry = ancestry;
    this.#userId = userId;
  }

  /** Undefined until they are read. */
  of(entry: RowRole, on: ObjectNode): readonly Subject[] | undefined {
    return this.#read.get(entry)?.get(on);
  }

  /** Loads `objects` with all above them, and the roles on those and on `known`, in one statement. */
  async load(objects: readonly ObjectNode[], known: readonly ObjectNode[]): Promise<void> {
    const others = objects.filter(({ resource }) => !this.#ancestry.isInRows(resource));
    const wanted = this.#wanted(objects, known);
    await Promise.all([
      this.#ancestry.load(others),
      wanted.length > 0 && this.#batches.add(...wanted),
    ]);
  }

  /** The same at once, from rows that are live. It says whether there was anything that it could load. */
  loadNow(objects: readonly ObjectNode[], known: readonly ObjectNode[]): boolean {
    const wanted = this.#wanted(objects, known);
    const plan = this.#planFor(wanted);
    if (plan.length > 0) this.#take(wanted, plan, this.#rows.read(plan) as Fetched);
    return plan.length > 0;
  }

  #wanted(objects: readonly ObjectNode[], known: readonly ObjectNode[]): Wanted[] {
    const unloaded = objects.filter((node) => !node.rows && this.#ancestry.isInRows(node.resource));
    return [
      ...unloaded.map((node): Wanted => [node, true]),
      ...known.map((node): Wanted => [node, false]),
    ];
  }

  #planFor(wanted: readonly Wanted[]): RoleFetch[][] {
    const [objects, known] = [true, false].map((withRow) =>
      idsByResource(new Set(wanted.flatMap((one) => one[1] === withRow ? one[0] : [])))
    );
    return planWithRoles(
      this.#rows.definition,
      {
        reads: (resource) => this.#ancestry.isInRows(resource),
        has: (name) => this.#rows.has(name),
      },
      this.#userId,
      objects!,
      known!,
    );
  }

  async #fetch(wanted: readonly Wanted[]): Promise<void> {
    const plan = this.#planFor(wanted);
    const objects = wanted.flatMap(([node, withRow]) => withRow ? node : []);
    this.#take(wanted, plan, await this.#ancestry.read(objects, plan));
  }

  #take(wanted: readonly Wanted[], plan: RoleFetch[][], fetched: Fetched): void {
    const ancestry = this.#ancestry;
    const fetches = plan.flat();
    const found = new Map(fetches.map(({ name }, at) => [name, fetched[at]!]));
    const ofObjects = fetches.filter(({ entry }) => !entry);
    ancestry.take(
      wanted.flatMap(([node, withRow]) => withRow ? node : []),
      ofObjects,
      ofObjects.map(({ name }) => found.get(name)!),
    );
    for (const { entry, name, ids, from } of fetches) {
      if (!entry) continue;
      const linked = from.flatMap(({ fetch, field }) =>
        found.get(fetch)!.flatMap((row) => row[field])
      );
      const asked = [...ids, ...linked].filter(isId).map((id) => ancestry.named(entry.on, id));
      const rows = new Map(asked.map((node): [ObjectNode, Subject[]] => [node, []]));
      for (const row of found.get(name)!) {
        for (const node of ancestry.linked(entry.link!, row)) rows.get(node)?.push(row);
      }
      const read = this.#read.get(entry) ?? this.#read.set(entry, new Map()).get(entry)!;
      for (const [node, own] of rows) if (!read.has(node)) read.set(node, own);
    }
  }
}
