import { createAuthz, definePolicy, memoryStore, resource } from "@postern/authz";
import { expectSame, race, range, repeating, scatter } from "./measure.ts";
import { casbinFrom } from "./peers.ts";

export async function amongGrants(): Promise<Record<string, number>> {
  const grants = range(10_000).map((id) => [`group${id % 100}`, `${id}`, "view"]);
  const memberships = range(1000).map((id) => [`user${id}`, `group${id % 100}`]);
  const policy = definePolicy({ resources: { document: resource<{ id: string }>() } });
  const authz = createAuthz({ policy, store: memoryStore() });
  for (const id of range(100)) await authz.groups.create({ id: `group${id}`, name: "Group" });
  for (const [user, group] of memberships) await authz.groups.addMember(group!, user!);
  await authz.grantMany(
    grants.map(([group, object]) => ({
      to: { group: group! },
      permissions: ["document.view"],
      object,
    })),
  );
  // The cheap tests come first.
  const enforcer = await casbinFrom(
    "sub, obj, act",
    "sub, obj, act",
    "_, _",
    "r.obj == p.obj && r.act == p.act && g(r.sub, p.sub)",
  );
  await enforcer.addPolicies(grants);
  await enforcer.addGroupingPolicies(memberships);
  const casbin = (user: string, object: string) => enforcer.enforceSync(user, object, "view");

  // Every other question is about an object of the user's own group.
  const asked = range(64).map((at) => {
    const user = scatter(at, 0, 1000);
    return [`user${user}`, `${scatter(at, 1, 100) * 100 + (user + at % 2) % 100}`] as const;
  });
  const can = (user: string, id: string) => authz.for({ id: user }).can("document.view", { id });
  expectSame("Among grants", {
    expected: asked.map((_, at) => at % 2 === 0),
    Postern: await Promise.all(asked.map((question) => can(...question))),
    casbin: asked.map((question) => casbin(...question)),
  });
  return await race({
    Postern: repeating((turn) => can(...asked[turn & 63]!)),
    casbin: (count) =>
      asked.slice(0, 8).forEach((question) => range(count).forEach(() => casbin(...question))),
  }).then(({ Postern, casbin }) => ({ Postern, casbin: casbin / 8 }));
}
