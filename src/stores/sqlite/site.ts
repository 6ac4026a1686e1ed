import type { Driver } from "./driver.ts";
import { checkFormat, formatGuard, formatQuery, storeFault } from "./migrations.ts";
import type { Statement } from "./statement.ts";
import { parseRow } from "./tables.ts";

/** Where one store's tables are, with calls that check their format in the same round trip. */
export interface Site {
  readonly driver: Driver;
  readonly prefix: string;
  /** Turns a failure into the store's kind of error. */
  readonly fail: (error: unknown) => never;
  select<R>(query: Statement): Promise<R[]>;
  /** Returns the rows of the last statement. */
  change(statements: readonly Statement[]): Promise<string[]>;
}

export function siteOf(driver: Driver, prefix: string): Site {
  const fail = (error: unknown): never => {
    throw storeFault(error, prefix);
  };
  return {
    driver,
    prefix,
    fail,
    async select<R>(query: Statement) {
      const [format, rows] = await driver.read([formatQuery(prefix), query]).catch(fail);
      checkFormat(format![0]);
      return rows!.map(parseRow<R>);
    },
    change: (statements) =>
      driver.write([formatGuard(prefix), ...statements]).then((rows) => rows.at(-1)!, fail),
  };
}
