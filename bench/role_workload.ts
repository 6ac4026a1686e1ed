/*
 * A policy with roles and parents: organisations hold projects, which hold ten more resources. Each
 * user has a role in three organisations. The other libraries cannot follow a parent, so their rows
 * come with the organisation's id already joined on.
 */
import { definePolicy, resource, userType } from "@postern/authz";
import { range, scatter } from "./measure.ts";
import { casbinFrom, caslFrom, type Peers, permixFrom } from "./peers.ts";
import { type Check, checkOf, parsed, type Row, uuid, written } from "./workload.ts";

export interface Colleague {
  readonly id: string;
  readonly memberships: readonly { readonly orgId: string; readonly role: string }[];
}

/** By resource: the field that names its project. */
const LINKS = {
  task: "projectId",
  note: "boardId",
  file: "driveId",
  sprint: "planId",
  bug: "trackerId",
  page: "wikiId",
  release: "productId",
  meeting: "agendaId",
  risk: "registerId",
  goal: "programmeId",
};
const TYPES = Object.keys(LINKS);
const ACTIONS = ["view", "change", "delete"];
/** Each role has one more of the actions than the one before. */
const ROLES = ["viewer", "member", "admin"];
const actionsOf = (role: string) => ACTIONS.slice(0, ROLES.indexOf(role) + 1);

const PROJECTS = parsed(
  range(40).map((index) => ({ id: uuid(3, index), orgId: uuid(2, index % 4) })),
);
const projects = new Map(PROJECTS.map((project) => [project.id, project]));

export const COLLEAGUES: readonly Colleague[] = parsed(
  range(8).map((index) => ({
    id: uuid(1, index),
    memberships: ROLES.map((role, at) => ({ orgId: uuid(2, (index + at) % 4), role })),
  })),
);

export const ROLE_CHECKS: readonly Check[] = range(1024).map((id) => {
  const [type, link] = Object.entries(LINKS)[scatter(id, 0, TYPES.length)]!;
  // A request stays within a few projects.
  const project = PROJECTS[((id >> 4) + scatter(id, 2, 3)) % PROJECTS.length]!;
  return checkOf(type, ACTIONS[scatter(id, 1, 3)]!, {
    id,
    title: type,
    [link]: project.id,
    orgId: project.orgId,
  });
});

export const loadMany = {
  project: (ids: readonly unknown[]) => ids.map((id) => projects.get(`${id}`)),
};

export const rolePolicy = definePolicy({
  user: userType<Colleague>({
    roles: (user) => user.memberships.map(({ role, orgId }) => ({ role, on: { org: orgId } })),
  }),
  resources: {
    org: resource(),
    project: resource<Row>({ parents: { org: "orgId" } }),
    ...Object.fromEntries(
      Object.entries(LINKS).map((
        [type, project],
      ) => [type, resource<Row>({ parents: { project } })]),
    ),
  },
  roles: Object.fromEntries(ROLES.map((role) => [
    role,
    TYPES.flatMap((type) => actionsOf(role).map((action) => `${type}.${action}` as "org.view")),
  ])),
});

const roleIn = (user: Colleague, row: Row) =>
  user.memberships.find(({ orgId }) => orgId === row.orgId)?.role;

function functionsSource(parameters: string): string {
  const tests = ["!== undefined", '!== undefined && role !== "viewer"', '=== "admin"'];
  const rule = (test: string) =>
    `(${parameters}) => { const role = roleIn(user, row); return role ${test}; }`;
  return `{${
    TYPES.map((type) =>
      `${type}: {${ACTIONS.map((action, at) => `${action}: ${rule(tests[at]!)}`)}}`
    )
  }}`;
}

export const ROLES_BY_HAND = written<
  Record<string, Record<string, (user: Colleague, row: Row) => boolean>>
>(
  functionsSource("user, row"),
  { roleIn },
);

const domains = await casbinFrom(
  "sub, dom, obj, act",
  "sub, obj, act",
  "_, _, _",
  "r.obj == p.obj && r.act == p.act && g(r.sub, p.sub, r.dom)",
);
await domains.addPolicies(
  ROLES.flatMap((role) =>
    TYPES.flatMap((type) => actionsOf(role).map((action) => [role, type, action]))
  ),
);
await domains.addGroupingPolicies(
  COLLEAGUES.flatMap(({ id, memberships }) =>
    memberships.map(({ role, orgId }) => [id, role, orgId])
  ),
);

export const ROLE_PEERS: Peers<Colleague> = {
  casl: caslFrom(
    "for (const { role, orgId } of user.memberships) can(ACTIONS[role], TYPES, { orgId });",
    ROLE_CHECKS,
    { TYPES, ACTIONS: Object.fromEntries(ROLES.map((role) => [role, actionsOf(role)])) },
  ),
  ...permixFrom(functionsSource("row"), { roleIn }),
  others: {
    casbin: (user, { row, type, action }) => domains.enforceSync(user.id, row.orgId, type, action),
  },
};
