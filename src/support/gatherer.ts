/** Microtasks that a batch waits, so that callers behind a few resolved promises still join it. */
const GATHERING_TURNS = 8;
const NEXT_TURN = Promise.resolve();

/** Collects what is asked for within one tick, and fetches it together. */
export class Gatherer<T> {
  readonly #fetch: (items: readonly T[]) => Promise<unknown>;
  readonly #ended: ((item: T) => void) | undefined;
  #open: { readonly items: T[]; readonly done: Promise<void> } | undefined;

  /** `ended` hears of each item once its batch has been fetched, or has failed. */
  constructor(fetch: (items: readonly T[]) => Promise<unknown>, ended?: (item: T) => void) {
    this.#fetch = fetch;
    this.#ended = ended;
  }

  add(...items: T[]): Promise<void> {
    if (this.#open) this.#open.items.push(...items);
    return (this.#open ??= { items, done: this.#close(items) }).done;
  }

  async #close(items: readonly T[]): Promise<void> {
    for (let turn = 0; turn < GATHERING_TURNS; turn++) await NEXT_TURN;
    this.#open = undefined;
    try {
      await this.#fetch(items);
    } finally {
      if (this.#ended) items.forEach(this.#ended);
    }
  }
}
