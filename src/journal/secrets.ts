export const REDACTED = "[redacted]";

/** Whether a field or a parameter of this name must be kept out of the journal. */
export type SecretTest = (name: string) => boolean;

const ANYWHERE = /pass(word|wd|phrase|code)|token|secret|cookie|authorization|credential|session/;
const AS_WORD = /^(pass|pwd|pin|otp|jwt|csrf|signature|keyid|(?!mon|don|tur|hoc|joc|whis).*keys?)$/;

function squashed(name: string): string {
  return name.normalize("NFKC").toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
}

export function secretTest(extra: readonly string[]): SecretTest {
  const named = new Set(extra.map(squashed));
  return (name) => {
    const whole = squashed(name);
    if (named.has(whole) || ANYWHERE.test(whole)) return true;
    // As in `user[ssn]` and `user.ssn`.
    if (name.split(/[.[\]]/).some((part) => part && named.has(squashed(part)))) return true;
    return name.split(/[^a-zA-Z]+|(?<=[a-z])(?=[A-Z])/).some((word) =>
      AS_WORD.test(word.toLowerCase())
    );
  };
}

/** Hides the values of secret parameters in text that holds a URL or a query string. */
export function scrubbed(text: string, isSecret: SecretTest): string {
  const hide = (_: string, name: string) => isSecret(name) ? `${name}=\0` : `${name}=`;
  if (!text.includes("=")) return text;
  // NUL marks where a value starts, so any that the text has is first set aside.
  return text.split("\0").map((part) =>
    part.replace(/(?<![\w.[\]-])([\w.[\]-]{1,80})=/g, hide).replace(/\0[^&\s]*/g, REDACTED)
  ).join("\0");
}
