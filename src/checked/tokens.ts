/* SQL text as words, so that nothing inside a string or a comment is taken for one. */
import { invalid } from "../support/mod.ts";

export interface Token {
  /** A `"word"` may be a keyword, and a quoted `"name"` never is. */
  readonly kind: "word" | "name" | "parameter" | "other";
  /** A name as the database compares it. For a parameter, its index. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

const WORD = /(?<word>[a-z_\x80-\uffff][\w$\x80-\uffff]*)|\d[\d.]*(?:e[+-]?\d+)?|[^]/;
const QUOTED = /'(?:[^']|'')*'|(?<name>"(?:[^"]|"")*")/;

const patternOf = (...parts: RegExp[]) =>
  new RegExp(parts.map(({ source }) => source).join("|"), "giy");

const POSTGRES = /* @__PURE__ */ patternOf(
  /(?<space>[ \t\n\r\f\v]+|--[^\n\r]*|\/\*[^]*?\*\/)/,
  /(?<parameter>\$\d+)|\$(?<tag>[a-z_]\w*|)\$[^]*?\$\k<tag>\$|e'(?:[^'\\]|\\[^]|'')*'/,
  QUOTED,
  WORD,
);
const SQLITE = /* @__PURE__ */ patternOf(
  /(?<space>[ \t\n\r\f]+|--[^\n]*|\/\*[^]*?\*\/)/,
  /(?<parameter>\?\d*)|(?<other>`(?:[^`]|``)*`|\[[^\]]*\])/,
  QUOTED,
  WORD,
);

const lowered = (text: string) => text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());

/** The name of a table or a column as a token would have it. SQLite ignores case even in quotes. */
export function folded(name: string, isPostgres: boolean): string {
  return isPostgres ? name : lowered(name);
}

export function tokensOf(sql: string, isPostgres: boolean): Token[] {
  const tokens: Token[] = [];
  let parameters = 0;
  for (const { 0: all, index: start, groups } of sql.matchAll(isPostgres ? POSTGRES : SQLITE)) {
    const { space, word, name = groups!.other, parameter } = groups!;
    const add = (kind: Token["kind"], text: string) =>
      tokens.push({ kind, text, start, end: start + all.length });
    if (space) {
      if (!isPostgres || !/^\/\*[^]*\/\*/.test(space)) continue;
      throw invalid("Cannot check SQL with a comment inside a comment: remove it");
    } else if (word) add("word", lowered(word));
    else if (name) {
      add("name", folded(name.slice(1, -1).replaceAll(name[0]!.repeat(2), name[0]!), isPostgres));
    } else if (parameter) add("parameter", `${(Number(parameter.slice(1)) || ++parameters) - 1}`);
    else add("other", all);
  }
  return tokens;
}

export function isName(token: Token | undefined): boolean {
  return token?.kind === "word" || token?.kind === "name";
}

/** Whether it is one of these keywords or signs. */
export function is(token: Token | undefined, ...texts: string[]): boolean {
  return (token?.kind === "word" || token?.kind === "other") && texts.includes(token.text);
}

/** Whether it is a star that stands for columns, as it does not in a product or in `count(*)`. */
export function isStar(tokens: readonly Token[], at: number): boolean {
  const before = tokens[at - 1];
  const endsList = !tokens[at + 1] || is(tokens[at + 1], "from", ",");
  return is(tokens[at], "*") && (endsList || is(before, "."));
}
