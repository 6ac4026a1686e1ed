/* Finds every place where a statement reads a table. What it does not understand, it refuses. */
import { invalid, show } from "../support/mod.ts";
import { is, isName, isStar, type Token, tokensOf } from "./tokens.ts";

/** A table in a FROM clause. */
export interface Reference {
  readonly path: readonly string[];
  /** What the statement calls it. */
  readonly alias: string;
  readonly hasAlias: boolean;
  /** Where its path stands in the text. */
  readonly start: number;
  readonly end: number;
}

/** A GROUP BY clause. */
export interface Grouping {
  readonly references: readonly Reference[];
  /** Those of its items that are plain columns. */
  readonly columns: readonly (readonly string[])[];
  /** Where its first item starts. */
  readonly start: number;
}

export interface Outline {
  readonly tokens: readonly Token[];
  readonly references: readonly Reference[];
  readonly groupings: readonly Grouping[];
  /** The names that `with` defines. */
  readonly defined: readonly string[];
  /** Every name that may be a column's. */
  readonly names: ReadonlySet<string>;
  /** Whether it may use columns that it does not name. */
  readonly usesWholeRows: boolean;
}

/** What stands between one pair of parentheses. */
interface Frame {
  readonly defined: Set<string>;
  references: Reference[];
  isQuery?: boolean;
  inFrom?: boolean;
  inWith?: "plain" | "recursive";
  expectsTable?: boolean;
  /** The name whose definition is being read, and which that definition cannot see. */
  defining?: string;
}

/** Each is reserved in both databases, so that no column can pass for one. */
const AFTER_FROM = "where group having order limit union intersect except returning".split(" ");
const NO_ALIAS = [
  ...AFTER_FROM,
  ..."join left right inner full cross natural on using window offset fetch for".split(" "),
];
/** Built-in functions that make rows of their arguments. Any other may read a table, as a view does. */
const ROW_FUNCTIONS =
  /^(unnest|generate_(series|subscripts)|string_to_table|regexp_(matches|split_to_table)|(plain|phrase|websearch_)?to_tsquery|jsonb?_(each|tree|array_elements|object_keys|path_query|(to|populate)_record(set)?)(_text)?)$/;

class Outliner {
  readonly tokens: readonly Token[];
  readonly references: Reference[] = [];
  readonly groupings: Grouping[] = [];
  readonly defined: string[] = [];
  readonly names: Set<string> = new Set();
  usesWholeRows = false;
  readonly #isPostgres: boolean;
  readonly #isOwn: boolean;
  readonly #frames: Frame[];
  /** Names that stand by themselves, as a table's does for its whole row. */
  readonly #bare = new Set<string>();
  /** The target of a select or a delete. That of an update or an insert is in no FROM clause. */
  #target: Token | undefined;
  #at = 0;

  constructor(sql: string, isPostgres: boolean, isOwn: boolean) {
    this.tokens = tokensOf(sql, isPostgres);
    this.#isPostgres = isPostgres;
    this.#isOwn = isOwn;
    this.#frames = [{ defined: new Set(), references: [], isQuery: isOwn }];
    if (!isOwn && !is(this.tokens[0], "select", "with", "values", "(")) {
      throw notARead(this.tokens[0]);
    }
    for (; this.#at < this.tokens.length; this.#at++) {
      if (!this.#frame.expectsTable || !this.#table()) this.#step();
    }
    this.usesWholeRows ||= this.references.some(({ alias }) => this.#bare.has(alias));
  }

  get #frame(): Frame {
    return this.#frames.at(-1)!;
  }

  /** In a statement of the handle's own, all that is outside parentheses is about its target. */
  get #isOfTarget(): boolean {
    return this.#isOwn && this.#frames.length === 1;
  }

  #token(offset = 0): Token | undefined {
    return this.tokens[this.#at + offset];
  }

  /** The names that are joined by dots from `at` on. */
  #pathAt(at: number): string[] {
    if (!isName(this.tokens[at])) return [];
    return [this.tokens[at]!.text, ...is(this.tokens[at + 1], ".") ? this.#pathAt(at + 2) : []];
  }

  /** Reads what stands where a table may. It says no if that is the start of a subquery. */
  #table(): boolean {
    const [frame, first] = [this.#frame, this.#token()!];
    if (is(first, "lateral")) return true;
    frame.expectsTable = false;
    if (is(first, "select", "with", "values", "table")) return frame.inFrom = false;
    if (is(first, "(")) {
      const { references } = frame;
      this.#frames.push({ defined: new Set(), references, inFrom: true, expectsTable: true });
      return true;
    }
    const path = this.#pathAt(this.#at);
    if (path.length === 0) {
      throw invalid(`Cannot check a read from ${show(first.text)}: name one of the tables`);
    }
    this.#at += 2 * path.length - 2;
    const { end } = this.#token()!;
    if (is(this.#token(1), "(")) {
      if (ROW_FUNCTIONS.test(path.join("."))) return true;
      throw invalid(
        `Cannot check a read from the function ${show(path.join("."))}: it may read any table; ` +
          "query the tables themselves",
      );
    }
    const skip = is(this.#token(1), "as") ? 2 : 1;
    const next = this.#token(skip);
    const hasAlias = skip === 2 || (isName(next) && !is(next, ...NO_ALIAS));
    if (hasAlias) this.#at += skip;
    const isDefined = path.length === 1 &&
      this.#frames.some(({ defined }) => defined.has(path[0]!));
    if (isDefined || first === this.#target) return true;
    const alias = hasAlias ? next?.text ?? "" : path.at(-1)!;
    const reference = { path, alias, hasAlias, start: first.start, end };
    this.references.push(reference);
    frame.references.push(reference);
    return true;
  }

  #step(): void {
    const [frame, token, before] = [this.#frame, this.#token()!, this.#token(-1)];
    if (!this.#isOfTarget) this.#note(token);
    if (is(token, "(", "[")) this.#frames.push({ defined: new Set(), references: [] });
    else if (is(token, ")", "]")) {
      if (this.#frames.length === 1) {
        throw invalid("Cannot check SQL with an unmatched parenthesis");
      }
      this.#frames.pop();
    } else if (is(token, ";") && this.#token(1)) {
      throw invalid("Cannot check several statements at once: send them one by one");
    } else if (is(token, ",")) {
      frame.expectsTable = frame.inFrom;
      if (frame.inWith) this.#define(1);
    } else if (token.kind === "word" && !is(before, ".", "as")) this.#keyword(token);
  }

  #note(token: Token): void {
    if (isStar(this.tokens, this.#at) || is(token, "natural")) this.usesWholeRows = true;
    if (!isName(token)) return;
    this.names.add(token.text);
    if (!is(this.#token(-1), ".", "as") && !is(this.#token(1), ".")) this.#bare.add(token.text);
  }

  #keyword(token: Token): void {
    const [frame, before, next] = [this.#frame, this.#token(-1), this.#token(1)];
    if (is(token, "insert", "update", "delete", "into", "table")) {
      if (!this.#isOfTarget && !is(before, "for", "key")) throw notARead(token);
    } else if (is(token, "with") && (!before || is(before, "("))) {
      frame.inWith = is(next, "recursive") ? "recursive" : "plain";
      this.#define(frame.inWith === "plain" ? 1 : 2);
    } else if (is(token, "select", "values")) {
      if (frame.defining) frame.defined.add(frame.defining);
      Object.assign(frame, { isQuery: true, inFrom: false, inWith: undefined, references: [] });
    } else if (is(token, "from")) {
      // As in `extract(year from …)` and `is distinct from`.
      if (!frame.isQuery || (is(before, "distinct") && is(this.#token(-2), "is", "not"))) return;
      if (this.#isOfTarget && is(this.tokens[0], "select", "delete")) this.#target ??= next;
      frame.inFrom = frame.expectsTable = true;
    } else if (is(token, "join")) frame.inFrom = frame.expectsTable = true;
    else if (is(token, "in") && !this.#isPostgres && isName(next)) {
      throw invalid(`Cannot check "in ${next!.text}": write "in (select … from ${next!.text})"`);
    } else if (
      is(token, ...AFTER_FROM) || (is(token, "window") && is(this.#token(2), "as")) ||
      (is(token, "for") && this.#isPostgres)
    ) {
      frame.inFrom = false;
      if (is(token, "group") && is(next, "by")) this.#group(this.#at + 2);
    }
  }

  /** On Postgres a definition sees its own name only if it is recursive, and otherwise the table. */
  #define(offset: number): void {
    const [frame, name] = [this.#frame, this.#token(offset)?.text ?? ""];
    if (frame.defining) frame.defined.add(frame.defining);
    if (frame.inWith === "recursive" || !this.#isPostgres) frame.defined.add(name);
    this.defined.push(frame.defining = name);
  }

  #group(first: number): void {
    const { tokens } = this;
    const ends = (at: number) => !tokens[at] || is(tokens[at], ")", ";", ...NO_ALIAS);
    const columns: string[][] = [];
    for (let at = first, depth = 0; tokens[at] && (depth > 0 || !ends(at)); at++) {
      const path = depth === 0 && is(tokens[at - 1], "by", ",") ? this.#pathAt(at) : [];
      const after = at + 2 * path.length - 1;
      if (path.length > 0 && (ends(after) || is(tokens[after], ","))) columns.push(path);
      depth += Number(is(tokens[at], "(", "[")) - Number(is(tokens[at], ")", "]"));
    }
    const { references } = this.#frame;
    if (tokens[first]) this.groupings.push({ references, columns, start: tokens[first].start });
  }
}

function notARead(token: Token | undefined): Error {
  return invalid(
    `Cannot check ${show(token?.text ?? "")} in raw SQL, which may only select: write with the ` +
      "handle's insert(), update() and delete(), and do the app's own work on the plain database",
  );
}

const MAX_KEPT = 500;
const MAX_KEPT_LENGTH = 10_000;
const kept = new Map<string, Outline>();

/** `isOwn` is for a statement that the handle made for a write. Its target is no reference. */
export function outlineOf(sql: string, isPostgres: boolean, isOwn = false): Outline {
  const key = `${+isPostgres}${+isOwn}${sql}`;
  const outline = kept.get(key) ?? new Outliner(sql, isPostgres, isOwn);
  if (kept.size >= MAX_KEPT) kept.clear();
  if (sql.length <= MAX_KEPT_LENGTH) kept.set(key, outline);
  return outline;
}
