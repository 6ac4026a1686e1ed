/* A write's own expressions see its rows whole, so they must not touch what the user may not view. */
import { isHidden } from "../policy/mod.ts";
import type { CheckedTable } from "./tables.ts";
import { folded, is, isName, isStar, tokensOf } from "./tokens.ts";

/** The hidden fields that are among `columns`, or that these expressions may read. */
export function hiddenIn(
  { resource, typed, columns: own }: CheckedTable,
  expressions: readonly string[],
  columns: readonly unknown[],
  isPostgres: boolean,
): string[] {
  const names = new Set<string>();
  let usesWholeRow = false;
  for (const tokens of expressions.map((text) => tokensOf(text, isPostgres))) {
    for (const [at, token] of tokens.entries()) {
      const isExcluded = is(tokens[at - 1], ".") && tokens[at - 2]?.text === "excluded";
      if (isName(token) && !isExcluded) names.add(token.text);
      const isTable = isName(token) && token.text === folded(typed.name, isPostgres);
      usesWholeRow ||= isStar(tokens, at) || (isTable && !is(tokens[at + 1], "."));
    }
  }
  return [...typed.columns].flatMap(([field, { name }]) => {
    const isUsed = usesWholeRow || names.has(folded(name, isPostgres)) ||
      columns.includes(own[field]);
    return isUsed && isHidden(resource, field) ? field : [];
  });
}
