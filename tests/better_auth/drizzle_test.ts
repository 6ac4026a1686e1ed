import { createAuthz, definePolicy, resource } from "@postern/authz";
import { createAuthBridge } from "@postern/authz/better-auth";
import { drizzleRows, drizzleStore } from "@postern/authz/drizzle";
import { assert, assertEquals, assertRejects } from "@std/assert";
import { betterAuth } from "better-auth";
import { drizzleAdapter } from "better-auth/adapters/drizzle";
import { isAPIError } from "better-auth/api";
import { organization } from "better-auth/plugins";
import * as schema from "../../examples/saas/db/schema.ts";
import { openDatabase } from "../../examples/saas/local.ts";
import { MEMBERS } from "../support/better_auth.ts";

Deno.test("it works on Drizzle's tables, and its refusals pass for better-auth's own", async () => {
  const db = await openDatabase(":memory:");
  const policy = definePolicy({
    tenant: "org",
    resources: { org: resource(), membership: resource({ parents: { org: "organizationId" } }) },
    baseline: { signedIn: ["org.add"] },
    roles: { member: ["org.view"], owner: ["member", "membership.add", "membership.delete"] },
  }).rolesFrom(MEMBERS);
  const rows = drizzleRows(db, { org: schema.organization, membership: schema.member });
  const authz = createAuthz({ policy, rows, store: drizzleStore(db), journal: {} });
  const { api } = betterAuth({
    baseURL: "http://localhost",
    database: drizzleAdapter(db, { provider: "sqlite" }),
    emailAndPassword: { enabled: true, password: { hash: (text) => text } },
    plugins: [createAuthBridge({ authz }).plugin(organization())],
  });
  const [owner, recruit] = await Promise.all(["owner", "recruit"].map(async (name) => {
    const body = { name, email: `${name}@example.com`, password: "a long password" };
    const { headers, response } = await api.signUpEmail({ body, returnHeaders: true });
    return { ...response.user, headers: { cookie: headers.get("set-cookie") } };
  }));
  const { headers } = owner;
  const { id: org } = await api.createOrganization({ headers, body: { name: "A", slug: "a" } });
  const { id } = await api.createInvitation({
    headers,
    body: { email: recruit.email, role: "member" },
  });
  await api.acceptInvitation({ headers: recruit.headers, body: { invitationId: id } });
  await authz.grant({ to: { user: recruit.id }, roles: ["member"], on: { org } });
  await api.removeMember({ headers, body: { memberIdOrEmail: recruit.email } });
  assertEquals((await authz.grants({ user: recruit.id })).items, []);
  const deletion = () => api.deleteOrganization({ headers, body: { organizationId: org } });
  assert(isAPIError(await assertRejects(deletion)));
  db.$client.close();
});
