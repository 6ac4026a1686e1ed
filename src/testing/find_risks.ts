import { type Settings, untyped } from "../authz/mod.ts";
import { toCustomRole } from "../directory/mod.ts";
import type { AuthzOf } from "../hono/mod.ts";
import { type AnyPolicy, type Definition, leavesOf } from "../policy/mod.ts";
import { DEFINITION, isCustomRoleRow, isLive, isRoleRow, roleOf, scan } from "../storage/mod.ts";
import { checkKeys, show, suggest } from "../support/mod.ts";
import { type RouteEntry, surveyRoutes } from "./unguarded_routes.ts";

/** A trap that a policy, the routes or the stored grants show. */
export interface Risk {
  /** What sort of trap it is. Later releases may add kinds. */
  readonly kind:
    | "baseline-without-rule"
    | "guard-without-object"
    | "unguarded-route"
    | "unknown-role"
    | "unknown-permission"
    | "permission-without-role";
  /** What is wrong, and what to do. */
  readonly message: string;
}

function* policyRisks({ permissions, roles }: Definition): Generator<Risk> {
  for (const { name, baseline, rule, resource } of permissions.values()) {
    if (baseline && !rule) {
      const who = baseline === "anyone" ? "Anyone" : "Every signed-in user";
      yield {
        kind: "baseline-without-rule",
        message:
          `${who} may ${show(name)} on every ${resource.name}: it is in the baseline, and has ` +
          "no rule. Add one, or allOf() to say that this is meant.",
      };
    }
    const given = [...roles.values()].some(({ gives }) => gives.has(name));
    if (roles.size > 0 && !given && !baseline && !resource.builtIn) {
      yield {
        kind: "permission-without-role",
        message: `No role gives ${show(name)}, so not even an owner has it. Add it to a role.`,
      };
    }
  }
}

/** The risks among the stored grants, and the permissions that someone holds on a whole type. */
async function readStore({ definition, backend, now }: Settings): Promise<[Risk[], Set<string>]> {
  const risks = new Map<string, Risk>();
  const typeWide = new Set<string>();
  const check = (name: string, isRole: boolean, who: string) => {
    const [what, known] = isRole
      ? ["role", definition.roles] as const
      : ["permission", definition.permissions] as const;
    if (known.has(name) || risks.has(name)) return;
    risks.set(name, {
      kind: `unknown-${what}`,
      message: `${who} names the ${what} ${show(name)}, which the policy does not have. It gives ` +
        `nothing until a ${what} of that name is added${suggest(name, known.keys()) || "."}`,
    });
  };
  for await (
    const row of backend
      ? backend.everyGrant?.() ?? scan(backend, { table: "grants", where: {} })
      : []
  ) {
    if (!isLive(row, now())) continue;
    if (row.userId === DEFINITION) {
      const { label, gives } = toCustomRole(row);
      for (const name of gives) check(name, !name.includes("."), `The custom role ${show(label)}`);
    } else if (!isRoleRow(row)) {
      check(`${row.resource}.${row.action}`, false, "A stored grant");
      if (!row.objectId) typeWide.add(`${row.resource}.${row.action}`);
    } else if (!isCustomRoleRow(row)) check(roleOf(row), true, "A stored grant");
  }
  return [[...risks.values()], typeWide];
}

function* routeRisks(
  { permissions }: Definition,
  app: { readonly routes: readonly RouteEntry[] },
  typeWide: ReadonlySet<string>,
): Generator<Risk> {
  const { unguarded, guarded } = surveyRoutes(app);
  for (const route of unguarded) {
    yield {
      kind: "unguarded-route",
      message: `${route} has no guard. Add one, or guard.public() to say that this is meant.`,
    };
  }
  for (const [route, checks] of guarded) {
    for (
      const name of new Set(checks.flatMap(({ permission, object }) => object ? [] : permission))
    ) {
      const entry = permissions.get(name);
      if (
        !entry?.rule || leavesOf(entry.rule).length === 0 || !(entry.baseline || typeWide.has(name))
      ) continue;
      if (checks.some(({ permission, object }) => object && permission === name)) continue;
      const instead = entry.action === "add"
        ? "access.assertCreate()"
        : "access.condition() for a list";
      yield {
        kind: "guard-without-object",
        message:
          `${route} requires ${show(name)} without an object, so its rule, which is all that ` +
          `narrows it, does not run. Name the object, as [${show(name)}, "id"], or use ` +
          `guard.signedIn() with ${instead}.`,
      };
    }
  }
}

/** The traps in a policy, in its stored grants and in an app's routes. An app's tests assert that there are none. */
export async function findRisks(
  options: {
    readonly authz: AuthzOf<AnyPolicy>;
    readonly app?: { readonly routes: readonly RouteEntry[] };
  },
): Promise<Risk[]> {
  checkKeys(options, ["authz", "app"], "find risks");
  const { settings } = untyped(options.authz);
  const [stored, typeWide] = await readStore(settings);
  return [
    ...policyRisks(settings.definition),
    ...options.app ? routeRisks(settings.definition, options.app, typeWide) : [],
    ...stored,
  ];
}
