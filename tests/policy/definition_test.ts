import { assertEquals, assertThrows } from "@std/assert";
import {
  allOf,
  createAuthz,
  definePolicy,
  inGroup,
  not,
  PosternError,
  resource,
  where,
} from "@postern/authz";
import { policyWith, ruled } from "../support/fixtures.ts";

Deno.test("a mistake in a policy is refused when it is defined", () => {
  const fielded = definePolicy({ resources: { note: resource({ fields: ["id", "author"] }) } });
  const mistakes = [
    [() => policyWith({ "product.veiw": () => true }), 'did you mean "product.view"?'],
    [() => policyWith({}, { baseline: { anyone: ["product.vie"] } }), "did you mean"],
    [() => policyWith({}, { baseline: { signedin: [] } }), 'did you mean "signedIn"?'],
    [() => policyWith({}, { universalRules: "false" }), "must be a boolean"],
    [() => not(where({ id: 1 }), where({ id: 2 })), "write not(anyOf(…))"],
    [() => policyWith({}, { logVerbosity: 3 }), "0, 1 or 2"],
    [() => policyWith({ "product.view": undefined }), "it is empty"],
    [() => policyWith({ "product.view": {} }), "it is empty"],
    [() => policyWith({ "product.view": true }), "Expected a condition"],
    [() => policyWith({ "product.view": { published: true } }), 'unknown key "published"'],
    [() => policyWith({ "product.view": { kind: "book" } }), "Unknown kind"],
    [
      () => policyWith({ "product.add": () => true }).rules({ "product.add": () => true }),
      "already",
    ],
    [() => fielded.rules({ "note.view": not(where({ autor: 1 })) }), 'did you mean "author"?'],
    [() => definePolicy({ resources: { "a.b": resource() } }), "without a dot"],
    [() => definePolicy({ resources: { a: {} } }), "resource()"],
    [() => resource().actions("deny"), "denials"],
    [() => policyWith({ "postern_group.view": () => true }), "take no rules"],
    [() => definePolicy({ resources: { postern_group: resource() } }), "Postern's own"],
    [() => where({ a: undefined }), "with undefined"],
    [() => where({ a: {} }), "with an object"],
    [() => where({ a: [1] }), "use { in"],
    [() => where({ a: { in: "ab" } }), "needs an array"],
    [() => where({ a: { get: 1 } }), 'unknown key "get"'],
    [() => where({ a: new Date(NaN) }), "invalid date"],
    [() => allOf({ published: true }), "Expected a condition"],
    [() => inGroup("sales", { role: undefined }), "Invalid role"],
    [() => createAuthz({ policy: {} }), "definePolicy()"],
  ];
  for (const [make, text] of mistakes) assertThrows(make, PosternError, text);
});

Deno.test("adding rules leaves the earlier policy as it was", () => {
  const open = policyWith({}, { baseline: { anyone: ["product.view"] } });
  const closed = open.rules({ "product.view": where({ published: true }) });
  const answers = [open, closed].map((policy) =>
    createAuthz({ policy }).for(null).canSync("product.view", {})
  );
  assertEquals(answers, [true, false]);
});

Deno.test("conditions compare as the manual says", () => {
  const noon = new Date("2026-01-01T12:00:00Z");
  // Each row: the test, the field's value, whether it matches, and whether its negation does.
  const cases = [
    [null, undefined, true, false],
    [{ ne: 1 }, null, true, false],
    [{ lt: 1 }, null, false, true],
    [noon, new Date(noon), true, false],
    [7, "7", true, false],
    ["7", 7n, true, false],
    [7, 7n, true, false],
    [7, "007", false, true],
    [0, "0.00", true, false],
    [{ ne: 1.5 }, "1.50", false, true],
    [{ gt: 9 }, "10", true, false],
    [{ gt: 2n ** 53n }, "9007199254740993", true, false],
    [(user) => user.missing, null, false, false],
    [{ ne: (user) => user.missing }, 1, false, false],
    [{ in: [] }, 1, false, true],
    [{ contains: "a" }, "abc", false, false],
    [true, 1, false, false],
    [{ lt: noon }, "2025-01-01", false, false],
    [{ lt: 1 }, NaN, false, false],
  ];
  for (const [test, field, ...expected] of cases) {
    const condition = where({ field: test });
    const access = ruled({ "product.view": condition, "product.sell": not(condition) }).for({
      id: 1,
    });
    const answers = ["product.view", "product.sell"].map((name) => access.canSync(name, { field }));
    assertEquals(answers, expected, Deno.inspect([test, field]));
  }
});

Deno.test("not can be passed to map", () => {
  const parts = [where({ id: 1 }), where({ id: 2 })];
  assertEquals(parts.map(not), parts.map((part) => not(part)));
});
