import { PermissionDenied, type ResourceDescription } from "../../mod.ts";
import type { ConsoleRequest } from "./console_request.ts";

export interface Section {
  readonly path: string;
  readonly title: string;
  readonly about: string;
}

const section = (path: string, title: string, about: string): Section => ({ path, title, about });

export const MEMBERS: Section = section(
  "/members",
  "People",
  "What each person can do, and offboarding.",
);
export const OBJECTS: Section = section(
  "/objects",
  "Objects",
  "Who has access to one thing, and sharing it.",
);
export const GROUPS: Section = section(
  "/groups",
  "Groups",
  "The tree of groups, with their members and grants.",
);
export const ROLES: Section = section("/roles", "Roles", "What each role gives, and custom roles.");
export const GRANTS: Section = section(
  "/grants",
  "Grants",
  "What was granted to whom, and who can do something.",
);
export const WHY: Section = section("/why", "Why?", "One decision, step by step.");
export const JOURNAL: Section = section(
  "/journal",
  "Journal",
  "Who did what, and proof that nobody edited it.",
);
export const CATALOGUE: Section = section(
  "/catalogue",
  "Catalogue",
  "Labels for group types, entities and the roles in groups.",
);
export const TENANT_PEOPLE: Section = section("/people", "People", "");
export const TENANT_HISTORY: Section = section("/journal", "History", "");

/** The sections that the user may open. */
export async function sectionsFor(request: ConsoleRequest): Promise<Section[]> {
  const { tenant, words, rights } = request;
  const isBeneath = ({ ancestors }: ResourceDescription) =>
    ancestors.includes(tenant!.object.resource);
  const open: [Section, boolean][] = tenant
    ? [
      [TENANT_PEOPLE, rights.see],
      [OBJECTS, rights.see && words.own.some(isBeneath)],
      [ROLES, rights.see || rights.roles],
      [WHY, rights.see && request.findsUsers],
      [TENANT_HISTORY, tenant.areas.includes("history")],
    ]
    : [
      [MEMBERS, rights.people],
      [OBJECTS, rights.see],
      [GROUPS, request.has("group.view") || (await request.roots()).length > 0],
      [ROLES, rights.see && words.usesRoles],
      [GRANTS, rights.see],
      [WHY, request.has("why.view")],
      [JOURNAL, request.has("journal.view")],
      [CATALOGUE, request.has("catalogue.view")],
    ];
  return open.flatMap(([one, isOpen]) => isOpen ? one : []);
}

/** Refuses a user for whom the console has nothing. */
export async function needBusiness(request: ConsoleRequest): Promise<void> {
  if ((await sectionsFor(request)).length > 0 || (await request.tenants()).length > 0) return;
  throw new PermissionDenied("The user may open no section of the console.", {
    permission: "postern_group.view",
  });
}
