/* Judges the statements of one commit: each row by itself, and then what they do together. */
import type { SQL } from "drizzle-orm";
import { checkTogether, UntypedAccess } from "../access/mod.ts";
import { judgeLeavers, type Leaver, leaversOf } from "../authz/mod.ts";
import { type Ancestry, ancestryFor, Keeper, loadingBetween } from "../directory/mod.ts";
import { objectIdOf } from "../policy/mod.ts";
import { invalid, show } from "../support/mod.ts";
import type { Recalled, Site } from "./site.ts";
import { Refused, type Settled, Step } from "./step.ts";
import { own } from "./targets.ts";
import { Witness } from "./witness.ts";

export class Judgement {
  readonly steps: readonly Step[];
  /** What the checks have loaded, which is all that the journal needs. */
  readonly ancestry: Ancestry;
  leavers: readonly Leaver[] = [];
  readonly #witness: Witness;
  readonly #access: UntypedAccess;
  readonly #recalled: Recalled | undefined;

  /** Of what the request has read only `recalled` counts, since the rest was not witnessed. */
  constructor(site: Site, writes: readonly Settled[], recalled?: Recalled) {
    this.#recalled = recalled;
    const { access } = site.ground;
    this.#witness = new Witness(site, recalled);
    const { settings } = this.#witness;
    this.ancestry = ancestryFor(settings, access);
    this.#access = new UntypedAccess(settings, access.user, this.ancestry);
    this.#access.fallbackLoaders = access;
    this.steps = writes.map((write) => new Step(site, write, this.#access, recalled));
  }

  /** They all pass for as long as the judgement stands. Those that lock rows come first. */
  get tests(): SQL[] {
    return [...this.steps.flatMap(({ tests }) => tests), ...this.#witness.tests.map(own)];
  }

  /** Throws unless all of it may be written. */
  async pass(): Promise<void> {
    if (this.#recalled) {
      const { resource, row } = this.#recalled;
      await this.#access.evaluator.known.load(resource, objectIdOf(resource, row));
    }
    await Promise.all(this.steps.map((step) => step.find()));
    this.#refuseOverlap();
    await Promise.all(this.steps.map((step) => step.judge()));
    const changes = this.steps.flatMap(({ write, changes }) =>
      changes.map((change) => ({ ...change, resource: write.target.resource }))
    );
    const refused = await checkTogether(this.#access, changes);
    if (refused) throw new Refused(refused);
    const { settings } = this.#witness;
    this.leavers = await leaversOf(settings, this.ancestry, changes);
    const kept = await judgeLeavers(settings, this.#access, this.leavers);
    if (kept) {
      const { resource, after } = changes.find(({ before }) => before === kept[1])!;
      throw new Refused(kept, `${resource.name}.${after ? "change" : "delete"}`);
    }
    const keeper = new Keeper(settings, this.#access);
    const grants = this.leavers.flatMap(({ grants }) => grants);
    // A new row may never be stored, as when it conflicts, so it is no holder to count on.
    const stored = changes.filter(({ before }) => before);
    await loadingBetween(() => keeper.checkRows(stored, { grants }));
  }

  /** Each statement is judged by the rows as they were, which is wrong for a row's second change. */
  #refuseOverlap(): void {
    const seen = new Set<string>();
    for (const { write: { target: { typed } }, found } of this.steps) {
      if (found.every(({ key }) => seen.size < seen.add(typed.path + key).size)) continue;
      throw invalid(
        `Cannot check a batch that writes one row of ${
          show(typed.name)
        } twice: make it one statement`,
      );
    }
  }
}
