import type { ConsoleRequest } from "./console_request.ts";
import { assign, unassign } from "./pages/assignments.tsx";
import { catalogue, deleteLabel, editLabel, newLabel } from "./pages/catalogue.tsx";
import { newGrant, revokeGrant } from "./pages/grant_forms.tsx";
import { grantList, holders } from "./pages/grants.tsx";
import { deleteGroup, editGroup, moveGroup, newGroup } from "./pages/group_forms.tsx";
import { groupDetail, groupList } from "./pages/groups.tsx";
import { home, settings, stylesheet } from "./pages/home.tsx";
import { journal, journalEntry, journalExport, withJournal } from "./pages/journal.tsx";
import { deleteMember, editMember, memberDetail, memberList, newMember } from "./pages/members.tsx";
import { deleteMembership, editMembership, newMembership } from "./pages/memberships.tsx";
import { seals } from "./pages/seals.tsx";
import { why } from "./pages/why.tsx";

export interface Route {
  readonly methods: string[];
  readonly path: string;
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
  view("/members/view", memberDetail, "profile.view"),
  form("/members/new", newMember, "profile.add"),
  form("/members/edit", editMember, "profile.view"),
  form("/members/delete", deleteMember, "profile.delete"),

  view("/grants", grantList, "grant.view"),
  view("/grants/holders", holders, "grant.view"),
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
