/** Microtasks that a batch waits, so that callers behind a few resolved promises still join it. */
const GATHERING_TURNS = 8;

/** Collects what is asked for within one tick, and fetches it together. */
export class Gatherer<T> {
  readonly #fetch: (items: readonly T[]) => Promise<void>;
  #open: { readonly items: T[]; readonly done: Promise<void> } | undefined;

  constructor(fetch: (items: readonly T[]) => Promise<void>) {
    this.#fetch = fetch;
  }

  add(...items: T[]): Promise<void> {
    this.#open ??= { items: [], done: this.#close() };
    this.#open.items.push(...items);
    return this.#open.done;
  }

  async #close(): Promise<void> {
    for (let turn = 0; turn < GATHERING_TURNS; turn++) await undefined;
    const { items } = this.#open!;
    this.#open = undefined;
    await this.#fetch(items);
  }
}
