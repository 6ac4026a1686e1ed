export const REDACTED = "[redacted]";

/** Whether a field or a parameter of this name must be kept out of the journal. */
export type SecretTest = (name: string) => boolean;

const ANYWHERE =
  /pass(word|wd|phrase|code)|token|secret|cookie|authorization|credential|session|(api|access)key/;
const AS_WORD = /^(pass|pwd|pin|otp|jwt|csrf|signature|keyid|(?!mon|don|tur|hoc|joc|whis).*keys?)$/;

function squashed(name: string): string {
  return name.slice(0, 200).normalize("NFKC").toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
}

export function secretTest(extra: readonly string[]): SecretTest {
  const named = new Set(extra.map(squashed).filter(Boolean));
  return (name) => {
    const whole = squashed(name);
    if (named.has(whole) || ANYWHERE.test(whole)) return true;
    const words = name.slice(0, 200).split(/[^\p{L}]+|(?<=\p{Ll})(?=\p{Lu})/u).map(squashed);
    // Any run of words can be a listed name, as in `customer_ssn` and `user[cardNumber]`.
    return words.some((word, from) =>
      AS_WORD.test(word) ||
      (named.size > 0 &&
        words.some((_, to) => to >= from && named.has(words.slice(from, to + 1).join(""))))
    );
  };
}

/** Hides the values of secret parameters in text that holds a URL or a query string. */
export function scrubbed(text: string, isSecret: SecretTest): string {
  const hide = (_: string, name: string) => isSecret(name) ? `${name}=\0` : `${name}=`;
  // Inside JSON, or a URL that is encoded again, the end of a value cannot be told.
  for (const [, name] of text.matchAll(/(?<![\w-])([\w-]{1,80})(?:\\*"\s*:|%(?:25)*3D)/gi)) {
    if (isSecret(name!)) return REDACTED;
  }
  if (!text.includes("=")) return text;
  // NUL marks where a value starts, so any that the text has is first set aside.
  return text.split("\0").map((part) =>
    part.replace(/(?<![\w.[\]-])([\w.[\]-]{1,80})=/g, hide).replace(/\0[^&\s]*/g, REDACTED)
  ).join("\0");
}
