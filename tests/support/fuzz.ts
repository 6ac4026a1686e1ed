// Seeded fast-check properties, and text that is likely to trip a parser.
import * as fc from "fast-check";

const PIECES = [
  ..."\0\t\r\n '\"\\/%;=&+-.,:_*{}[]<>~$#?",
  ...["\ud800", "\udfff", "\ufeff", "\u202e", "😀", "İ", "٣", "１", "%00", "%ff", "%E0%A4%A"],
  ...["0", "1", "7", "1e999", "-0", "9223372036854775808", "NaN", "Infinity", "null", "true"],
  ...["2026-02-30", "2026-11-01", "T", "01:30", "Z", "0000", "275760", "__proto__", "constructor"],
  "x".repeat(300),
];

export const text = fc.oneof(
  fc.array(fc.constantFrom(...PIECES), { maxLength: 6 }).map((pieces) => pieces.join("")),
  fc.constantFrom(...PIECES),
  fc.string({ unit: "binary" }),
);

/** What a header can carry. */
export const headerText = fc.string({
  unit: fc.integer({ min: 32, max: 255 }).map((code) => String.fromCharCode(code)),
  maxLength: 120,
});

/** `original` with a stretch of it replaced. It may come out the same. */
export function damaged(original, insert = headerText) {
  return fc.tuple(fc.nat(original.length), fc.nat(3), fc.oneof(fc.constant(""), insert))
    .map(([at, cut, put]) => original.slice(0, at) + put + original.slice(at + cut));
}

export function forAll(arbitraries, holds, numRuns = 300) {
  const property = fc.asyncProperty(
    ...arbitraries,
    async (...values) => void await holds(...values),
  );
  return fc.assert(property, { seed: 20_26, numRuns });
}
