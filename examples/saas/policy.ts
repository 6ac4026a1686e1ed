import { allOf, definePolicy, hasRole, resource, userType } from "@postern/authz";
import type { AuthUser } from "@postern/authz/better-auth";
import type { Invitation, Member, Org, Project, Task } from "./db/schema.ts";

/** What each kind of API key may do at most. It never does more than its owner may. */
export const KEY_SCOPES = {
  "read-only": ["*.view"],
  "read-write": ["*.view", "project.*", "task.*"],
};

export const policy = definePolicy({
  user: userType<AuthUser & { superuser: boolean }>({ scopes: (user) => user.scopes }),
  tenant: "org",
  resources: {
    org: resource<Org>({ label: (org) => org.name }).actions("invite", "audit"),
    membership: resource<Member>({ parents: { org: "organizationId" } }),
    invitation: resource<Invitation>({ parents: { org: "organizationId" }, label: (i) => i.email }),
    project: resource<Project>({ parents: { org: "orgId" }, label: (project) => project.name })
      .actions("share", "budget")
      .closed({ when: { private: true }, except: ["admin"], change: "share" })
      .restrict({ budget: { view: "budget", change: "budget" }, private: { change: "share" } }),
    task: resource<Task>({ parents: { project: "projectId" }, label: (task) => task.title })
      .actions("assign")
      .restrict({ assigneeId: { change: "assign" } }),
  },
  roles: {
    viewer: ["org.view", "membership.view", "project.view", "task.view"],
    assignee: ["task.view", "task.change"],
    member: [
      "viewer",
      "project.add",
      "project.change",
      "task.add",
      "task.change",
      "task.assign",
      "task.delete",
    ],
    admin: [
      "member",
      "org.invite",
      "org.audit",
      "invitation.view",
      "membership.add",
      "membership.change",
      "membership.delete",
      "project.share",
      "project.budget",
      "project.delete",
    ],
    owner: { gives: ["admin", "org.change", "org.delete"], keepOne: true },
  },
  baseline: { signedIn: ["org.add"] },
}).rolesFrom(
  { resource: "membership", user: "userId", role: { field: "role", separator: "," }, on: "org" },
  { resource: "task", user: "assigneeId", role: "assignee", onlyWith: "viewer" },
).rules({
  "org.add": allOf(),
  // The history names every project, so no custom role opens it.
  "org.audit": hasRole("admin"),
});
