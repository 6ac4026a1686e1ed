import type { ConsoleRequest } from "./console_request.ts";

export interface Section {
  readonly path: string;
  readonly title: string;
  readonly about: string;
  readonly permission: string;
}

const section = (path: string, title: string, resource: string, about: string): Section => ({
  path,
  title,
  about,
  permission: `postern_${resource}.view`,
});

export const GROUPS: Section = section(
  "/groups",
  "Groups",
  "group",
  "The tree of groups, with their members and grants.",
);
export const MEMBERS: Section = section(
  "/members",
  "Members",
  "profile",
  "People, with their groups and their own grants.",
);
export const GRANTS: Section = section(
  "/grants",
  "Grants",
  "grant",
  "What was granted to whom, and who holds a permission.",
);
export const WHY: Section = section("/why", "Why?", "why", "One decision, step by step.");
export const JOURNAL: Section = section(
  "/journal",
  "Journal",
  "journal",
  "Who did what, and proof that nobody edited it.",
);
export const CATALOGUE: Section = section(
  "/catalogue",
  "Catalogue",
  "catalogue",
  "Labels for group types, entities and roles.",
);

/** The sections that the user may open. */
export async function sectionsFor(request: ConsoleRequest): Promise<Section[]> {
  const all = [GROUPS, MEMBERS, GRANTS, WHY, JOURNAL, CATALOGUE];
  const open = await Promise.all(
    all.map(async (one) =>
      await request.may(one.permission) || (one === GROUPS && (await request.roots()).length > 0)
    ),
  );
  return all.filter((_, index) => open[index]);
}
