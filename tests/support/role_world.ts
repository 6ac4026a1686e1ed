// Seeded random worlds of roles and parents, as plain data and as a policy with a filled store.
import {
  allOf,
  anyOf,
  createAuthz,
  definePolicy,
  granted,
  hasRole,
  not,
  parent,
  resource,
  userType,
  where,
  whereUser,
} from "@postern/authz";
import { seeded } from "./random.ts";
import { modelOf, PARENTS } from "./role_model.ts";

export const RESOURCES = Object.keys(PARENTS);
export const PERMISSIONS = RESOURCES.flatMap((name) => [`${name}.view`, `${name}.change`]);
const NOW = Date.UTC(2030, 0, 1);
/** Every resource has the same ids, and 6 has no row. */
const IDS = [1, 2, 3, 4, 5, 6];

function randomRule(random, name, depth, roles) {
  const parents = Object.keys(PARENTS[name]);
  const kind = random.below(depth > 0 ? 9 : 4);
  if (kind === 0) return { open: random.chance(0.5) };
  if (kind === 1) return { hasRole: random.pick(roles) };
  if (kind === 2) return { granted: true };
  if (kind === 3) return random.chance(0.4) ? { staff: true } : { open: true };
  const part = (resource = name) => randomRule(random, resource, depth - 1, roles);
  if (kind === 4) return { not: part() };
  if (kind === 5) return { allOf: [part(), part()] };
  if (kind === 6 || parents.length === 0) return { anyOf: [part(), part()] };
  const up = random.pick(parents);
  // A rule that asks for its own permission has no SQL, so folders are never asked for theirs.
  return kind === 8 && up !== "folder"
    ? { parent: up, may: `${up}.${random.pick(["view", "change"])}` }
    : { parent: up, test: part(up) };
}

export function randomWorld(seed) {
  const random = seeded(seed);
  const idOrNull = () => random.chance(0.2) ? null : random.pick(IDS);
  const rows = Object.fromEntries(RESOURCES.map((name) => [
    name,
    IDS.slice(0, -1).map((id) => ({
      id,
      open: random.chance(0.6),
      ...Object.fromEntries(
        Object.values(PARENTS[name]).map((field) => [
          field,
          field === "teamIds" ? (random.chance(0.2) ? null : random.some(IDS, 0.25)) : idOrNull(),
        ]),
      ),
    })),
  ]));
  const roles = {
    viewer: random.some(PERMISSIONS),
    member: ["viewer", ...random.some(PERMISSIONS, 0.4)],
    admin: ["member", ...random.some(PERMISSIONS, 0.6)],
    auditor: random.some(PERMISSIONS, 0.4),
  };
  const names = Object.keys(roles);
  const place = () => ({ resource: random.pick(["org", ...RESOURCES]), id: random.pick(IDS) });
  const customRoles = random.times(3, (index) => ({
    id: `custom${index}`,
    of: place(),
    gives: [...random.some(names, 0.2), ...random.some(PERMISSIONS)],
  }));
  const groups = [["a", null], ["b", "a"], ["c", "a"], ["d", "b"], ["e", null]]
    .map(([id, parent]) => ({ id, parent }));
  const expiry = () => random.chance(0.3) ? new Date(NOW + random.pick([-1, 0, 1000])) : null;
  const role = () => {
    const custom = random.chance(0.3) && random.pick(customRoles);
    const on = random.chance(0.05)
      ? "everything"
      : custom && random.chance(0.4)
      ? custom.of
      : place();
    return { role: custom ? custom.id : random.pick(names), on, expiresAt: expiry() };
  };
  const users = random.times(4, (index) => ({
    id: `u${index}`,
    staff: random.chance(0.5),
    carried: random.times(random.below(2), role),
  }));
  const memberships = users.slice(1).flatMap((user) =>
    random.some(groups, 0.25).map(({ id }) => ({ group: id, user: user.id, expiresAt: expiry() }))
  );
  const grantee = (wide) => {
    if (random.chance(0.55)) return { user: random.pick(users).id };
    if (!wide && random.chance(0.2)) return random.pick(["signedIn", "anyone"]);
    const reach = random.pick([
      0,
      0,
      "subtree",
      "downstream",
      ...wide ? [] : ["upstream", "siblings"],
    ]);
    return { group: random.pick(groups).id, ...reach && { reach } };
  };
  const made = random.times(8 + random.below(16), () => {
    if (random.chance(0.7)) {
      const held = role();
      return { ...held, to: grantee(held.on === "everything") };
    }
    const object = random.chance(0.15) ? undefined : random.pick(IDS);
    return {
      permission: random.pick(PERMISSIONS),
      object,
      expiresAt: expiry(),
      to: grantee(!object),
    };
  });
  // Granting again would replace the expiry.
  const keyOf = (grant) => JSON.stringify({ ...grant, expiresAt: 0 });
  const grants = [...new Map(made.map((grant) => [keyOf(grant), grant])).values()];
  const rules = Object.fromEntries(
    random.some(PERMISSIONS, 0.6).map((
      name,
    ) => [name, randomRule(random, name.split(".")[0], 3, names)]),
  );
  return { seed, rows, roles, customRoles, groups, users, memberships, grants, rules, now: NOW };
}

function toCondition(rule) {
  if (rule.not) return not(toCondition(rule.not));
  if (rule.anyOf) return anyOf(...rule.anyOf.map(toCondition));
  if (rule.allOf) return allOf(...rule.allOf.map(toCondition));
  if (rule.hasRole) return hasRole(rule.hasRole);
  if (rule.staff) return whereUser((user) => user.staff);
  if (rule.granted) return granted();
  return rule.parent ? parent(rule.parent, rule.may ?? toCondition(rule.test)) : where(rule);
}

export const toOn = (on) => on === "everything" ? on : { [on.resource]: on.id };

export function policyOf({ roles, rules, parents = PARENTS, closed = {}, entries = [] }) {
  const resources = Object.entries(parents).map(([name, parents]) => {
    const plain = resource({ parents });
    return [name, closed[name] ? plain.closed(closed[name]) : plain];
  });
  return definePolicy({
    user: userType({
      roles: (user) => user.carried.map((one) => ({ ...one, on: toOn(one.on) })),
      within: (user) => user.within,
    }),
    resources: Object.fromEntries(resources),
    roles,
  }).rolesFrom(...entries).rules(
    Object.fromEntries(Object.entries(rules).map(([name, rule]) => [name, toCondition(rule)])),
  );
}

export function loadersOf({ rows }) {
  return Object.fromEntries(
    RESOURCES.map((name) => [name, (ids) => rows[name].filter(({ id }) => ids.includes(id))]),
  );
}

export function toGrantOptions({ to, role, on, permission, object, expiresAt }) {
  if (role) return { to, roles: [role], on: toOn(on), expiresAt };
  return { to, permissions: [permission], ...object && { object }, expiresAt };
}

/** Puts a world into an empty store. */
export async function build(world, store, options = {}) {
  const authz = createAuthz({
    policy: policyOf(world),
    store,
    loadMany: loadersOf(world),
    now: () => world.now,
    ...options,
  });
  for (const group of world.groups) await authz.groups.create({ ...group, name: group.id });
  for (const { group, user, expiresAt } of world.memberships) {
    await authz.groups.addMember(group, user, { expiresAt });
  }
  for (const { id, of, gives } of world.customRoles) {
    await authz.roles.create({ id, label: id, of: toOn(of), gives });
  }
  await authz.grantMany(world.grants.map(toGrantOptions));
  return { authz, model: modelOf(world) };
}
