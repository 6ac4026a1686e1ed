import type { Fault } from "../../records/mod.ts";

/**
 * Words for people in place of a library's own, which are for programmers and quote the value,
 * passwords too. A message given in the schema wins over these.
 */
export function messageFor({ type, input, requirement }: Fault): string {
  const limit = requirement instanceof Date
    ? `${requirement.toISOString().slice(0, 16).replace("T", " ")} UTC`.replace(" 00:00 UTC", "")
    : requirement;
  const amount = (words: string) =>
    Array.isArray(input) ? `Choose ${words} ${limit}.` : `Enter ${words} ${limit} characters.`;
  switch (type) {
    case "min_length":
      return amount("at least");
    case "max_length":
      return amount("at most");
    case "length":
      return amount("exactly");
    case "max_bytes":
      return `This is over the limit of ${limit} bytes.`;
    case "min_value":
      return input instanceof Date ? `Enter ${limit} or later.` : `Enter ${limit} or more.`;
    case "max_value":
      return input instanceof Date ? `Enter ${limit} or earlier.` : `Enter ${limit} or less.`;
    case "gt_value":
      return `Enter more than ${limit}.`;
    case "lt_value":
      return `Enter less than ${limit}.`;
    case "multiple_of":
      return `Enter a multiple of ${limit}.`;
    case "integer":
    case "safe_integer":
      return "Enter a whole number.";
    case "email":
    case "rfc_email":
      return "Enter an email address, such as name@example.com.";
    case "url":
      return "Enter a full web address, such as https://example.com.";
    default:
      return "Enter a valid value.";
  }
}
