// Stands in for @std/assert, for the functions that the tests use, where JSR cannot be reached.
import { deepStrictEqual, fail, notDeepStrictEqual, ok } from "node:assert";

export function assert(value, message = "Expected a truthy value") {
  ok(value, message);
}

export function assertEquals(actual, expected, message?) {
  try {
    deepStrictEqual(actual, expected);
  } catch (error) {
    if (message) error.message = `${message}\n${error.message}`;
    throw error;
  }
}

export function assertNotEquals(actual, expected) {
  notDeepStrictEqual(actual, expected);
}

export function assertStringIncludes(actual, expected) {
  ok(actual.includes(expected), `Expected ${JSON.stringify(actual)} to contain "${expected}"`);
}

export function assertMatch(actual, pattern) {
  ok(pattern.test(actual), `Expected ${JSON.stringify(actual)} to match ${pattern}`);
}

function checked(error, type, text) {
  if (type) ok(error instanceof type, `Expected a ${type.name}, got ${error?.stack ?? error}`);
  if (text) assertStringIncludes(error.message, text);
  return error;
}

export function assertThrows(run, type?, text?) {
  try {
    run();
  } catch (error) {
    return checked(error, type, text);
  }
  fail("Expected the function to throw");
}

export async function assertRejects(run, type?, text?) {
  // As in @std/assert, throwing before a promise is returned fails the test.
  const promise = run();
  try {
    await promise;
  } catch (error) {
    return checked(error, type, text);
  }
  fail("Expected the function to reject");
}
