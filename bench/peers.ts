/* The workload's policy in each of the other libraries, in a form that its docs advise. */
import { Ability, createMongoAbility, type MongoAbility } from "@casl/ability";
import { preparsePolicySet, statefulIsAuthorized } from "@cedar-policy/cedar-wasm/nodejs";
import { newEnforcer, newModelFromString } from "casbin";
import { createPermix } from "permix";
import { createPermix as createPermix3 } from "permix-3";
import { ACTIONS, byHand, type Check, type Item, type Member, TYPES } from "./workload.ts";

const [action, subject] = [[...ACTIONS], [...TYPES]];
const caslOptions = { detectSubjectType: (item: object) => (item as Item).type };

/** Two rules that list every action and type, which is less to build than eighty. */
export function caslFor({ id, tenant }: Member): MongoAbility {
  return createMongoAbility([
    { action, subject, conditions: { tenant, createdBy: id } },
    { action, subject, conditions: { tenant, published: true } },
  ], caslOptions) as MongoAbility;
}

const functionOptions = { ...caslOptions, conditionsMatcher: (test: unknown) => test };

/** CASL's quicker form. Its rules are then code, and can no longer become a query. */
export function caslFunctionsFor(user: Member): MongoAbility {
  const conditions = (item: Item) => byHand(user, item);
  return new Ability([{ action, subject, conditions }] as never, functionOptions as never);
}

export interface PermixChecker {
  check(permission: string, item: Item): boolean;
}

/** One function for all forty permissions. */
function permixRules(user: Member): never {
  const rule = (item: Item) => byHand(user, item);
  const actions = { view: rule, add: rule, change: rule, delete: rule };
  const rules: Record<string, typeof actions> = {};
  for (const type of TYPES) rules[type] = actions;
  return rules as never;
}

export function permixFor(user: Member): PermixChecker {
  return createPermix(permixRules(user)) as unknown as PermixChecker;
}

/** Version 3 takes the type and the action apart, and has no path to split. */
export function permix3For(
  user: Member,
): { check(type: string, action: string, item: Item): boolean } {
  return createPermix3(permixRules(user)) as never;
}

/** Attributes in the matcher, so there are no policy lines to go through. */
const enforcer = await newEnforcer(newModelFromString(`
[request_definition]
r = sub, obj, act
[policy_definition]
p = sub, obj, act
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = r.obj.tenant == r.sub.tenant && (r.obj.published == true || r.obj.createdBy == r.sub.id)
`));

export function casbinAllows(user: Member, { item, action }: Check): boolean {
  return enforcer.enforceSync(user, item, action);
}

preparsePolicySet("bench", {
  staticPolicies: `permit (principal, action, resource) when {
    resource.tenant == principal.tenant && (resource.published || resource.createdBy == principal.id)
  };`,
});

/** The policy is parsed once, and each call passes only the two entities that it needs. */
export function cedarAllows(user: Member, { item, action }: Check): boolean {
  const [principal, resource] = [{ type: "User", id: user.id }, {
    type: item.type,
    id: `${item.id}`,
  }];
  const answer = statefulIsAuthorized({
    principal,
    action: { type: "Action", id: action },
    resource,
    context: {},
    preparsedPolicySetId: "bench",
    entities: [{ uid: principal, attrs: { ...user }, parents: [] }, {
      uid: resource,
      attrs: { ...item },
      parents: [],
    }],
  });
  if (answer.type !== "success") throw new Error(JSON.stringify(answer));
  return answer.response.decision === "allow";
}

/** Grants of objects to groups, as casbin's RBAC model has them. The cheap tests come first. */
export async function casbinWith(
  grants: string[][],
  memberships: string[][],
): Promise<(user: string, object: string) => boolean> {
  const enforcer = await newEnforcer(newModelFromString(`
[request_definition]
r = sub, obj, act
[policy_definition]
p = sub, obj, act
[role_definition]
g = _, _
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = r.obj == p.obj && r.act == p.act && g(r.sub, p.sub)
`));
  await enforcer.addPolicies(grants);
  await enforcer.addGroupingPolicies(memberships);
  return (user, object) => enforcer.enforceSync(user, object, "view");
}
