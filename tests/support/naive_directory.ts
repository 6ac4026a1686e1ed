// The directory as the manual describes it, with parent pointers and no cleverness.
export class NaiveDirectory {
  groups = new Map();
  members = [];
  grants = [];

  ancestors(id) {
    const { parent } = this.groups.get(id);
    return parent === null ? [] : [parent, ...this.ancestors(parent)];
  }

  delete(id) {
    const gone = [...this.groups.keys()].filter((g) => g === id || this.ancestors(g).includes(id));
    for (const group of gone) this.groups.delete(group);
    this.members = this.members.filter(({ group }) => !gone.includes(group));
    this.grants = this.grants.filter(({ to }) => !gone.includes(to.group));
    for (const grant of this.grants.filter(({ source }) => gone.includes(source))) {
      this.grants = this.grants.filter((other) => other !== grant);
      this.grant({ ...grant, source: undefined });
    }
  }

  leave(group, user) {
    this.members = this.members.filter((m) => m.group !== group || m.user !== user);
  }

  static same(a, b) {
    return a.action === b.action && a.object === b.object &&
      ["user", "group", "role", "reach", "groupType"].every((key) => a.to[key] === b.to[key]);
  }

  grant(grant) {
    this.grants = this.grants
      .filter((other) => !NaiveDirectory.same(other, grant) || other.source !== grant.source);
    this.grants.push(grant);
  }

  holds(user, action, object, now) {
    const live = ({ expiresAt }) => !expiresAt || expiresAt.getTime() > now;
    const reached = (to, { group, roles }) => {
      const { parent, type } = this.groups.get(group);
      if (to.role && !roles.includes(to.role)) return false;
      if (to.groupType && to.groupType !== type) return false;
      if (to.reach === "downstream") return this.ancestors(group).includes(to.group);
      if (to.reach === "upstream") return this.ancestors(to.group).includes(group);
      if (to.reach !== "siblings") return group === to.group;
      return group !== to.group && parent !== null && parent === this.groups.get(to.group).parent;
    };
    return this.grants.filter(live).some((grant) =>
      grant.action === action && (grant.object === undefined || grant.object === object) &&
      (grant.to.user === user || (grant.to.group &&
        this.members.some((m) => m.user === user && live(m) && reached(grant.to, m))))
    );
  }
}
