import { definePolicy, resource, where } from "@postern/authz";

type Member = { id: string; organizationId: string; userId: string; role: string };
type Project = { id: string; orgId: string; private: boolean; leadId: string | null };

const resources = {
  org: resource<{ id: string }>(),
  membership: resource<Member>({ parents: { org: "organizationId" } }),
  project: resource<Project>({ parents: { org: { field: "orgId", move: "change" } } })
    .closed({ when: { private: true }, except: ["admin"] }),
};
const policy = definePolicy({
  tenant: "org",
  resources,
  roles: { viewer: ["project.view"], admin: ["viewer", "project.change"] },
});

policy.rolesFrom(
  { resource: "membership", user: "userId", role: { field: "role", separator: "," }, on: "org" },
  { resource: "project", user: "leadId", role: "admin", onlyWith: "viewer" },
).rules({ "project.*": where({ private: false }) }).rolesFrom();

// @ts-expect-error: "membershp"
policy.rolesFrom({ resource: "membershp", user: "userId", role: "admin" });
// @ts-expect-error: "userID"
policy.rolesFrom({ resource: "membership", user: "userID", role: "admin" });
// @ts-expect-error: "admn"
policy.rolesFrom({ resource: "membership", user: "userId", role: "admn" });
// @ts-expect-error: "rol"
policy.rolesFrom({ resource: "membership", user: "userId", role: { field: "rol" } });
// @ts-expect-error: "orgs"
policy.rolesFrom({ resource: "membership", user: "userId", role: "admin", on: "orgs" });
// @ts-expect-error: "project.chnge"
policy.rolesFrom({ resource: "project", user: "leadId", role: "admin", givenBy: "project.chnge" });
// @ts-expect-error: "projet.*"
policy.rules({ "projet.*": () => true });
// @ts-expect-error: "project.veiw"
policy.rules({ "project.veiw": () => true });
// @ts-expect-error: "privat"
resource<Project>().closed({ when: { privat: true } });
// @ts-expect-error: "organisation"
definePolicy({ tenant: "organisation", resources });
// @ts-expect-error: "project.veiw"
definePolicy({ resources, roles: { viewer: ["project.veiw"] } });
// @ts-expect-error: "watcher"
definePolicy({ resources, roles: { viewer: ["project.view"], admin: ["watcher"] } });
