import { foldId } from "../support/mod.ts";

/** A map from objects, under any spelling of their ids. A look-up builds no string. */
export class ObjectMap<V> {
  readonly #byResource = new Map<string, Map<string, V>>();

  has(resource: string): boolean {
    return this.#byResource.has(resource);
  }

  get(resource: string, id: string): V | undefined {
    return this.#byResource.get(resource)?.get(foldId(id));
  }

  /** The object's value, which `make` gives the first time. */
  ensure(resource: string, id: string, make: () => V): V {
    let values = this.#byResource.get(resource);
    if (!values) this.#byResource.set(resource, values = new Map());
    const key = foldId(id);
    if (!values.has(key)) values.set(key, make());
    return values.get(key)!;
  }

  valuesOf(resource: string): Iterable<V> {
    return this.#byResource.get(resource)?.values() ?? [];
  }
}
