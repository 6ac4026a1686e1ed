import { assert, assertEquals, assertRejects } from "@std/assert";
import {
  createAuthz,
  definePolicy,
  memoryRows,
  memoryStore,
  PermissionDenied,
  resource,
} from "@postern/authz";
import { seeded } from "../support/random.ts";

const NOW = Date.UTC(2030, 0, 1);
const USERS = ["u0", "u1", "u2", "u3", "u4"];
const ROLES = ["viewer", "teammate", "editor", "manager", "admin", "owner"];
const WATCHED = ["org", "team", "project", "task"]
  .flatMap((name) => ["view", "change", "delete"].map((action) => `${name}.${action}`));
/** Anyone may write these rows, so that only the rules of giving stand in the way. */
const WRITABLE = ["member", "seat", "share"]
  .flatMap((name) => ["add", "change", "delete"].map((action) => `${name}.${action}`));

function policyOf(random) {
  const some = (chance) => random.some(WATCHED, chance);
  const onlyWith = () => random.chance(0.5) && { onlyWith: "viewer" };
  const [role, expiresAt] = [{ field: "role", separator: "," }, "endsAt"];
  return definePolicy({
    tenant: "org",
    resources: {
      org: resource(),
      member: resource({ parents: { org: "orgId" } }),
      team: resource({ parents: { org: "orgId" } }),
      seat: resource({ parents: { team: "teamId" } }),
      project: resource({ parents: { org: "orgId" } })
        .closed({ when: { private: true }, except: ["admin"] }),
      share: resource({ parents: { project: "projectId", team: "teamId" } }),
      task: resource({ parents: { project: "projectId" } }),
    },
    baseline: { signedIn: WRITABLE },
    roles: {
      viewer: some(0.2),
      teammate: some(0.1),
      editor: ["viewer", "task.change", "project.change", ...some(0.3)],
      manager: ["editor", "teammate", ...some(0.4)],
      admin: ["manager", ...some(0.3)],
      owner: { gives: ["admin", ...some(0.5)], keepOne: true },
    },
  }).rolesFrom(
    { resource: "member", user: "userId", role, on: "org", expiresAt },
    { resource: "seat", user: "userId", role: "teammate", on: "team", when: { active: true } },
    {
      resource: "share",
      holders: { role: "teammate", on: "team" },
      role,
      on: "project",
      expiresAt,
    },
    { resource: "project", user: "leadId", role: "manager" },
    { resource: "task", user: "assigneeIds", role: "editor", ...onlyWith() },
  );
}

/** By resource and field: how to make a value for it. Odd ids are in organisation 1. */
function makersOf(random) {
  const id = () => 1 + random.below(4);
  const user = () => random.pick(USERS);
  const role = () => random.times(1 + random.below(2), () => random.pick(ROLES)).join(",");
  const endsAt = () => random.chance(0.3) ? new Date(NOW + random.pick([-1, 500, 1000])) : null;
  return {
    member: { orgId: () => 1 + random.below(2), userId: user, role, endsAt },
    seat: { teamId: id, userId: user, active: () => random.chance(0.7) },
    share: { teamId: id, projectId: id, role, endsAt },
    project: { leadId: () => random.chance(0.3) ? null : user() },
    task: { assigneeIds: () => random.some(USERS, 0.3) },
  };
}

const made = (makers) =>
  Object.fromEntries(Object.entries(makers).map(([field, make]) => [field, make()]));

function worldOf(random, makers) {
  const four = (more) => [1, 2, 3, 4].map((id) => ({ id, orgId: 2 - id % 2, ...more(id) }));
  const owner = (id) => ({ id: 4 + id, orgId: id, userId: `u${id}`, role: "owner", endsAt: null });
  return {
    org: [{ id: 1 }, { id: 2 }],
    member: [...four(() => made(makers.member)), owner(1), owner(2)],
    team: four(() => ({})),
    seat: four(() => made(makers.seat)),
    project: four(() => ({ private: random.chance(0.5), ...made(makers.project) })),
    share: four((id) => ({ ...made(makers.share), teamId: id, projectId: (id + 1) % 4 + 1 })),
    task: four((id) => ({ projectId: id, ...made(makers.task) })),
  };
}

/** Checks one write of a row or a grant as its writer, and then makes it. */
async function write(random, makers, data, authz, access, id) {
  const name = random.pick(Object.keys(makers));
  const [rows, isRole] = [data[name], name !== "project" && name !== "task"];
  const row = random.pick(rows);
  const kind = random.pick(["add", "change", "change", "delete", "grant"]);
  if (kind === "grant") {
    const place = random.pick(["org", "team", "team", "project"]);
    const on = { [place]: random.pick(data[place]).id };
    const grant = { to: { user: random.pick(USERS) }, roles: [random.pick(ROLES)], on };
    await authz.as(access)[random.pick(["grant", "setRoles", "revoke"])](grant);
  } else if (isRole && (kind === "add" || !row)) {
    const draft = made(makers[name]);
    await access.assertCreate(name, draft);
    rows.push({ id, ...draft });
  } else if (isRole && kind === "delete") {
    await access.assertDelete(name, row);
    rows.splice(rows.indexOf(row), 1);
  } else {
    const field = random.pick(Object.keys(makers[name]));
    const changes = { [field]: makers[name][field]() };
    await access.assertUpdate(name, row, changes, { handOver: true });
    rows[rows.indexOf(row)] = { ...row, ...changes };
  }
}

/** By user: all that they may do to each object, now and at later times. */
async function holdings(options, data) {
  const held = new Map(USERS.map((user) => [user, new Set()]));
  for (const later of [0, 700, 1e9]) {
    const authz = createAuthz({ ...options, now: () => NOW + later });
    for (const [user, all] of held) {
      const access = authz.for({ id: user });
      for (const permission of WATCHED) {
        const allowed = await access.filter(permission, data[permission.split(".")[0]]);
        for (const { id } of allowed) all.add(`${permission} on ${id} at ${later}`);
      }
    }
  }
  return held;
}

async function hasOwner(authz, data, org) {
  const isOwner = ({ orgId, role, endsAt }) => orgId === org && !endsAt && role.includes("owner");
  return data.member.some(isOwner) ||
    (await authz.grants({ on: { org } })).items.some(({ role }) => role === "owner");
}

Deno.test("no checked write of a row gives what its writer lacked, or takes the last owner", async () => {
  const counts = { gains: 0, conflicts: 0 };
  for (let seed = 0; seed < Number(Deno.env.get("SEEDS") ?? 6); seed++) {
    const random = seeded(5000 + seed);
    const makers = makersOf(random);
    const data = worldOf(random, makers);
    const options = { policy: policyOf(random), rows: memoryRows(data), store: memoryStore() };
    const authz = createAuthz({ ...options, now: () => NOW, onError() {} });
    let before = await holdings(options, data);
    for (let step = 0; step < 60; step++) {
      const writer = random.pick(USERS);
      try {
        await write(random, makers, data, authz, authz.for({ id: writer }), 100 + step);
      } catch (error) {
        if (error.code === "conflict") counts.conflicts++;
        else if (!(error instanceof PermissionDenied)) throw error;
        continue;
      }
      const about = `seed ${seed}, step ${step}, by ${writer}`;
      const after = await holdings(options, data);
      for (const [user, all] of after) {
        for (const gained of all.difference(before.get(user))) {
          counts.gains++;
          assert(
            before.get(writer).has(gained),
            `${about}: ${user} got ${gained}`,
          );
        }
      }
      assert(await hasOwner(authz, data, 1) && await hasOwner(authz, data, 2), about);
      before = after;
    }
  }
  assert(counts.gains > 300 && counts.conflicts > 0, JSON.stringify(counts));
});

Deno.test("a custom role that is in use can come to include a role that onlyWith names", async () => {
  const policy = definePolicy({
    resources: { org: resource(), task: resource({ parents: { org: "orgId" } }) },
    roles: {
      viewer: ["org.view", "task.view"],
      assignee: ["task.change"],
      owner: ["viewer", "assignee"],
    },
  }).rolesFrom({ resource: "task", user: "assigneeId", role: "assignee", onlyWith: "viewer" });
  const rows = memoryRows({ task: [{ id: 1, orgId: 1, assigneeId: "temp" }] });
  const [authz, on] = [createAuthz({ policy, store: memoryStore(), rows }), { org: 1 }];
  const { id } = await authz.roles.create({ label: "Temp", gives: ["task.view"], of: on });
  for (const [user, role] of [["founder", "owner"], ["reader", "viewer"], ["temp", id]]) {
    await authz.grant({ to: { user }, roles: [role], on });
  }
  const widen = (user) => authz.as(authz.for({ id: user })).roles.update(id, { gives: ["viewer"] });
  await assertRejects(() => widen("reader"), Error, "Permission denied: task.change");
  assertEquals((await widen("founder")).gives, ["viewer"]);
});
