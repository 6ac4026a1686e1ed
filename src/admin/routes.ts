import { type Address, type ConsoleRequest, TENANT_PATH } from "./console_request.ts";
import { assign, unassign } from "./pages/assignments.tsx";
import { catalogue, deleteLabel, editLabel, newLabel } from "./pages/catalogue.tsx";
import { giveRole } from "./pages/give_role.tsx";
import { newGrant, revokeGrant } from "./pages/grant_forms.tsx";
import { grantList } from "./pages/grants.tsx";
import { deleteGroup, editGroup, moveGroup, newGroup } from "./pages/group_forms.tsx";
import { groupDetail, groupList } from "./pages/groups.tsx";
import { home, settings, stylesheet, tenantHome } from "./pages/home.tsx";
import { journal, withJournal } from "./pages/journal.tsx";
import { journalEntry } from "./pages/journal_entry.tsx";
import { journalExport } from "./pages/journal_export.ts";
import { editMember, memberList, newMember } from "./pages/members.tsx";
import { deleteMembership, editMembership, newMembership } from "./pages/memberships.tsx";
import { objectDetail, objectList } from "./pages/objects.tsx";
import { offboard } from "./pages/offboarding.tsx";
import { personPage } from "./pages/person.tsx";
import { deleteRole, editRole, newRole, roleTable } from "./pages/roles.tsx";
import { seals } from "./pages/seals.tsx";
import { searchAll } from "./pages/search.tsx";
import { holders } from "./pages/who_can.tsx";
import { why } from "./pages/why.tsx";
import type { Area } from "./tenants.ts";

export interface Route extends Address {
  readonly methods: string[];
  /** What the user must hold everywhere. A page without it authorizes by the group that it is about. */
  readonly permission: string | undefined;
  /** Whether a form that is sent twice is handled twice. */
  readonly repeats?: boolean;
  readonly page: (request: ConsoleRequest) => Promise<Response>;
}

const route =
  (methods: string[]) => (path: string, page: Route["page"], permission?: string): Route => ({
    methods,
    path,
    page,
    permission: permission && `postern_${permission}`,
  });
const view = route(["GET"]);
const form = route(["GET", "POST"]);

export const ROUTES: readonly Route[] = [
  view("/", home),
  view("/style.css", stylesheet),
  // Settings live in a cookie, which the browser may take only from the last response.
  { ...form("/settings", settings), repeats: true },

  view("/search", searchAll),
  view("/objects", objectList, "grant.view"),
  form("/objects/view", objectDetail, "grant.view"),
  view("/roles", roleTable, "grant.view"),
  form("/roles/new", newRole, "grant.view"),
  form("/roles/edit", editRole, "grant.view"),
  form("/roles/delete", deleteRole, "grant.view"),

  view("/groups", groupList),
  view("/groups/view", groupDetail),
  form("/groups/new", newGroup),
  form("/groups/edit", editGroup),
  form("/groups/move", moveGroup),
  form("/groups/delete", deleteGroup),
  form("/memberships/new", newMembership),
  form("/memberships/edit", editMembership),
  form("/memberships/delete", deleteMembership),

  view("/members", memberList, "profile.view"),
  view("/members/view", personPage, "profile.view"),
  form("/members/new", newMember, "profile.add"),
  form("/members/edit", editMember, "profile.view"),
  form("/members/delete", offboard, "profile.delete"),

  view("/grants", grantList, "grant.view"),
  view("/grants/holders", holders, "grant.view"),
  form("/grants/role", giveRole),
  form("/grants/new", newGrant),
  form("/grants/revoke", revokeGrant),
  form("/grants/assign", assign),
  form("/grants/unassign", unassign),

  view("/catalogue", catalogue, "catalogue.view"),
  form("/catalogue/new", newLabel, "catalogue.add"),
  form("/catalogue/edit", editLabel, "catalogue.change"),
  form("/catalogue/delete", deleteLabel, "catalogue.delete"),

  view("/why", why, "why.view"),
  view("/journal", withJournal(journal), "journal.view"),
  view("/journal/entry", withJournal(journalEntry), "journal.view"),
  view("/journal/export", withJournal(journalExport), "journal.view"),
  form("/journal/seals", withJournal(seals), "journal.view"),
];

const inTenant = (route: Route, ...areas: Area[]): Route => ({
  ...route,
  path: TENANT_PATH + route.path,
  areas,
});

export const TENANT_ROUTES: readonly Route[] = [
  inTenant(view("", tenantHome)),
  inTenant(view("/style.css", stylesheet)),
  inTenant({ ...form("/settings", settings), repeats: true }),
  inTenant(form("/people", objectDetail), "people"),
  inTenant(view("/search", searchAll), "people"),
  inTenant(view("/objects", objectList), "people"),
  inTenant(form("/objects/view", objectDetail), "people"),
  inTenant(view("/members/view", personPage), "people"),
  inTenant(form("/members/delete", offboard), "people"),
  inTenant(view("/why", why), "people"),
  inTenant(view("/roles", roleTable), "people", "roles"),
  inTenant(form("/roles/new", newRole), "roles"),
  inTenant(form("/roles/edit", editRole), "roles"),
  inTenant(form("/roles/delete", deleteRole), "roles"),
  inTenant(view("/journal", withJournal(journal)), "history"),
  inTenant(view("/journal/export", withJournal(journalExport)), "history"),
];
