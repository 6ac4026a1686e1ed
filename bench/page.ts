/* The few figures that docs/performance.md shows. All others, and every target, are only printed. */
import { type Figure, type Section, times, unitOf } from "./measure.ts";

interface Row {
  /** The first cell of its row on the page. */
  readonly label: string;
  /** The title of the section that measures it. */
  readonly section: string;
  /** How the `work` of its figures starts. */
  readonly work: string;
  /** Gets the section's figures from the first one of that work on. */
  readonly cells: (first: Figure, ...later: Figure[]) => string[];
}

/** In the order of the page's columns. */
const PEERS = ["a hand-written if", "permix 3", "permix 4", "CASL", "casbin", "Cedar"];

/** `against` is a name and then its figure, as in "CASL: 293 ns". */
function rivalOf({ against = "" }: Figure): string[] {
  return against.split(": ");
}

function besidePeers(first: Figure, ...later: Figure[]): string[] {
  const rivals = [first, ...later].filter(({ work }) => work === first.work).map(rivalOf);
  return [
    first.measured,
    ...PEERS.map((peer) => rivals.find(([name]) => name === peer)?.[1] ?? ""),
  ];
}

function besideRival(figure: Figure): string[] {
  const { measured, ratio } = figure;
  return [measured, ratio ? `${times(ratio)} the ${unitOf(figure)} of ${rivalOf(figure)[0]}` : ""];
}

const ratios = (count: number) => (...figures: Figure[]) =>
  figures.slice(0, count).map(({ ratio }) => times(ratio!));

function roundTrips(...figures: Figure[]): string[] {
  return figures.slice(0, 3).map(({ measured }) => `${parseInt(measured)}`);
}

/** With the journal, and then without. */
function wholeRequest(first: Figure, ...later: Figure[]): string[] {
  const without = later.find(({ work }) => work === first.work.replace("with the", "without the"))!;
  return [first, without].flatMap(({ ratio, measured, against }) => [
    times(ratio!),
    `${parseInt(measured)} against ${/\d+/.exec(against!)}`,
  ]);
}

type Source = [label: string, section: string, work: string];

function rows(cells: Row["cells"], ...all: Source[]): Row[] {
  return all.map(([label, section, work]) => ({ label, section, work, cells }));
}

const STORED_ROLE = "A new request's check of a task";

const ROWS: readonly Row[] = [
  ...rows(
    besidePeers,
    ["Flat: a warm check", "In process", "Flat: `canSync`"],
    ["Flat: a new user's ten checks", "In process", "Flat: a new user"],
    ["Roles: a warm check", "In process", "Roles: `canSync`"],
    ["Roles: a new user's ten checks", "In process", "Roles: a new user"],
  ),
  ...rows(
    besideRival,
    ["Requests to a guarded route", "Over HTTP", "A guarded route"],
    ["The same, with the journal in Postgres", "Over HTTP", "…with the journal on"],
    ["A check among 1,000,000 stored roles, on Postgres", "Postgres: roles", STORED_ROLE],
    ["The same, on SQLite", "SQLite: roles", STORED_ROLE],
    ["The same, on Redis", "Redis: roles", STORED_ROLE],
    ["A check by a user in 1,000 groups, on Postgres", "Postgres: checks", "…by a user in 1,000"],
    ["A check by a user with 1,000 roles, on Postgres", "Postgres: roles", "…by a user with roles"],
    ["All pages of `whoCan` for 10,000 holders, on Postgres", "Postgres: holders", "All pages"],
    ["A cold start and one request, on Node", "Start-up", "Loading a bundle"],
    ["Bundle of engine, guard and Postgres store, minified and gzipped", "Start-up", "Engine"],
  ),
  ...rows(
    ratios(1),
    ["Mean of 15 lists, with Drizzle on `pg`", "Postgres: tasks", "Drizzle on `pg`: geometric"],
    ["Mean of 15 lists, on postgres.js", "Postgres: tasks", "postgres.js: geometric"],
    ["Mean of 15 lists, on `node:sqlite`", "SQLite: tasks", "`node:sqlite`: geometric"],
    [
      "A first page with `closed` and `rolesFrom`, on postgres.js",
      "Postgres: tenants",
      "Private projects: first page",
    ],
  ),
  ...rows(
    ratios(2),
    ["One task by its key", "Postgres: checked", "Checked database: one task"],
    ["A page by title", "Postgres: checked", "Checked database: a page"],
    ["A count for each project", "Postgres: checked", "Checked database: a count"],
  ),
  ...rows(
    wholeRequest,
    ...[
      "Get a project",
      "List 200 tasks",
      "Create a task",
      "Update a task",
      "Delete a task",
      "Delete a project",
    ]
      .map((name): Source => [name, "Postgres: requests", `Request: ${name.toLowerCase()}`]),
  ),
  ...rows(roundTrips, ["Round trips", "Postgres: checked", "Checked insert"]),
];

/** The page, with new cells in each row whose section ran. */
export function renewRows(page: string, sections: readonly Section[], when: string): string {
  const lines = page.split("\n");
  for (const { label, section, work, cells } of ROWS) {
    const figures = sections.find(({ title }) => title === section)?.figures;
    if (!figures) continue;
    const first = figures.findIndex((figure) => figure.work.startsWith(work));
    const line = lines.findIndex((text) => text.split("|")[1]?.trim() === label);
    if (first < 0 || line < 0) {
      // No throw, which would lose the other rows of a long run.
      const cause = first < 0 ? `"${section}" has no figure "${work}"` : "the page has no such row";
      console.error(`Cannot renew "${label}": ${cause}; mend bench/page.ts`);
      continue;
    }
    const fresh = cells(figures[first]!, ...figures.slice(first + 1));
    lines[line] = `| ${[label, ...fresh, when].join(" | ")} |`;
  }
  return lines.join("\n");
}
