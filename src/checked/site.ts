/* Where a handle's statements run, and for whom. */
import { UntypedAccess } from "../access/mod.ts";
import { type Settings, untyped, UntypedAuthz } from "../authz/mod.ts";
import type { ResourceEntry, Subject } from "../policy/mod.ts";
import type { Fragment } from "../sql/mod.ts";
import {
  type AfterCommit,
  backendOf,
  type Fetched,
  type FetchPlan,
  joinable,
} from "../storage/mod.ts";
import {
  type Inside,
  JOINED,
  type Kind,
  kindOf,
  type Opened,
  TRANSACTIONS,
} from "../stores/drizzle/internal.ts";
import { drizzleStore, type DrizzleStoreOptions, withTransaction } from "../stores/drizzle/mod.ts";
import { invalid } from "../support/mod.ts";
import type { Tables } from "./tables.ts";

/** The read of one object, with all that is above it. */
export interface Recalled {
  readonly resource: ResourceEntry;
  readonly row: Subject;
  /** Of the whole row. */
  readonly digest: string;
  readonly plan: FetchPlan;
  /** With prints. */
  readonly fetched: Fetched;
}

/** What stays the same in a handle's transactions. */
export interface Ground {
  readonly opened: Opened;
  readonly access: UntypedAccess;
  readonly tables: Tables;
  readonly handOver: boolean;
  /** What the access has read since the last write. */
  readonly recalled: Map<ResourceEntry, Recalled>;
}

/** The SQL of what the user may see, by permission. */
export type Conditions = Map<string, Promise<Fragment>>;

export class Site {
  readonly ground: Ground;
  /** The transaction that it is in, if any. */
  readonly tx: Inside | undefined;
  readonly isPostgres: boolean;
  readonly kind: Kind;
  /**
   * Only for one try of a write outside the app's transactions. Its statements share these, and
   * any transaction is its own, in which nothing is rolled back unseen.
   */
  readonly attempt: Conditions | undefined;
  #hasEnded = false;

  constructor(ground: Ground, tx?: Inside, attempt?: Conditions) {
    this.attempt = attempt;
    this.ground = ground;
    this.tx = tx;
    this.isPostgres = ground.opened.isPostgres;
    this.kind = kindOf(this.isPostgres);
  }

  forAttempt(): Site {
    return this.tx ? this : new Site(this.ground, undefined, new Map());
  }

  get db(): Inside {
    return this.tx ?? this.ground.opened.db;
  }

  /** The authz outside any transaction. */
  get outside(): Settings {
    const settings = this.ground.access.engine as Settings;
    const { outer } = settings;
    return outer
      ? { ...settings, backend: outer, outer: undefined, afterCommit: undefined }
      : settings;
  }

  /** Whether the store is in this database, so that it shares its transactions. */
  get hasStore(): boolean {
    return !!this.#storeOptions;
  }

  get #storeOptions(): DrizzleStoreOptions | undefined {
    const { backend } = this.outside;
    return backend?.sharedSchema === undefined ? undefined : this.kind.optionsOf(backend);
  }

  /** The authz in this transaction. */
  get settings(): Settings {
    const { outside } = this;
    if (!this.tx || !this.hasStore) return outside;
    const { backend, outer } = this.#joined;
    const { afterCommit } = this.attempt ? this : this.#joined;
    if (outer!.sharedSchema !== outside.backend!.sharedSchema) {
      throw invalid("Cannot check inside the transaction of an authz with another store");
    }
    return { ...outside, backend, afterCommit, outer: outside.backend };
  }

  get afterCommit(): AfterCommit {
    if (!this.tx) return { push: (task) => task() };
    return JOINED.get(this.tx)!.afterCommit ?? this.#joined.afterCommit!;
  }

  /** The access for conditions. In a transaction it must see what that has written. */
  get reader(): UntypedAccess {
    const { access } = this.ground;
    return this.tx
      ? Object.assign(new UntypedAccess(this.settings, access.user), { fallbackLoaders: access })
      : access;
  }

  get #joined(): Settings {
    return untyped(JOINED.get(this.tx!)!.authz).settings;
  }

  /**
   * Runs `work` at this site or, like a check's own reads, in the transaction that the call was made
   * in. Another connection would not see that transaction's rows, and might wait for it for ever.
   */
  async enter<T>(work: (site: Site) => Promise<T>): Promise<T> {
    if (this.#hasEnded) throw invalid("The transaction has ended: await everything that uses it");
    const { client } = this.ground.opened.db.session;
    const ambient = TRANSACTIONS.on(client);
    if (this.tx) return await TRANSACTIONS.during(client, this.tx, () => work(this));
    return await work(ambient ? new Site(this.ground, ambient) : this);
  }

  /** A transaction or, inside one, a savepoint. */
  async transaction<T>(work: (site: Site) => Promise<T>): Promise<T> {
    const tasks: (() => Promise<void>)[] = [];
    // The journal outlives a read that fails, which only a statement after it would bring to light.
    const hidesNoFailure = !!this.attempt && this.outside.recorder?.inStore !== false;
    const run = async (tx: Inside, authz: unknown) => {
      const [site, before] = [new Site(this.ground, tx, this.attempt), JOINED.get(tx)];
      JOINED.set(tx, { authz, afterCommit: tasks, nest: (authz, work) => site.#nest(authz, work) });
      try {
        return await site.enter(work);
      } finally {
        site.#hasEnded = true;
        // On SQLite a savepoint has the same object as its transaction.
        if (before) JOINED.set(tx, { ...before, hidesNoFailure });
      }
    };
    const { tx } = this;
    const result =
      await (tx
        ? tx.transaction(async (inner) => await run(inner, JOINED.get(tx)!.authz))
        : withTransaction(this.#beginner, (authz, inner: Inside) => run(inner, authz)));
    for (const task of tasks) await this.afterCommit.push(task);
    return result;
  }

  /** Only an authz with a store can begin a transaction. A store that is never used needs no tables. */
  get #beginner(): UntypedAuthz {
    const { outside } = this;
    const backend = backendOf(drizzleStore(this.db as never, this.#storeOptions));
    return new UntypedAuthz({ "~policy": { definition: outside.definition } }, {
      ...outside,
      backend,
    });
  }

  async #nest<A, T>(authz: A, work: (authz: A, tx: never) => Promise<T>): Promise<T> {
    const [{ backend }, { afterCommit }] = [this.settings, this.#joined];
    const given = joinable(authz);
    if (!this.hasStore || given.backend!.sharedSchema !== backend!.sharedSchema) {
      throw invalid(
        "Cannot join the transaction of a checked database with another store than its own",
      );
    }
    return await this.transaction(({ tx }) =>
      work(given.join(backend!, afterCommit!), tx as never)
    );
  }
}
