/* How deep SQLite finds a test, which D1 limits. Each subquery adds its own depth to that around it. */

/** A column with its table. */
const COLUMN = 2;
const TOKENS = /'[^']*'|"[^"]*"|(?:from|as) \(|\w?\(|\)|\b(?:and|or|union|where|is|in)\b|[<>=|]+/g;

interface Parentheses {
  readonly kind: "table" | "subquery" | "call" | "plain";
  /** The height of the terms before the latest, which each AND and OR puts a level further down. */
  before: number;
  latest: number;
  /** That of the highest expression which has ended. */
  ended: number;
  /** What the deepest subquery inside adds. */
  added: number;
}

function opened(kind: Parentheses["kind"]): Parentheses {
  return { kind, before: 0, latest: COLUMN, ended: 0, added: 0 };
}

function heightOf({ before, latest }: Parentheses): number {
  return before > 0 ? Math.max(before, latest) + 1 : latest;
}

/** An estimate, from the text of a test that the translation wrote. */
export function expressionDepth(text: string): number {
  const open = [opened("plain")];
  for (const { 0: token, index } of text.matchAll(TOKENS)) {
    const inner = open.at(-1)!;
    if (token === "(") {
      open.push(
        opened(/^\((select|with) /.test(text.slice(index, index + 8)) ? "subquery" : "plain"),
      );
    } else if (token.endsWith("(")) open.push(opened(token.length > 2 ? "table" : "call"));
    else if (token === "and" || token === "or") {
      [inner.before, inner.latest] = [heightOf(inner), COLUMN];
    } else if (token === "union" || token === "where") {
      [inner.ended, inner.before, inner.latest] = [
        Math.max(inner.ended, heightOf(inner)),
        0,
        COLUMN,
      ];
    } else if (token === ")") {
      const [outer, height] = [open.at(-2)!, Math.max(inner.ended, heightOf(open.pop()!))];
      const isQuery = inner.kind === "table" || inner.kind === "subquery";
      outer.added = Math.max(outer.added, inner.added + (isQuery ? height : 0));
      if (inner.kind === "table") continue;
      outer.latest = Math.max(outer.latest, height + (inner.kind === "plain" ? 0 : 1));
    } else if (!/^['"]/.test(token)) inner.latest++;
  }
  return heightOf(open[0]!) + open[0]!.added;
}
