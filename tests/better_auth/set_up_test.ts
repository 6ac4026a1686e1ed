import { apiKey } from "@better-auth/api-key";
import { createAuthz, definePolicy, memoryRows } from "@postern/authz";
import { createAuthBridge } from "@postern/authz/better-auth";
import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { admin, organization } from "better-auth/plugins";
import { ADMIN_WRITES } from "../../src/better_auth/accounts.ts";
import { TREATMENTS } from "../../src/better_auth/endpoints.ts";
import { DEFINITION, MEMBERS, policy } from "../support/better_auth.ts";

const rows = memoryRows({ org: [], membership: [], team: [], seat: [] });
const bridgeOf = (options) =>
  createAuthBridge({ authz: createAuthz({ policy, rows, ...options }) });
const policyWith = (changes, entry = MEMBERS) => ({
  policy: definePolicy({ ...DEFINITION, ...changes }).rolesFrom(entry),
});

Deno.test("every endpoint of the organization and admin plugins has been decided on", () => {
  const { endpoints } = organization({ teams: { enabled: true } });
  assertEquals(Object.keys(endpoints).sort(), Object.keys(TREATMENTS).sort());
  const reads = ["get-user", "list-users", "list-user-sessions", "has-permission"];
  assertEquals(
    Object.values(admin().endpoints).map(({ path }) => path).sort(),
    [...Object.keys(ADMIN_WRITES), ...reads.map((name) => `/admin/${name}`)].sort(),
  );
});

Deno.test("an organisation endpoint of a later release is refused", async () => {
  const plugin = organization();
  plugin.endpoints.transfer = () => Promise.resolve({ response: "done" });
  await assertRejects(() => bridgeOf().plugin(plugin).endpoints.transfer({}), Error, "transfer");
});

Deno.test("a policy or a plugin that does not fit is an error at set-up", () => {
  for (
    const [options, settings, text] of [
      [policyWith({ tenant: undefined }), {}, '"tenant"'],
      [policyWith({}, { ...MEMBERS, role: "member" }), {}, "rolesFrom"],
      [policyWith({}, { ...MEMBERS, role: { field: "role" } }), {}, "separator"],
      [{ rows: memoryRows({ membership: [] }) }, {}, '"rows" that have "org"'],
      [{}, { creatorRole: "founder" }, "founder"],
      [{}, { dynamicAccessControl: { enabled: true } }, "dynamicAccessControl"],
    ]
  ) assertThrows(() => bridgeOf(options).plugin(organization(settings)), Error, text);

  const plain = policyWith({ user: undefined });
  for (
    const [options, plugin, text] of [
      [{}, organization(), "bridge.plugin"],
      [{}, apiKey({ enableSessionForAPIKeys: true }), "enableSessionForAPIKeys"],
      [plain, apiKey(), "scopes"],
      [plain, admin(), "impersonator"],
    ]
  ) assertThrows(() => bridgeOf(options).user({ options: { plugins: [plugin] } }), Error, text);
});
