import { assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import {
  allOf,
  anyOf,
  createAuthz,
  granted,
  memoryStore,
  not,
  PermissionDenied,
  where,
} from "@postern/authz";
import { policyWith, ruled } from "../support/fixtures.ts";

const rules = {
  "product.view": allOf(
    where({ tenant: (user) => user.tenant }),
    anyOf(where({ published: true }), granted()),
  ),
};
const why = (user, object) => ruled(rules).for(user).explain("product.view", object);

Deno.test("explain names the step that decided", async () => {
  const users = [{ id: 1, active: false }, { id: 1, superuser: true }, null, { id: 1 }];
  const steps = await Promise.all(users.map(async (user) => (await why(user, { id: 1 })).step));
  assertEquals(steps, ["inactive", "superuser", "not-held", "rule"]);
  assertEquals((await ruled(rules).for({ id: 1 }).explain("product.view")).step, "held");
});

Deno.test("explain quotes the condition that failed, and skips what did not matter", async () => {
  const { reason, rule } = await why({ id: 1, tenant: "acme" }, { id: 7, tenant: "globex" });
  assertEquals(
    reason,
    `The user holds "product.view" through the policy's baseline, but its rule denies this: ` +
      `tenant must be "acme" (from the user) (it is "globex").`,
  );
  assertEquals(rule.parts.map((part) => part.result), ["failed", "skipped"]);
});

Deno.test("explain lists every alternative that failed", async () => {
  const { reason } = await why({ id: 1, tenant: "a" }, { id: 7, tenant: "a", published: false });
  assertStringIncludes(
    reason,
    "published must be true (it is false); the user must have a grant on this object (there is none)",
  );
});

Deno.test("explain says when a value is unknown or of another kind", async () => {
  assertStringIncludes((await why({ id: 1 }, { id: 7 })).reason, "the user has no such value");
  const access = ruled({ "product.view": not(where({ archived: true })) }).for({ id: 1 });
  const { allowed, reason } = await access.explain("product.view", { archived: 1 });
  assertEquals(allowed, false);
  assertStringIncludes(reason, "archived must not be true (it is 1, a different kind of value)");
});

Deno.test("explain gives the grant, the group and the path through the tree", async () => {
  const authz = createAuthz({ policy: policyWith(), store: memoryStore() });
  await authz.groups.create({ id: "acme", name: "Acme" });
  await authz.groups.create({ id: "sales", name: "Sales", parent: "acme" });
  await authz.groups.create({ id: "north", name: "North", parent: "sales" });
  await authz.groups.addMember("north", 1, { roles: ["lead"] });
  const to = { group: "acme", reach: "downstream", role: "lead" };
  await authz.grant({ to, permissions: ["product.view"], object: 7 });
  const { held, reason } = await authz.for({ id: 1 }).explain("product.view", { id: 7 });
  assertEquals(held, {
    through: "grant",
    grant: { to, permission: "product.view", object: "7", expiresAt: null, assignedTo: null },
    group: "north",
    path: ["acme", "sales", "north"],
  });
  assertStringIncludes(reason, `("acme" → "sales" → "north"), as "lead"`);
});

Deno.test("PermissionDenied carries the grounds, and its response does not", async () => {
  const access = ruled({ "product.view": (_, { log }) => (log("Embargoed"), false) }).for({
    id: 1,
  });
  const denied = await assertRejects(() => access.assert("product.view", {}), PermissionDenied);
  assertEquals([denied.permission, denied.log], ["product.view", ["Embargoed"]]);
  assertStringIncludes(denied.reason, "Embargoed");
  assertEquals(denied.message, "Permission denied: product.view");
  assertEquals(await denied.getResponse().json(), {
    error: "forbidden",
    permission: "product.view",
  });
  await access.assert("product.change", {});
});
