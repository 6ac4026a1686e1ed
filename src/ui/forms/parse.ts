/* Reads what people type. Whatever could mean two things is refused, never guessed. */
import { isStorable, trimmed } from "../../support/mod.ts";

/** A message for the person who typed the value. */
export class Refusal {
  readonly message: string;

  constructor(message: string) {
    this.message = message;
  }
}

export function checkCharacters(text: string): Refusal | undefined {
  if (!isStorable(text)) return new Refusal("Remove the NUL or broken character from this text.");
  // Normalizing a run of marks takes time that grows with its square.
  if (/\p{M}{32}/u.test(text)) return new Refusal("This text has too many accents on one letter.");
  if (text.includes("\ufffd")) {
    return new Refusal("This text was not sent as UTF-8. Type it again.");
  }
}

/** Digits of any script as 0 to 9. Each script's digits are a run of ten code points. */
export function withPlainDigits(text: string): string {
  return trimmed(text).normalize("NFC").replace(/\p{Nd}/gu, (digit) => {
    const code = digit.codePointAt(0)!;
    let first = code;
    while (/\p{Nd}/u.test(String.fromCodePoint(first - 1))) first--;
    return `${(code - first) % 10}`;
  }).replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize("NFKC")).replace(
    /[\u2212\u2010-\u2013]/g,
    "-",
  )
    .replaceAll("\u066b", ".").replace(/[\s\u066c]/g, " ");
}

/** The ways to write a number's digits: each pattern gives the whole part and the fraction. */
const NOTATIONS = [
  /^(\d*)(?:[.,](\d*))?$/,
  /^([1-9]\d{0,2}(?:[ '’]\d{3})+)(?:[.,](\d+))?$/,
  /^([1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.(\d+))?$/,
  /^([1-9]\d{0,2}(?:\.\d{3})+)(?:,(\d+))?$/,
];

/** The number in JavaScript's notation. */
export function parseDecimal(given: string, whole: boolean): string | Refusal {
  const text = given.length > 400 ? "" : withPlainDigits(given);
  const [, sign, digits, exponent = ""] = /^([+-]?)(.*?)(e[+-]?\d+)?$/is.exec(text)!;
  // Where only whole numbers are taken, nobody means three decimals by a comma.
  if (!whole && /^[1-9]\d{0,2},\d{3}$/.test(digits!)) {
    return new Refusal(
      `The comma in ${digits} could mark thousands or decimals. ` +
        `Write ${digits!.replace(",", "")} or ${digits!.replace(",", ".")}.`,
    );
  }
  if (whole && /^[1-9]\d{0,2}\.\d{3}$/.test(digits!)) {
    return new Refusal(
      `The point in ${digits} could mark thousands or decimals. ` +
        `Write a whole number, such as ${digits!.replace(".", "")}.`,
    );
  }
  const plain = digits!.replace(/^([1-9]\d{0,2}),(\d{3})$/, "$1$2");
  const match = /\d/.test(plain) && NOTATIONS.map((notation) => notation.exec(plain)).find(Boolean);
  if (!match) return new Refusal("Enter a number, using only digits and a decimal point.");
  return `${sign}${match[1]!.replace(/\D/g, "")}${match[2] ? `.${match[2]}` : ""}${exponent}`;
}

export function parseNumber(text: string, whole: boolean): number | Refusal {
  const decimal = parseDecimal(text, whole);
  if (decimal instanceof Refusal) return decimal;
  const number = Number(decimal);
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER) return number + 0;
  return new Refusal("This number is too large to be kept exactly.");
}

export function parseBigint(text: string): bigint | Refusal {
  const decimal = parseDecimal(text, true);
  if (decimal instanceof Refusal) return decimal;
  return /^[+-]?\d+$/.test(decimal) ? BigInt(decimal) : new Refusal("Enter a whole number.");
}

export function parseBoolean(text: string): boolean | Refusal {
  if (/^(on|true|yes|1)$/i.test(trimmed(text))) return true;
  return /^(off|false|no|0|)$/i.test(trimmed(text)) ? false : new Refusal("Answer yes or no.");
}
