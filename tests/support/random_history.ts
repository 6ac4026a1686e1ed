import { assertRejects } from "@std/assert";
import { PosternError } from "@postern/authz";
import { NaiveDirectory } from "./naive_directory.ts";

export const USERS = ["u1", "u2", "u3", "u4"];
export const OBJECTS = ["1", "2", "3"];
export const ACTIONS = ["view", "sell"];
const GROUPS = ["a", "b", "c", "d", "e", "f", "g"];

/** Returns a model, and a function that does one random thing to both it and the real directory. */
export function randomHistory(random, { authz, groups, clock, after }) {
  const model = new NaiveDirectory();
  const { pick, chance } = random;
  const known = () => pick([...model.groups.keys()]);
  const expiry = () => chance(0.25) ? after(1 + random.below(4)) : undefined;
  const call = ({ to, action, object, expiresAt }) => ({
    to,
    permissions: [`product.${action}`],
    ...object && { object },
    expiresAt,
  });

  const steps = {
    async create() {
      const id = pick(GROUPS);
      if (model.groups.has(id)) return;
      const group = { parent: chance(0.8) && known() || null, type: pick(["team", "unit", null]) };
      await groups.create({ id, name: id, ...group });
      model.groups.set(id, group);
    },
    async move() {
      const [id, parent] = [known(), chance(0.8) ? known() : null];
      if (parent && (parent === id || model.ancestors(parent).includes(id))) {
        return await assertRejects(() => groups.move(id, parent), PosternError, "Cannot move");
      }
      await groups.move(id, parent);
      model.groups.get(id).parent = parent;
    },
    async delete() {
      const id = known();
      if (chance(0.5)) return;
      await groups.delete(id, { subtree: true });
      model.delete(id);
    },
    async join() {
      const [group, user] = [known(), pick(USERS)];
      const terms = { roles: random.some(["lead", "clerk"]), expiresAt: expiry() };
      await groups.addMember(group, user, terms);
      model.leave(group, user);
      model.members.push({ group, user, ...terms });
    },
    async leave() {
      const { group, user } = pick(model.members) ?? { group: "a", user: "u1" };
      await groups.removeMember(group, user);
      model.leave(group, user);
    },
    async grant() {
      const object = chance(0.9) ? pick(OBJECTS) : undefined;
      const reach = pick([undefined, "downstream", ...object ? ["upstream", "siblings"] : []]);
      const to = chance(0.15) ? { user: pick(USERS) } : {
        group: known(),
        reach,
        role: chance(0.3) ? "lead" : undefined,
        groupType: reach && chance(0.3) ? "team" : undefined,
      };
      const grant = { to, action: pick(ACTIONS), object, expiresAt: expiry() };
      await authz.grant(call(grant));
      model.grant(grant);
    },
    async revoke() {
      const grant = pick(model.grants);
      if (!grant) return;
      await authz.revoke(call(grant));
      model.grants = model.grants.filter((other) => !NaiveDirectory.same(other, grant));
    },
    async assign() {
      const [group, object] = [known(), pick(OBJECTS)];
      const owner = pick(model.members.filter((m) => m.group === group && !m.expiresAt))?.user;
      const sharing = {};
      for (const key of ["owner", "group", "upstream", "downstream", "siblings"]) {
        sharing[key] = random.some(ACTIONS, 0.3);
        if (key === "owner" && !owner) continue;
        const to = key === "owner"
          ? { user: owner }
          : { group, reach: key === "group" ? undefined : key };
        for (const action of sharing[key]) model.grant({ to, action, object, source: group });
      }
      await authz.assign({ resource: "product", object, group, owner, sharing });
    },
    async unassign() {
      const { source, object } = pick(model.grants.filter(({ source }) => source)) ?? {};
      if (!source) return;
      await authz.unassign({ resource: "product", object, group: source });
      model.grants = model.grants.filter((g) => g.source !== source || g.object !== object);
    },
    wait: () => clock.now++,
  };
  const weighted = [...Object.keys(steps), "create", "create", "join", "join", "grant", "grant"];
  return { model, step: () => steps[model.groups.size < 3 ? "create" : pick(weighted)]() };
}
