import { REDACTED } from "../support/mod.ts";

/** Whether a field or a parameter of this name must be kept out of the journal. */
export type SecretTest = (name: string) => boolean;

function anyOf(...patterns: RegExp[]): string {
  return `(?:${patterns.map(({ source }) => source).join("|")})`;
}

/** Too long to be part of an innocent name. */
const ANYWHERE = new RegExp(anyOf(
  /pass(word|wd|phrase|code|hash)|token|secret|cookie|authorization|credential|session/,
  /(api|access)key|mnemonic|(seed|recovery)phrase|connectionstring|securityanswer/,
));

/** Secret as a word of a name: `pw` is in `pwHash`, and not in `upward`. */
const AS_WORD = new RegExp(`^${
  anyOf(
    /pass|passw|pswd?|pin|[th]?otp|jwt|[cx]srf|signature|hmac|psk|creds|cv[vc]|[bs]crypt/,
    /(old|new|user|admin|db|hashed)?pwd?(hash|salt|digest)?/,
    /keyid|(?!mon|don|tur|hoc|joc|whis).*keys?/,
  )
}$`);

/** Secret as the last words of a name: `userSalt` is a salt, and `saltGrams` is not. */
const AT_END = new RegExp(`^${
  anyOf(
    /salt(ed)?(hash|hex|base)?|bearer|dsn|(php)?sessid|(creditcard|card|cc)number/,
    /(recovery|backup|reset|verification|security|auth|access|mfa|fa|onetime)codes?(hash)?/,
    /(database|db|postgres|redis|mongo|mongodb)ur[il]/,
  )
}$`);

/** Secret only as the whole name. */
const ALONE = /^(auth|basicauth|pepper)$/;

const BETWEEN_WORDS = /[^\p{L}]+|(?<=\p{Ll})(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/u;

function squashed(name: string): string {
  return name.slice(0, 200).normalize("NFKC").toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
}

export function secretTest(extra: readonly string[]): SecretTest {
  const named = new Set(extra.map(squashed).filter(Boolean));
  return (name) => {
    const whole = squashed(name);
    if (named.has(whole) || ANYWHERE.test(whole) || ALONE.test(whole)) return true;
    const words = name.slice(0, 200).split(BETWEEN_WORDS).map(squashed).filter(Boolean);
    // Any run of words can be a listed name, as in `customer_ssn` and `user[cardNumber]`.
    return words.some((word, from) =>
      AS_WORD.test(word) || AT_END.test(words.slice(from).join("")) ||
      (named.size > 0 &&
        words.some((_, to) => to >= from && named.has(words.slice(from, to + 1).join(""))))
    );
  };
}

/** Most hashes are of content. One that is kept beside a salt is of a password. */
export function isSaltedHash(holder: object, name: string): boolean {
  return /^(hash|hashed|digest)$/i.test(name) && ("salt" in holder || "Salt" in holder);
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
