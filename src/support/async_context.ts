/** A value that follows a function through its awaits. */
export interface AsyncContext<T> {
  run<R>(value: T, work: () => R): R;
  getStore(): T | undefined;
}

interface Host {
  readonly process?: {
    getBuiltinModule?(name: string): { AsyncLocalStorage?: new <T>() => AsyncContext<T> };
  };
}

/** Deno, Node and Workers with `nodejs_compat` have one. Elsewhere it never has a value. */
export function createAsyncContext<T>(): AsyncContext<T> {
  const Storage = (globalThis as Host).process?.getBuiltinModule?.("node:async_hooks")
    ?.AsyncLocalStorage;
  return Storage ? new Storage<T>() : { run: (_, work) => work(), getStore: () => undefined };
}
