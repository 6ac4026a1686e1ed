/* A stretch of users in the order of their folded ids, so that a listing need not read them all. */
import type { Reader, Rows, Where } from "../storage/mod.ts";
import { compareText, foldId, isId } from "../support/mod.ts";

const LAST = "\u{10ffff}";

/** Where the UUIDs that are `id` or later begin, if they are written in upper case. */
function inUpperCase(id: string): string {
  return id.replace(/[^-\da-f].*/s, (rest) => rest < "0" ? rest : rest < "a" ? "a" : LAST)
    .toUpperCase();
}

/** The way back: where the upper-case UUIDs that are `id` or later begin, once they are folded. */
function inLowerCase(id: string): string {
  return id.replace(/[^-\dA-F].*/s, (rest) => rest < "0" ? rest : rest < "A" ? "A" : LAST)
    .toLowerCase();
}

/**
 * Each source of holders is read from `from` on, and one that has more than `limit` rows ends the
 * span where its read stopped. Once all have been read, every row of the users in it has been seen.
 */
export class UserSpan {
  readonly from: string;
  readonly limit: number;
  /** The first id that is left out, if any is. */
  end: string | undefined;

  constructor(from: string, limit: number) {
    this.from = from;
    this.limit = limit;
  }

  has(id: string): boolean {
    return compareText(id, this.from) >= 0 && (!this.end || compareText(id, this.end) < 0);
  }

  /** Takes note of the users of the rows that a source gave: the first `limit`, or else all. */
  passOver(users: readonly unknown[]): void {
    if (users.length !== this.limit) return;
    const ids = users.filter(isId).map((id) => foldId(`${id}`)).sort(compareText);
    this.#endAt(ids.at(-1) ?? "");
  }

  /** A store keeps a UUID in lower or in upper case, and so has two places to read from. */
  async read<T extends "grants" | "memberships">(
    store: Reader,
    table: T,
    where: Where<T>,
  ): Promise<Rows[T][]> {
    const { from, limit } = this;
    const upper = inUpperCase(from);
    const lists = await Promise.all([...new Set([from, upper])].map(async (fromUser) => {
      const rows = await store.query({ table, where, fromUser, limit });
      const last = rows[limit - 1]?.userId;
      if (last && fromUser === from) this.#endAt(last);
      if (last && fromUser === upper) this.#endAt(inLowerCase(last));
      return rows;
    }));
    return lists.flat().filter(({ userId }) => this.has(foldId(userId)));
  }

  #endAt(id: string): void {
    if (compareText(id, this.from) < 0) this.end = this.from;
    else if (this.has(id)) this.end = id;
  }
}
