/** SQL text with bound values in between, like the arguments of a template tag. */
export interface Fragment {
  readonly strings: readonly string[];
  /** What the dialect binds, and any objects that a query builder put in as names. */
  readonly values: readonly unknown[];
  /** For tests that are joined by AND or OR: the same without their parentheses. */
  readonly inner?: Fragment;
}

export function verbatim(text: string): Fragment {
  return { strings: [text], values: [] };
}

export function bound(value: unknown): Fragment {
  return { strings: ["", ""], values: [value] };
}

export const TRUE: Fragment = verbatim("TRUE");
export const FALSE: Fragment = verbatim("FALSE");

/** A template tag: strings are bound, and fragments are spliced in. */
export function fragment(texts: readonly string[], ...parts: (string | Fragment)[]): Fragment {
  return splice(texts, parts.map((part) => typeof part === "string" ? bound(part) : part));
}

function splice(texts: readonly string[], parts: readonly Fragment[]): Fragment {
  const strings = [texts[0]!];
  const values: unknown[] = [];
  for (const [index, part] of parts.entries()) {
    strings[strings.length - 1] += part.strings[0]!;
    for (const [position, value] of part.values.entries()) {
      values.push(value);
      strings.push(part.strings[position + 1]!);
    }
    strings[strings.length - 1] += texts[index + 1]!;
  }
  return { strings, values };
}

/** The parts, with `separator` between them. */
export function joined(parts: readonly Fragment[], separator: string): Fragment {
  return splice(["", ...parts.slice(1).map(() => separator), ""], parts);
}

function combined(tests: readonly Fragment[], word: string, neutral: Fragment): Fragment {
  const open = tests.filter((test) => test !== neutral);
  const decisive = neutral === TRUE ? FALSE : TRUE;
  if (open.includes(decisive)) return decisive;
  if (open.length > 16) {
    // A chain nests as deep as it is long, and D1 stops at 100.
    const halves = [open.slice(0, open.length >> 1), open.slice(open.length >> 1)];
    return combined(halves.map((half) => combined(half, word, neutral)), word, neutral);
  }
  if (open.length < 2) return open[0] ?? neutral;
  const inner = joined(open, ` ${word} `);
  return { ...fragment`(${inner})`, inner };
}

/** A test where it needs no parentheses, as after WHERE. */
export function unwrapped(test: Fragment): Fragment {
  return test.inner ?? test;
}

/** The tests joined by AND. None may have a bare OR of its own. */
export function every(tests: readonly Fragment[]): Fragment {
  return combined(tests, "and", TRUE);
}

/** The tests joined by OR. */
export function some(tests: readonly Fragment[]): Fragment {
  return combined(tests, "or", FALSE);
}

/** A comparison with NULL is NULL, which a WHERE treats as false but NOT would not turn into true. */
export function negation(test: Fragment): Fragment {
  return test === TRUE ? FALSE : test === FALSE ? TRUE : fragment`(${unwrapped(test)}) is not true`;
}

export function select(columns: Fragment, from: Fragment | undefined, where: Fragment): Fragment {
  const query = from ? fragment`select ${columns} from ${from}` : fragment`select ${columns}`;
  return where === TRUE ? query : fragment`${query} where ${unwrapped(where)}`;
}

/** Text as a constant of SQL. */
export function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** The text of an array of Postgres's. */
export function arrayLiteral(values: readonly string[]): string {
  return `{${values.map((value) => `"${value.replace(/["\\]/g, "\\$&")}"`)}}`;
}
