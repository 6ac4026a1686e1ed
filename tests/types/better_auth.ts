import { createAuthz, definePolicy, resource, userType } from "@postern/authz";
import { type AuthUser, createAuthBridge } from "@postern/authz/better-auth";

const resources = { org: resource<{ id: string }>() };
const plain = createAuthz({ policy: definePolicy({ resources }) });
const withPlan = createAuthz({
  policy: definePolicy({ user: userType<AuthUser & { plan: string }>(), resources }),
});

createAuthBridge({ authz: plain });
createAuthBridge({ authz: withPlan, user: (row) => ({ plan: String(row.plan) }) });
// @ts-expect-error: better-auth does not know a user's plan
createAuthBridge({ authz: withPlan });
// @ts-expect-error: nor does this
createAuthBridge({ authz: withPlan, user: () => ({}) });
// @ts-expect-error: no such resource
createAuthBridge({ authz: plain, resources: { member: "seat" } });
