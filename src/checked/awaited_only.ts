/*
 * On a synchronous driver `get()` is typed as a row. The handle could only give a promise, which
 * `if (row)` would take for a row that was found, so there a query must be awaited.
 */
import { invalid } from "../support/mod.ts";
import { writeOf } from "./builders.ts";

const AT_ONCE: readonly unknown[] = ["all", "get", "run", "values", "sync"];

/** Whether it leads to a query that can run, rather than being a part of another. */
function isBuilder(value: unknown): value is object {
  const { from, execute, findMany, select } = Object(value);
  return !(value instanceof Promise) &&
    !("_" in Object(value) && Object(value)._?.brand === "Subquery") &&
    [from, execute, findMany, select].some((member) => typeof member === "function");
}

export function awaitedOnly<T extends object>(target: T): T {
  const wrapped = (value: unknown) =>
    value === target ? proxy : isBuilder(value) ? awaitedOnly(value) : value;
  const proxy: T = new Proxy(target, {
    get(_, name) {
      const member: unknown = Reflect.get(target, name);
      const startsInsert = name === "values" && writeOf(target)?.kind === "insert";
      if (name === "query") return member && awaitedOnly(member as object);
      if (typeof member !== "function" || name === "constructor") return wrapped(member);
      if (!AT_ONCE.includes(name) || startsInsert) {
        return (...call: unknown[]) => wrapped(member.apply(target, call));
      }
      return () => {
        throw invalid(
          `Cannot check ${String(name)}() on a synchronous driver, since a check takes a moment: ` +
            "await the query itself. For raw SQL, use select({ … }).from(sql`…`)",
        );
      };
    },
  });
  return proxy;
}
