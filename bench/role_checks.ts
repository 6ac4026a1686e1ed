/* Stored checks through roles and parents. The app's rows cost nothing here: they are computed. */
import { createAuthz, definePolicy, memoryRows, resource, type Store } from "@postern/authz";
import { backendOf, type HoldingsRequest } from "../src/storage/mod.ts";
import type { Database } from "./databases.ts";
import { expectSame, type Figure, race, range, repeating, scatter, within } from "./measure.ts";
import { orgOfProject, orgOfUser, ORGS, PROJECTS, tenantStore, USERS } from "./tenants.ts";

interface Task {
  readonly id: number;
  readonly projectId: number;
}

const policy = definePolicy({
  resources: {
    org: resource<{ id: number }>(),
    project: resource<{ id: number; orgId: number }>({ parents: { org: "orgId" } }),
    task: resource<Task>({ parents: { project: "projectId" } }),
  },
  roles: { viewer: ["project.view", "task.view"], admin: ["viewer", "task.delete"] },
});

const project = (ids: readonly unknown[]) =>
  ids.map((id) => ({ id: Number(id), orgId: orgOfProject(Number(id)) }));

/** A user, and a task in one of their organisations (on even turns) or in any. */
function question(turn: number): [user: number, task: Task] {
  const user = scatter(turn, 0, USERS);
  const projectId = turn % 2
    ? 1 + scatter(turn, 1, PROJECTS)
    : orgOfUser(user, scatter(turn, 2, 4)) - 1 + ORGS * (1 + scatter(turn, 3, 9));
  return [user, { id: 1 + scatter(turn, 4, 1e6), projectId }];
}

const isMember = (user: number, { projectId }: Task) =>
  range(4).some((nth) => orgOfUser(user, nth) === orgOfProject(projectId));
const isClient = ({ projectId }: Task) => orgOfProject(projectId) % 10 === 0;

async function callsForTasks(store: Store): Promise<Figure> {
  const backend = backendOf(store);
  let [reads, loads] = [0, 0];
  const holdings = (request: HoldingsRequest) => (reads++, backend.holdings(request));
  const authz = createAuthz({
    policy,
    store: { ...store, "~store": { ...backend, holdings } },
    loadMany: { project: (ids) => (loads++, project(ids)) },
  });
  const tasks = range(100).map((turn) => question(turn)[1]);
  expectSame("100 tasks", {
    expected: tasks.filter(isClient),
    found: await authz.for({ id: "consultant" }).filter("task.view", tasks),
  });
  return {
    work: "Checking 100 tasks of different projects",
    measured: `store reads: ${reads}, loader calls: ${loads}`,
    goal: { text: "one of each", met: reads === 1 && loads === 1 },
  };
}

export async function roleChecks(database: Database): Promise<Figure[]> {
  const store = await tenantStore(database);
  // Only an authz with `rows` reads less for a user with very many roles.
  const authz = createAuthz({ policy, store, loadMany: { project }, rows: memoryRows({}) });
  const member = (turn: number) => {
    const [user, task] = question(turn);
    return authz.for({ id: `user${user}` }).can("task.view", task);
  };
  const consultant = (turn: number) =>
    authz.for({ id: "consultant" }).can("task.view", question(turn)[1]);
  expectSame(`Roles on ${database.name}`, {
    expected: [
      range(200).map((turn) => isMember(...question(turn))),
      range(50).map((turn) => isClient(question(turn)[1])),
    ],
    found: [
      await Promise.all(range(200).map(member)),
      await Promise.all(range(50).map(consultant)),
    ],
  });
  const times = await race({
    plainest: repeating(database.read),
    member: repeating(member),
    consultant: repeating(consultant),
  });
  const check = (work: string, ns: number) =>
    within(work, ns, database.plainest, times.plainest, 3);
  return [
    check("A new request's check of a task, through one of 1,000,000 roles", times.member),
    within(
      "…by a user with roles in 1,000 organisations",
      times.consultant,
      "a user in four",
      times.member,
      3,
    ),
    await callsForTasks(store),
  ];
}
