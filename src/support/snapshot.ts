/* Tells whether an object has changed since a callback looked at it. */

const MAX_VALUES = 10_000;

/** Every value that could be seen in an object, in the order of a walk. */
export interface Snapshot {
  readonly values: readonly unknown[];
  /** False if the object is too large, or keeps state where a walk cannot look. */
  readonly whole: boolean;
}

const hiding = new WeakMap<object, boolean>();

/** Whether instances may have state besides their properties: behind a getter, or a `#name`. */
function hidesState(prototype: object | null): boolean {
  if (prototype === null || prototype === Object.prototype) return false;
  if (!hiding.has(prototype)) {
    const members = Object.getOwnPropertyDescriptors(prototype);
    hiding.set(
      prototype,
      Object.values(members).some((member) => member.get) ||
        /\.#|\[native code]/.test(`${prototype.constructor}`) ||
        hidesState(Object.getPrototypeOf(prototype)),
    );
  }
  return hiding.get(prototype)!;
}

/** It calls no getter, since that may load a relation. */
export function snapshotOf(root: object): Snapshot {
  const values: unknown[] = [];
  const found = new Set([root]);
  let whole = true;
  const note = (value: unknown): void => {
    values.push(value);
    if (typeof value === "object" && value !== null) found.add(value);
  };
  for (const object of found) {
    if (object instanceof Date) {
      note(object.getTime());
    } else if (Array.isArray(object) || object instanceof Set || object instanceof Uint8Array) {
      for (const item of object) if (values.length <= MAX_VALUES) note(item);
    } else if (object instanceof Map) {
      for (const pair of object) if (values.length <= MAX_VALUES) pair.forEach(note);
    } else {
      whole &&= !hidesState(Object.getPrototypeOf(object));
      for (const key of Reflect.ownKeys(object)) {
        const { get, value } = Object.getOwnPropertyDescriptor(object, key)!;
        whole &&= !get;
        note(key);
        note(value);
      }
    }
    // Marks where the object ends, so that an item cannot move to its neighbour unseen.
    if (values.push(object) > MAX_VALUES) return { values, whole: false };
  }
  return { values, whole };
}

export function looksTheSame(a: Snapshot, b: Snapshot): boolean {
  return a.values.length === b.values.length &&
    a.values.every((value, index) => Object.is(value, b.values[index]));
}
