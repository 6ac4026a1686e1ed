/* The flat policy in each of the other libraries, in the form that its docs recommend. */
import { AbilityBuilder, createMongoAbility, subject } from "@casl/ability";
import { preparsePolicySet, statefulIsAuthorized } from "@cedar-policy/cedar-wasm/nodejs";
import { type Enforcer, newEnforcer, newModelFromString } from "casbin";
import { createPermix } from "permix";
import { createPermix as createPermix3 } from "permix-3";
import {
  type Check,
  CHECKS,
  expression,
  functionsSource,
  type Member,
  type Row,
  RULES,
  type Test,
  written,
} from "./workload.ts";

/** How each library is set up for one user. */
export interface Peers<U> {
  casl(user: U): { can(action: string, row: Row): boolean };
  /** Version 3 takes the type and the action apart, and has no path to split. */
  permix3(user: U): { check(type: string, action: string, row: Row): boolean };
  permix4(user: U): { check(permission: string, row: Row): boolean };
  /** The libraries that keep nothing for a user. */
  readonly others: Readonly<Record<string, (user: U, check: Check) => boolean>>;
}

/** `calls` are those of `can`, as source code that sees `user`. */
export function caslFrom<U>(calls: string, checks: readonly Check[], names = {}): Peers<U>["casl"] {
  // Tagged beforehand, so that CASL does not pay for `subject()` at each check.
  for (const { type, row } of checks) subject(type, row);
  return written(
    `(user) => {
      const { can, build } = new AbilityBuilder(createMongoAbility);
      ${calls}
      return build();
    }`,
    { AbilityBuilder, createMongoAbility, ...names },
  );
}

/** `rules` is the source code of their object, which sees `user`. */
export function permixFrom<U>(rules: string, names = {}): Pick<Peers<U>, "permix3" | "permix4"> {
  const from = <T>(create: unknown) =>
    written<T>(`(user) => create(${rules})`, { create, ...names });
  return { permix3: from(createPermix3), permix4: from(createPermix) };
}

export function casbinFrom(
  request: string,
  policy: string,
  roles: string,
  matcher: string,
): Promise<Enforcer> {
  return newEnforcer(newModelFromString(`
[request_definition]
r = ${request}
[policy_definition]
p = ${policy}
${roles && `[role_definition]\ng = ${roles}`}
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = ${matcher}
`));
}

const mongo = ([field, op, value]: Test) =>
  `${field}: ${op === "==" ? value : `{ ${op === "<" ? "$lt" : "$ne"}: ${value} }`}`;

const abac = await casbinFrom("sub, obj, act", "act, rule", "", "r.act == p.act && eval(p.rule)");
await abac.addPolicies(RULES.map((rule) => [
  `${rule.type}.${rule.action}`,
  expression(
    rule,
    ([field, op, value]) => `r.obj.${field} ${op} ${value.replace("user.", "r.sub.")}`,
  ),
]));

preparsePolicySet("flat", {
  staticPolicies: RULES.map((rule) =>
    `permit (principal, action == Action::"${rule.action}", resource is ${rule.type}) when {
      ${
      expression(rule, ([field, op, value]) =>
        `resource.${field} ${op} ${value.replace("user.", "principal.")}`)
    }
    };`
  ).join("\n"),
});

/** The policies are parsed once, and each call passes only the two entities that it needs. */
function cedar(user: Member, { type, action, row }: Check): boolean {
  const [principal, resource] = [{ type: "User", id: user.id }, { type, id: `${row.id}` }];
  const answer = statefulIsAuthorized({
    principal,
    action: { type: "Action", id: action },
    resource,
    context: {},
    preparsedPolicySetId: "flat",
    entities: [
      { uid: principal, attrs: { ...user }, parents: [] },
      { uid: resource, attrs: { ...row } as Record<string, string>, parents: [] },
    ],
  });
  if (answer.type !== "success") throw new Error(JSON.stringify(answer));
  return answer.response.decision === "allow";
}

export const PEERS: Peers<Member> = {
  casl: caslFrom(
    RULES.flatMap(({ type, action, all, any }) =>
      any.map((one) => `can("${action}", "${type}", { ${[...all, one].map(mongo)} });`)
    ).join("\n"),
    CHECKS,
  ),
  ...permixFrom(functionsSource("row")),
  others: {
    casbin: (user, { row, permission }) => abac.enforceSync(user, row, permission),
    Cedar: cedar,
  },
};
