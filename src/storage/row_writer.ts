/* How pages that know no driver write one of the app's rows, through a checked database. */
import type { Row } from "./table.ts";

export interface RowWriter {
  /** Whether the resource's rows can be singled out and, given a field, whether it takes the value. */
  takes(resource: string, field?: string, value?: string): boolean;
  /**
   * Changes the row or, without `changes`, deletes it. It gives false if no row has that key and
   * still has the same in each of the `steady` fields.
   */
  write(resource: string, row: Row, steady: readonly string[], changes?: Row): Promise<boolean>;
}

/** By handle. */
export const ROW_WRITERS: WeakMap<object, RowWriter> = new WeakMap();
