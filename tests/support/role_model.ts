// What roles and parents mean, written to be read: no cache, no laziness, no index.

/** By resource: the field that names each kind of parent. `teamIds` is an array. */
export const PARENTS = {
  org: {},
  team: { org: "orgId" },
  project: { org: "orgId", team: "teamIds" },
  folder: { folder: "parentId", project: "projectId" },
  doc: { folder: "folderId", project: "projectId" },
};

const same = (a, b) => a.resource === b.resource && a.id === b.id;
const or = (truths) => truths.includes(true) || (truths.includes(undefined) ? undefined : false);
const negate = (truth) => truth === undefined ? undefined : !truth;

export function modelOf({ rows, roles, customRoles, groups, memberships, grants, rules, now }) {
  const rowOf = ({ resource, id }) => rows[resource].find((row) => row.id === id);
  const live = ({ expiresAt }) => !expiresAt || expiresAt.getTime() > now;
  const parentsOf = (resource, row) =>
    Object.entries(PARENTS[resource]).flatMap(([parent, field]) =>
      [row[field] ?? []].flat().map((id) => ({ resource: parent, id }))
    );

  /** The object, and all that it is beneath. */
  function chain(resource, row) {
    const found = [{ resource, id: row.id }];
    for (const [index, place] of found.entries()) {
      const next = index === 0 ? row : rowOf(place);
      for (const parent of next ? parentsOf(place.resource, next) : []) {
        if (!found.some((one) => same(one, parent))) found.push(parent);
      }
    }
    return found;
  }

  const pathOf = (id) => id ? [...pathOf(groups.find((group) => group.id === id).parent), id] : [];
  function reaches(to, user) {
    if (typeof to === "string") return to === "anyone" || user !== null;
    if (user === null || to.user) return user?.id === to.user && user !== null;
    return memberships.some((member) => {
      if (member.user !== user.id || !live(member)) return false;
      const [mine, theirs] = [pathOf(member.group), pathOf(to.group)];
      if (member.group === to.group) return !to.reach || to.reach === "subtree";
      if (to.reach === "upstream") return theirs.includes(member.group);
      if (to.reach === "siblings") return mine.length > 1 && mine.at(-2) === theirs.at(-2);
      return !!to.reach && mine.includes(to.group);
    });
  }

  const gives = (role, name) =>
    role === name ||
    (roles[role] ?? customRoles.find(({ id }) => id === role)?.gives ?? [])
      .some((item) => gives(item, name));

  const claims = (user, stored) => [
    ...grants.filter((grant) => live(grant) && reaches(grant.to, user)),
    ...stored ? [] : (user?.carried ?? []).filter(live),
  ];

  function hasRole(user, name, resource, row, { directly = false, stored = false } = {}) {
    const above = row ? chain(resource, row) : [];
    return claims(user, stored).some(({ role, on }) => {
      if (!role || !gives(role, name)) return false;
      const owner = customRoles.find(({ id }) => id === role)?.of;
      if (owner && !above.some((place) => same(place, owner))) return false;
      if (on === "everything") return !directly;
      return (directly ? above.slice(0, 1) : above).some((place) => same(place, on));
    });
  }

  const hasGrant = (user, permission, id) =>
    claims(user, true).some((grant) => grant.permission === permission && grant.object === id);

  function holds(user, permission, row, stored = false) {
    const [resource] = permission.split(".");
    return hasGrant(user, permission, undefined) || (!!row && hasGrant(user, permission, row.id)) ||
      hasRole(user, permission, resource, row, { stored });
  }

  function truth(rule, user, permission, resource, row) {
    const inner = (part) => truth(part, user, permission, resource, row);
    if (rule.not) return negate(inner(rule.not));
    if (rule.anyOf) return or(rule.anyOf.map(inner));
    if (rule.allOf) return negate(or(rule.allOf.map((part) => negate(inner(part)))));
    if (rule.hasRole) return hasRole(user, rule.hasRole, resource, row);
    if (rule.staff) return user?.staff;
    if (rule.granted) {
      return (permission.startsWith(`${resource}.`) && hasGrant(user, permission, row.id)) ||
        hasRole(user, permission, resource, row, { directly: true });
    }
    if (!rule.parent) return row.open === rule.open;
    const parents = parentsOf(resource, row).filter((place) => place.resource === rule.parent)
      .map(rowOf).filter(Boolean);
    if (parents.length === 0) return undefined;
    return or(
      parents.map((parent) =>
        rule.may
          ? can(user, rule.may, parent)
          : truth(rule.test, user, permission, rule.parent, parent)
      ),
    );
  }

  function can(user, permission, row) {
    const [resource] = permission.split(".");
    const rule = row && rules[permission];
    return holds(user, permission, row) &&
      (!rule || truth(rule, user, permission, resource, row) === true);
  }

  return { can, holds, hasRole, chain };
}
