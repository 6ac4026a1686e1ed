/* Follows the app's own rows upward, loading each at most once. */
import {
  describeObject,
  isKind,
  type Link,
  linkValue,
  type ResourceEntry,
  type Subject,
} from "../policy/mod.ts";
import {
  type Backend,
  type Fetch,
  type Fetched,
  type FetchPlan,
  withDeadline,
} from "../storage/mod.ts";
import {
  an,
  foldId,
  Gatherer,
  type Id,
  isId,
  isRecord,
  PosternError,
  show,
  toId,
} from "../support/mod.ts";
import type { AppRows } from "./app_rows.ts";
import { keyOfNode, ObjectNode } from "./object_node.ts";
import { idsByResource, planAbove } from "./fetch_plans.ts";

export const MAX_DEPTH = 64;
const JOINED_LIMIT_MS = 5000;
const NONE: readonly never[] = [];

/** Fetches the rows that have these ids. */
export type RowLoader = (ids: Id[]) => unknown;
export type RowLoaders = Readonly<Record<string, RowLoader | undefined>>;

/** `depth` is 1 for an object's parents. */
export function checkDepth(depth: number, resource: ResourceEntry): void {
  if (depth <= MAX_DEPTH) return;
  throw new PosternError(
    "rule",
    `The chain of parents from ${an(resource.name)} upward is over the limit of ${MAX_DEPTH} deep`,
  );
}

/** An object such as `{ id: 3 }` tells no more than its id does. */
export function namesParents(resource: ResourceEntry, object: Subject): boolean {
  return resource.parents.some(({ field }) => field in object);
}

/** Transactions that hold all of a pool, and whose loaders wait for it, would wait for ever. */
function inTime<T>(resource: string, load: () => T | Promise<T>): Promise<T> {
  const message = `The loader of ${show(resource)} did not answer within ${JOINED_LIMIT_MS} ms, ` +
    "inside a transaction that may hold the connection it waits for: give it a pool of its own";
  return withDeadline(
    JOINED_LIMIT_MS,
    async () => await load(),
    () => new PosternError("rule", message),
  );
}

/** Where rows come from. A loader wins over `rows`, since it may hide what a table still has. */
export interface RowSources {
  loaderFor(resource: string): RowLoader | undefined;
  readonly rows: AppRows | undefined;
  /** Whether they are read inside a transaction of the app's. */
  readonly joined: boolean | undefined;
  readonly readRows?: RowReader | undefined;
}

/** Runs a plan in place of `rows`, or leaves it to them. */
export type RowReader = (plan: FetchPlan) => Promise<Fetched> | undefined;

export class Ancestry {
  /** Grows whenever more is known. */
  loads = 0;
  readonly #sources: RowSources;
  /** By the index of a resource, under each form of the id that has been met. */
  readonly #nodes: Map<unknown, ObjectNode>[] = [];
  readonly #batches = new Gatherer<ObjectNode>(
    (nodes) => this.#fetch(nodes),
    (node) => node.loading = undefined,
  );

  constructor(sources: RowSources) {
    this.#sources = sources;
  }

  /** One with the same loaders that has loaded nothing yet. */
  afresh(): Ancestry {
    return new Ancestry(this.#sources);
  }

  canLoad(resource: ResourceEntry): boolean {
    return this.#sources.loaderFor(resource.name) !== undefined ||
      (this.isInRows(resource) && !this.#sources.rows!.lacksIds(resource));
  }

  /** Whether its objects are read through `rows`. */
  isInRows({ name }: ResourceEntry): boolean {
    return !!this.#sources.rows?.has(name) && !this.#sources.loaderFor(name);
  }

  /** The node of an id as a row holds it. */
  node(resource: ResourceEntry, given: unknown): ObjectNode {
    const node = this.#find(resource, given);
    node.held ??= given as Id;
    return node;
  }

  /** The node of an id from a grant, a URL or a caller, where text may stand for a number. */
  named(resource: ResourceEntry, given: unknown): ObjectNode {
    return typeof given === "string" ? this.#find(resource, given) : this.node(resource, given);
  }

  /** The row of such an id, from its loader; undefined if there is none. */
  async rowOf(resource: ResourceEntry, given: unknown): Promise<Subject | undefined> {
    const node = this.named(resource, given);
    await this.load(node.alone);
    return node.rows![0];
  }

  #find(resource: ResourceEntry, given: unknown): ObjectNode {
    const nodes = this.#nodes[resource.index] ??= new Map();
    const known = nodes.get(given);
    if (known) return known;
    const id = isId(given) ? `${given}` : toId(given, `id of ${an(resource.name)}`);
    const folded = foldId(id);
    const node = (folded === given ? undefined : nodes.get(folded)) ?? new ObjectNode(resource, id);
    nodes.set(given, node);
    if (folded !== given) nodes.set(folded, node);
    return node;
  }

  /** The parents that one field names. Nothing else in the object is trusted. */
  linked(link: Link, object: Subject): readonly ObjectNode[] {
    const isPlain = link.when.length === 0 && object[link.field] !== undefined;
    const table = !isPlain ? this.#sources.rows?.tables?.get(link.child) : undefined;
    const value = linkValue(object, link, table);
    if (value === undefined || value === null || value === "") return NONE;
    if (!Array.isArray(value)) return this.node(link.resource, value).alone;
    const ids = value.filter((id) => id !== null && id !== "");
    return [...new Set(ids.map((id) => this.node(link.resource, id)))];
  }

  parentsOf({ parents }: ResourceEntry, object: Subject): readonly ObjectNode[] {
    return parents.length === 1
      ? this.linked(parents[0]!, object)
      : parents.flatMap((link) => this.linked(link, object));
  }

  /** Keeps a row that came from the app's own storage, unless it has one already. */
  adopt(resource: ResourceEntry, row: Subject): void {
    const node = this.node(resource, row[resource.id]);
    if (node.rows) return;
    node.parents = this.parentsOf(resource, row);
    node.rows = [row];
    this.loads++;
  }

  /** Loads the rows of these. Calls in one tick share one call of each loader. */
  load(nodes: readonly ObjectNode[]): Promise<unknown> {
    let first: Promise<void> | undefined;
    let waits: Set<Promise<void>> | undefined;
    for (const node of nodes) {
      if (node.rows) continue;
      const wait = node.loading ??= this.#batches.add(node);
      if (wait !== (first ??= wait)) (waits ??= new Set([first])).add(wait);
    }
    return waits ? Promise.all(waits) : first ?? Promise.resolve();
  }

  /** Loads these at once, if `rows` can. It says whether there was anything that it could. */
  loadNow(nodes: readonly ObjectNode[]): boolean {
    const open = nodes.filter((node) => !node.rows && this.isInRows(node.resource));
    if (open.length === 0 || !this.#sources.rows!.isLive) return false;
    const plan = this.#planFor(open);
    this.take(open, plan.flat(), this.#sources.rows!.read(plan) as Fetched);
    return true;
  }

  /**
   * These parents and all that they are beneath, nearest first. It goes up from a node only if
   * `climbs` says so.
   */
  async above(
    parents: readonly ObjectNode[],
    climbs: (node: ObjectNode) => boolean = () => true,
  ): Promise<ObjectNode[]> {
    const found = new Set(parents);
    for (let level = [...found], depth = 1; level.length > 0; depth++) {
      checkDepth(depth, parents[0]!.resource);
      const open = level.filter(climbs);
      await this.load(open.filter((node) => !node.parents));
      level = open.flatMap((node) => node.parents!)
        .filter((node) => !found.has(node) && found.add(node));
    }
    return [...found];
  }

  // All resources end together, so that the checks stay in step and share the next level's calls.
  #fetch(nodes: readonly ObjectNode[]): Promise<unknown> {
    const first = nodes[0]!.resource;
    if (nodes.every(({ resource }) => resource === first)) {
      return this.isInRows(first) ? this.#read(nodes) : this.#callLoader(first, nodes);
    }
    const inRows = nodes.filter(({ resource }) => this.isInRows(resource));
    const others = new Set(
      nodes.map(({ resource }) => resource).filter((one) => !this.isInRows(one)),
    );
    return Promise.all([
      inRows.length > 0 && this.#read(inRows),
      ...[...others].map((one) =>
        this.#callLoader(one, nodes.filter(({ resource }) => resource === one))
      ),
    ]);
  }

  #planFor(nodes: readonly ObjectNode[]): FetchPlan {
    return planAbove(idsByResource(nodes), (resource) => this.isInRows(resource));
  }

  async #read(nodes: readonly ObjectNode[]): Promise<void> {
    const plan = this.#planFor(nodes);
    this.take(nodes, plan.flat(), await this.read(nodes, plan));
  }

  /** Runs a plan that fetches these objects, among other things. */
  async read(nodes: readonly ObjectNode[], plan: FetchPlan): Promise<Fetched> {
    const { rows, joined, readRows } = this.#sources;
    for (const resource of new Set(nodes.map(({ resource }) => resource))) {
      await rows!.needIds(resource, "load");
    }
    const read = () => readRows?.(plan) ?? rows!.read(plan);
    return await (joined ? inTime(plan[0]![0]!.resource, read) : read());
  }

  /** A parent that a join did not find stays unloaded: a link may spell a UUID in another case. */
  take(asked: readonly ObjectNode[], fetches: readonly Fetch[], fetched: Fetched): void {
    const { resources } = this.#sources.rows!.definition;
    for (const [at, { resource }] of fetches.entries()) {
      this.#adoptAll(resources.get(resource)!, fetched[at]);
    }
    this.#settle(asked);
  }

  /** Those of them that have no row by now are gone. */
  #settle(asked: readonly ObjectNode[]): void {
    for (const node of asked) {
      node.rows ??= NONE;
      node.parents ??= NONE;
    }
    this.loads++;
  }

  async #callLoader(resource: ResourceEntry, nodes: readonly ObjectNode[]): Promise<void> {
    const { name } = resource;
    const loader = this.#sources.loaderFor(name);
    if (!loader) {
      throw new PosternError(
        "rule",
        `Cannot load ${describeObject(keyOfNode(nodes[0]!))}: there is no loader; ` +
          `give createAuthz its table in "rows", or loadMany.${name}`,
      );
    }
    const ask = (ids: Id[]) => this.#sources.joined ? inTime(name, () => loader(ids)) : loader(ids);
    const answer = ask(nodes.map((node) => node.held ?? node.id));
    this.#adoptAll(resource, Array.isArray(answer) ? answer : await answer);
    if (nodes.some(({ rows }) => !rows)) {
      await this.#retryAsNumbers(
        resource,
        nodes,
        async (ids) => this.#adoptAll(resource, await ask(ids)),
      );
    }
    this.#settle(nodes);
  }

  async #retryAsNumbers(
    resource: ResourceEntry,
    nodes: readonly ObjectNode[],
    call: (ids: Id[]) => Promise<void>,
  ): Promise<void> {
    // A grant keeps 7 as "7", which a loader that compares with === does not find.
    const numeric = nodes.filter(({ held, sent, id }) =>
      (held === undefined || (sent && held === id)) && /^-?[1-9]\d*$|^0$/.test(id)
    );
    const isText = () =>
      nodes.some(({ rows }) => typeof rows?.[0]?.[resource.id] === "string") ||
      numeric.every(({ rows }) => rows);
    for (const convert of [Number, BigInt]) {
      const missing = numeric.filter(({ rows, id }) => !rows && `${convert(id)}` === id);
      // The loader has answered for the text. It may refuse a type that its ids do not have.
      if (missing.length > 0 && !isText()) {
        await call(missing.map(({ id }) => convert(id))).catch(() => {});
      }
    }
  }

  #adoptAll(resource: ResourceEntry, rows: unknown): void {
    const fault = (what: string) =>
      new PosternError("rule", `The loader of ${show(resource.name)} returned ${what}`);
    if (!Array.isArray(rows)) throw fault(`${show(rows)}, not an array of rows`);
    for (const row of rows) {
      if (row === undefined || row === null) continue;
      if (!isRecord(row) || !isKind(resource, row)) {
        throw fault(`${show(row)}, which is not ${an(resource.name)}`);
      }
      if (!isId(row[resource.id])) throw fault(`a row without an id in ${show(resource.id)}`);
      this.adopt(resource, row);
    }
  }
}

export function loaderIn<L>(loaders: Readonly<Record<string, L>>, resource: string): L | undefined {
  return Object.hasOwn(loaders, resource) ? loaders[resource] : undefined;
}

/** An access, for the loaders that its guard lends it. */
export interface LoaderSource {
  loaderFor(resource: string): RowLoader | undefined;
}

/** An ancestry that has loaded nothing yet, with the loaders of the actor's request if it has one. */
export function ancestryFor(
  directory: {
    readonly loadMany: RowLoaders;
    readonly rows: AppRows | undefined;
    readonly backend?: Backend | undefined;
  },
  by?: unknown,
  readRows?: RowReader,
): Ancestry {
  const source = by as Partial<LoaderSource> | null | undefined;
  return new Ancestry({
    loaderFor: (name) => source?.loaderFor?.(name) ?? loaderIn(directory.loadMany, name),
    rows: directory.rows,
    joined: directory.backend?.joined,
    readRows,
  });
}
