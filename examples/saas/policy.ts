import {
  allOf,
  anyOf,
  definePolicy,
  granted,
  hasRole,
  parent,
  resource,
  userType,
  where,
} from "@postern/authz";
import type { Org, Project, Task } from "./db/schema.ts";

export interface User {
  readonly id: string;
  readonly label: string;
  readonly superuser: boolean;
  /** The rows of better-auth's `member` table. */
  readonly memberships: readonly { readonly organizationId: string; readonly role: string }[];
  /** Set if the request came with an API key. */
  readonly scopes?: string[];
}

/** What each kind of API key may do at most. It never does more than its owner may. */
export const KEY_SCOPES = {
  "read-only": ["*.view"],
  "read-write": ["*.view", "project.*", "task.*"],
};

/** A private project is for admins, and for those who have a role on that very project. */
const open = anyOf(where({ private: false }), granted(), hasRole("admin"));
const inVisibleProject = parent("project", "project.view");

export const policy = definePolicy({
  user: userType<User>({
    roles: (user) => user.memberships.map((m) => ({ role: m.role, on: { org: m.organizationId } })),
    scopes: (user) => user.scopes,
  }),
  resources: {
    org: resource<Org>({ label: (org) => org.name }).actions("invite", "audit"),
    project: resource<Project>({ parents: { org: "orgId" }, label: (project) => project.name })
      .actions("share", "budget")
      .restrict({ budget: { view: "budget", change: "budget" }, private: { change: "share" } }),
    task: resource<Task>({ parents: { project: "projectId" }, label: (task) => task.title }),
  },
  roles: {
    viewer: ["org.view", "project.view", "task.view"],
    member: ["viewer", "project.add", "project.change", "task.add", "task.change", "task.delete"],
    admin: [
      "member",
      "org.invite",
      "org.audit",
      "project.share",
      "project.budget",
      "project.delete",
    ],
    owner: ["admin", "org.change", "org.delete"],
  },
  baseline: { signedIn: ["org.add"] },
}).rules({
  "org.add": allOf(),
  // The history names private projects, so no custom role opens it to someone who may not see them.
  "org.audit": hasRole("admin"),
  "project.view": open,
  "project.change": open,
  "project.delete": open,
  "project.share": open,
  "project.budget": open,
  "task.view": inVisibleProject,
  "task.add": inVisibleProject,
  "task.change": inVisibleProject,
  "task.delete": inVisibleProject,
});
