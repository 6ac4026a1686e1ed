/* The rows on which a user has a role, where closed objects or the app's own rows have a say. */
import {
  all,
  any,
  type Definition,
  EACH_ID,
  type Filter,
  idAmong,
  identityOf,
  matching,
  type ObjectKey,
  type Relation,
  type ResourceEntry,
  rowOfId,
  type RowRole,
  someId,
  stops,
  type StoredGrants,
} from "../policy/mod.ts";
import { isLive } from "../storage/mod.ts";
import { Descent, isClear, pastClosed, type Places } from "./descent.ts";
import type { Evaluator } from "./evaluator.ts";
import type { HeldRole } from "./held_roles.ts";
import { rolesInRows } from "./rows_of_user.ts";
import type { Counting } from "./search_context.ts";

/** Whether a test is of a row, or of an id that may have none. */
type Form = "row" | "id";

/** Picks some of the roles. */
type Picks = (gives: ReadonlySet<string>) => boolean;

/** The subquery for these of the policy's roles on a resource, if the user's have not been read. */
export type Unread = (resource: string, roles: readonly string[]) => StoredGrants | undefined;

const ON_ITSELF: Counting = { directly: true, stopped: true };

function lineageOf({ resources }: Definition, resource: ResourceEntry): ResourceEntry[] {
  return [resource, ...[...resource.ancestors].map((name) => resources.get(name)!)];
}

/** Whether it takes more than the ids of objects, and the links between them, to list a resource. */
export function needsRelations(definition: Definition, resource: ResourceEntry): boolean {
  return lineageOf(definition, resource).some((one) =>
    one.closed || one.parents.some(({ when }) => when.length > 0) ||
    definition.rowRoles.some(({ on }) => on === one)
  );
}

/** The entries that can bear on a resource's objects, and those that give seats on their teams. */
export function entriesAbove(definition: Definition, resource: ResourceEntry): RowRole[] {
  const places = new Set(lineageOf(definition, resource));
  return definition.rowRoles.toReversed().filter(({ on, holders }) => {
    if (!places.has(on)) return false;
    for (const one of holders ? lineageOf(definition, holders.link.resource) : []) places.add(one);
    return true;
  });
}

/** The conditions of one access share this read, as they do the store's. */
const customRoles = new WeakMap<Evaluator, Map<RowRole, Promise<HeldRole[]>>>();

/** The custom roles that these entries give the user. SQL cannot tell what one gives, or where. */
export async function customRolesIn(
  evaluator: Evaluator,
  entries: readonly RowRole[],
): Promise<HeldRole[]> {
  const { definition, rows } = evaluator.engine;
  const known = customRoles.get(evaluator) ?? new Map<RowRole, Promise<HeldRole[]>>();
  if (!rows?.isLive) customRoles.set(evaluator, known);
  const lists = entries.map(async (entry) => {
    if (typeof entry.role === "string" || !evaluator.known.grants) return [];
    const { field } = entry.role;
    const column = rows?.tables?.get(entry.resource.name)?.columns.get(field);
    const others: Filter | undefined = column?.kind === "text" && !column.isList
      ? { kind: "not", of: { kind: "field", field, op: "in", value: [...definition.roles.keys()] } }
      : undefined;
    const read = async () => (await rolesInRows(evaluator, entry, others)).filter(({ of }) => of);
    const roles = known.get(entry) ?? read();
    known.set(entry, roles);
    roles.catch(() => known.delete(entry));
    const now = evaluator.engine.now();
    return (await roles).filter(({ from }) => isLive(from!, now));
  });
  return (await Promise.all(lists)).flat();
}

function idsOn(objects: readonly (ObjectKey | undefined)[], { name }: ResourceEntry): Relation {
  return idAmong([...new Set(objects.flatMap((one) => one?.resource === name ? one.id : []))]);
}

function placesAt(objects: readonly (ObjectKey | undefined)[]): Places {
  return { byId: (resource) => idsOn(objects, resource), byRow: () => false };
}

export class RoleRelations {
  readonly #evaluator: Evaluator;
  readonly #definition: Definition;
  readonly #held: readonly HeldRole[];
  readonly #unread: Unread;

  /** `held` are the roles that are known one by one: stored, carried and custom ones. */
  constructor(evaluator: Evaluator, held: readonly HeldRole[], unread: Unread) {
    this.#evaluator = evaluator;
    this.#definition = evaluator.engine.definition;
    this.#held = held;
    this.#unread = unread;
  }

  /** What `RoleSearch.find` finds. */
  find(name: string, resource: ResourceEntry, counting: Counting, form: Form = "row"): Relation {
    const stoppersOf = (gives: ReadonlySet<string>) =>
      counting.stopped ? [] : resource.closable.filter((kind) => stops(kind, gives));
    const keyOf = (gives: ReadonlySet<string>) => `${stoppersOf(gives).map(({ name }) => name)}`;
    const giving = [...this.#definition.roles.values(), ...this.#held]
      .map(({ gives }) => gives).filter((gives) => gives.has(name));
    // Roles that the same closed objects stop come down the same way.
    const kinds = new Map(giving.map((gives) => [keyOf(gives), stoppersOf(gives)]));
    return any(...[...kinds].map(([key, stoppers]) => {
      const picks: Picks = (gives) => gives.has(name) && keyOf(gives) === key;
      const reached = (places: Places, isEverywhere: boolean) =>
        any(
          isEverywhere && !counting.directly && isClear(resource, stoppers),
          this.#reached(resource, places, stoppers, counting, form),
        );
      const [plain, ...bounded] = this.#byOwner(picks, counting, resource);
      return any(
        reached(this.#places(plain!, picks, counting.upTo), plain!.some(({ on }) => !on)),
        ...bounded.map((held) =>
          all(
            reached(placesAt(held.map(({ on }) => on)), held.some(({ on }) => !on)),
            this.inside(resource, held[0]!.of!, form),
          )
        ),
      );
    }));
  }

  /** What `RoleSearch.isInside` finds. */
  inside(resource: ResourceEntry, top: ObjectKey, form: Form = "row"): Relation {
    return this.#reached(resource, placesAt([top]), [], { stopped: true }, form);
  }

  /** First the roles that count wherever they reach; then the custom ones, by the object that bounds them. */
  #byOwner(picks: Picks, { upTo = Infinity, notOwn }: Counting, own: ResourceEntry): HeldRole[][] {
    const identity = (key: ObjectKey) => identityOf(key.resource, key.id);
    const groups = new Map<string, HeldRole[]>([["", []]]);
    for (const role of this.#held) {
      const { gives, on, of, from } = role;
      if (!picks(gives) || (from && from.entry.index >= upTo)) continue;
      if (notOwn && from && !from.entry.link && from.entry.on === own) continue;
      const key = !of || from || (on && identity(on) === identity(of)) ? "" : identity(of);
      groups.get(key)?.push(role) ?? groups.set(key, [role]);
    }
    return [...groups.values()];
  }

  #reached(
    resource: ResourceEntry,
    places: Places,
    stoppers: readonly ResourceEntry[],
    { stopped, directly, notOwn }: Counting,
    form: Form,
  ): Relation {
    const descent = stopped ? new Descent(places) : pastClosed(places, stoppers);
    if (form === "id") {
      return directly
        ? any(places.byId(resource), rowOfId(resource, places.byRow(resource)))
        : descent.ofId(resource);
    }
    const hasIds = !this.#evaluator.engine.rows?.lacksIds(resource);
    return any(
      hasIds && someId(resource.id, places.byId(resource)),
      !notOwn && places.byRow(resource),
      !directly && descent.fromAbove(resource),
    );
  }

  #places(held: readonly HeldRole[], picks: Picks, upTo: number | undefined): Places {
    const { roles, rowRoles } = this.#definition;
    const names = [...roles.values()].filter(({ gives }) => picks(gives)).map(({ name }) => name);
    const entriesOn = (resource: ResourceEntry) =>
      rowRoles.slice(0, upTo).filter((entry) => entry.on === resource);
    const objects = held.map(({ on }) => on);
    return {
      byId: (resource) => {
        const grants = this.#unread(resource.name, names);
        return any(
          idsOn(objects, resource),
          !!grants && { kind: "stored", field: EACH_ID, grants },
          ...entriesOn(resource).map((entry) => !!entry.link && this.#byChild(entry, names)),
        );
      },
      byRow: (resource) =>
        any(
          ...entriesOn(resource).map((entry) => {
            const gives = !entry.link && this.#gives(entry, names);
            return gives && all(gives, this.#onlyWith(entry, "row"));
          }),
        ),
    };
  }

  #byChild(entry: RowRole, names: readonly string[]): Relation {
    const { field: key, when } = entry.link!;
    const test = all(this.#gives(entry, names), matching(when));
    const also = test && this.#onlyWith(entry, "id");
    return also &&
      { kind: "child", field: EACH_ID, resource: entry.resource.name, key, test, also };
  }

  #onlyWith({ onlyWith, on, index }: RowRole, form: Form): Relation {
    return onlyWith === undefined || this.find(onlyWith, on, { stopped: true, upTo: index }, form);
  }

  /** The row gives the user one of these roles now. */
  #gives(entry: RowRole, names: readonly string[]): Relation {
    const { user, holders, role, when, expiresAt, index } = entry;
    const { userId, engine } = this.#evaluator.known;
    const isNamed: Relation = typeof role === "string"
      ? names.includes(role)
      : names.length > 0 && { kind: "roles", ...role, names };
    if (!isNamed) return false;
    const isTheirs = !holders ? idAmong(userId ? [userId] : [], user) : all(
      matching(holders.link.when),
      someId(
        holders.link.field,
        this.find(holders.role, holders.link.resource, { ...ON_ITSELF, upTo: index }, "id"),
      ),
    );
    const ends = (op: "eq" | "gt", value: unknown) =>
      matching([{ kind: "field", field: expiresAt!, op, value }]);
    const lasts = !expiresAt || any(ends("eq", null), ends("gt", new Date(engine.now())));
    return all(isTheirs, isNamed, matching(when), lasts);
  }
}
