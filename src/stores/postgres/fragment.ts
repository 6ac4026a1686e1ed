/** SQL text with bound values in between, like the arguments of a template tag. */
export interface Fragment {
  readonly strings: readonly string[];
  readonly values: readonly string[];
}

export function verbatim(text: string): Fragment {
  return { strings: [text], values: [] };
}

/** A template tag: strings are bound, and fragments are spliced in. */
export function fragment(texts: readonly string[], ...parts: (string | Fragment)[]): Fragment {
  const strings = [texts[0]!];
  const values: string[] = [];
  for (const [index, part] of parts.entries()) {
    const inner = typeof part === "string" ? { strings: ["", ""], values: [part] } : part;
    strings[strings.length - 1] += inner.strings[0]!;
    for (const [position, value] of inner.values.entries()) {
      values.push(value);
      strings.push(inner.strings[position + 1]!);
    }
    strings[strings.length - 1] += texts[index + 1]!;
  }
  return { strings, values };
}

/** The parts, in parentheses, with `separator` between them. */
export function list(parts: readonly Fragment[], separator: string): Fragment {
  return fragment(["(", ...parts.slice(1).map(() => separator), ")"], ...parts);
}
