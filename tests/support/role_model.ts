// What roles and parents mean, written to be read: no laziness and no index.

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

export function modelOf(world) {
  const { rows, roles, customRoles, groups, memberships, grants, rules, now } = world;
  const { parents = PARENTS, closed = {}, entries = [] } = world;
  const rowOf = ({ resource, id }) => rows[resource].find((row) => row.id === id);
  const live = ({ expiresAt }) => !expiresAt || expiresAt.getTime() > now;
  const matches = (row, when = {}) => Object.entries(when).every(([key, is]) => row[key] === is);
  const parentsOf = (resource, row) =>
    Object.entries(parents[resource]).flatMap(([parent, link]) =>
      matches(row, link.when)
        ? [row[link.field ?? link] ?? []].flat().map((id) => ({ resource: parent, id }))
        : []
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

  function kindsAbove(resource) {
    const kinds = new Set(Object.keys(parents[resource]));
    for (const kind of kinds) for (const up of Object.keys(parents[kind])) kinds.add(up);
    return [...kinds];
  }

  /** The closed resources that an object counts as. A missing one counts as all that it could be in. */
  function closedAs(place, row = rowOf(place)) {
    const kinds = row ? [place.resource] : [place.resource, ...kindsAbove(place.resource)];
    return kinds.filter((kind) => closed[kind] && (!row || matches(row, closed[kind].when)));
  }

  const chainOf = (place) => chain(place.resource, rowOf(place) ?? { id: place.id });
  const isInside = (inner, outer) =>
    kindsAbove(inner).includes(outer) && !kindsAbove(outer).includes(inner);

  /** Those of an object's parents that roles come down through. */
  function carrying(resource, row) {
    const shutBy = (place) => chainOf(place).flatMap((one) => closedAs(one));
    const all = parentsOf(resource, row);
    return all.filter((place) =>
      all.flatMap(shutBy).every((other) => shutBy(place).some((own) => !isInside(other, own)))
    );
  }

  function comesDown({ role, on }, resource, row) {
    const stops = (kinds) =>
      kinds.some((kind) => !closed[kind].except.some((one) => gives(role, one)));
    if (same(on, { resource, id: row.id })) return true;
    if (stops(closedAs({ resource }, row))) return false;
    if (on === "everything") {
      return !chain(resource, row).slice(1).some((one) => stops(closedAs(one)));
    }
    const reached = carrying(resource, row);
    for (const place of reached) {
      const next = stops(closedAs(place)) || !rowOf(place)
        ? []
        : carrying(place.resource, rowOf(place));
      for (const one of next) if (!reached.some((seen) => same(seen, one))) reached.push(one);
    }
    return reached.some((place) => same(place, on));
  }

  /** The roles that the rows give a user, by the first `upTo` entries. */
  function fromRows(user, upTo, stored) {
    return entries.slice(0, upTo).flatMap((entry, index) =>
      rows[entry.resource].flatMap((row) => {
        const { resource, holders, role, onlyWith } = entry;
        const named = (kind) => parentsOf(resource, row).filter((one) => one.resource === kind);
        const has = (name, place, directly) =>
          hasRole(user, name, place.resource, rowOf(place) ?? { id: place.id }, {
            directly,
            stored,
            stopped: true,
            upTo: index,
          });
        if (!matches(row, entry.when) || !live({ expiresAt: row[entry.expiresAt] })) return [];
        const isTheirs = holders
          ? named(holders.on).some((team) => has(holders.role, team, true))
          : !!user && [row[entry.user]].flat().includes(user.id);
        const names = role.field ? row[role.field]?.split(role.separator) ?? [] : [role];
        const places = !isTheirs ? [] : entry.on ? named(entry.on) : [{ resource, id: row.id }];
        return places.filter((on) => !onlyWith || has(onlyWith, on, false)).flatMap((on) =>
          names.filter((name) => {
            const owner = customRoles.find(({ id }) => id === name)?.of;
            return !owner || chainOf(on).some((place) => same(place, owner));
          }).map((role) => ({ role, on }))
        );
      })
    );
  }

  const known = new Map();
  function claimsWithRows(user, stored, upTo = entries.length) {
    const key = `${user?.id} ${stored} ${upTo}`;
    if (!known.has(key)) known.set(key, fromRows(user, upTo, stored));
    return [...claims(user, stored), ...known.get(key)];
  }

  function hasRole(user, name, resource, row, options = {}) {
    const { directly = false, stored = false, stopped = false, upTo } = options;
    const above = row ? chain(resource, row) : [];
    return claimsWithRows(user, stored, upTo).some(({ role, on }) => {
      if (!role || !gives(role, name)) return false;
      const owner = customRoles.find(({ id }) => id === role)?.of;
      if (owner && !above.some((place) => same(place, owner))) return false;
      const isAbove = on === "everything"
        ? !directly
        : (directly ? above.slice(0, 1) : above).some((place) => same(place, on));
      return isAbove && (stopped || !row || comesDown({ role, on }, resource, row));
    });
  }

  const hasGrant = (user, permission, id) =>
    claims(user, true).some((grant) => grant.permission === permission && grant.object === id);

  function holds(user, permission, row, stored = false, stopped = false) {
    const [resource] = permission.split(".");
    return hasGrant(user, permission, undefined) || (!!row && hasGrant(user, permission, row.id)) ||
      hasRole(user, permission, resource, row, { stored, stopped });
  }

  /** Beneath a `not`, and in all that is asked from there, closed objects stop no role. */
  function truth(rule, user, permission, resource, row, negated, stopped) {
    const inner = (part, flipped = negated) =>
      truth(part, user, permission, resource, row, flipped, stopped);
    if (rule.not) return negate(inner(rule.not, !negated));
    if (rule.anyOf) return or(rule.anyOf.map((part) => inner(part)));
    if (rule.allOf) return negate(or(rule.allOf.map((part) => negate(inner(part)))));
    if (rule.hasRole) {
      return hasRole(user, rule.hasRole, resource, row, { stopped: stopped || negated });
    }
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
          ? can(user, rule.may, parent, stopped || negated)
          : truth(rule.test, user, permission, rule.parent, parent, negated, stopped)
      ),
    );
  }

  function can(user, permission, row, stopped = false) {
    const [resource] = permission.split(".");
    const rule = row && rules[permission];
    return holds(user, permission, row, false, stopped) &&
      (!rule || truth(rule, user, permission, resource, row, false, stopped) === true);
  }

  return { can, holds, hasRole, chain };
}
