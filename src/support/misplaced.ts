import { invalid } from "./errors.ts";

/**
 * Makes a value fail with `message` when a SQL client takes it for a parameter. The clients would
 * send "[object Object]" or, for postgres.js 3 in a WHERE, `false`. What is added is not enumerable,
 * so the value still clones as it did.
 */
export function refuseAsParameter<T extends object>(value: T, refusal: Refusal): T {
  return Object.defineProperties(value, refusal);
}

export type Refusal = PropertyDescriptorMap;

export function parameterRefusal(message: string): Refusal {
  const refuse = (): never => {
    throw invalid(message);
  };
  return {
    // Drizzle, Kysely and pg each look for a method.
    getSQL: { value: refuse },
    toOperationNode: { value: refuse },
    toPostgres: { value: refuse },
    // A plain template literal.
    [Symbol.toPrimitive]: { value: refuse },
    // postgres.js 4 sends a plain object as JSON, which Postgres quotes when it refuses it.
    toJSON: {
      value(this: object) {
        return { ifSentAsSql: message, ...this };
      },
    },
    // postgres.js 3 asks only whether `value[0] instanceof Query`. A getter would throw for anyone.
    0: { value: new Proxy({}, { getPrototypeOf: refuse }) },
  };
}
