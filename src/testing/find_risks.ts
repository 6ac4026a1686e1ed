import { type Settings, untyped } from "../authz/mod.ts";
import {
  type Ancestry,
  ancestryFor,
  isGone,
  loadInSlices,
  type ObjectNode,
  toCustomRole,
} from "../directory/mod.ts";
import type { AuthzOf } from "../hono/mod.ts";
import {
  type AnyPolicy,
  type Compiled,
  type Definition,
  type FieldNode,
  leavesOf,
  type Link,
} from "../policy/mod.ts";
import {
  type Backend,
  DEFINITION,
  type GrantRow,
  isCustomRoleRow,
  isLive,
  isRoleRow,
  roleOf,
  someGrants,
} from "../storage/mod.ts";
import { checkKeys, show, suggest } from "../support/mod.ts";
import { type RouteEntry, surveyRoutes } from "./unguarded_routes.ts";

const IDS_SHOWN = 20;

/** A trap that a policy, the routes or the stored grants show. */
export interface Risk {
  /** What sort of trap it is. Later releases may add kinds. */
  readonly kind:
    | "baseline-without-rule"
    | "guard-without-object"
    | "unguarded-route"
    | "unknown-role"
    | "unknown-permission"
    | "permission-without-role"
    | "write-without-view"
    | "ambiguous-parent"
    | "two-tenants"
    | "missing-object";
  /** What is wrong, and what to do. */
  readonly message: string;
}

/** What the stored grants show. */
interface Stored {
  readonly risks: readonly Risk[];
  /** The permissions that some grant or custom role gives. */
  readonly given: ReadonlySet<string>;
  /** Those that someone holds on a whole type. */
  readonly typeWide: ReadonlySet<string>;
}

type Routes = ReturnType<typeof surveyRoutes>;

/** By permission: something that asks for it. What a handler asks cannot be seen. */
function askers({ permissions, resources }: Definition, routes?: Routes): Map<string, string> {
  const found = new Map<string, string>();
  for (const { name, restrictions } of resources.values()) {
    for (const [field, { view, change }] of restrictions) {
      for (const one of [view, change]) if (one) found.set(one, `the field ${name}.${field}`);
    }
  }
  for (const { name, rule } of permissions.values()) {
    for (const { node } of rule ? leavesOf(rule) : []) {
      if (node.kind === "allowed") found.set(node.permission, `the rule for ${show(name)}`);
    }
  }
  for (const [route, checks] of routes?.guarded ?? []) {
    for (const { permission } of checks) found.set(permission, route);
  }
  return found;
}

/** Whether a rule can tell one object from another. */
function hidesObjects(rule: Compiled | undefined): boolean {
  return !!rule && leavesOf(rule).some(({ node }) => !["whereUser", "inGroup"].includes(node.kind));
}

/** Whether no row can have both parents, since their `when`s ask different values of one field. */
function excludes(a: Link, b: Link): boolean {
  const valuesOf = ({ op, value }: FieldNode) =>
    op === "eq" || op === "in" ? [value].flat() : undefined;
  return a.when.some((one) =>
    b.when.some((other) => {
      const [mine, theirs] = [valuesOf(one), valuesOf(other)];
      return one.field === other.field && !!theirs &&
        mine?.every((value) => !theirs.includes(value));
    })
  );
}

function* tenantRisks({ definition, rows }: Settings): Generator<Risk> {
  const { resources, tenant } = definition;
  const tops = [...resources.values()].filter(({ isParent, parents }) => isParent && !parents[0]);
  for (const { name, parents } of tenant ? [] : resources.values()) {
    const isList = ({ field }: Link) => rows?.tables?.get(name)?.columns.get(field)?.isList;
    for (const top of tops) {
      const ways = parents.filter(({ resource }) =>
        resource === top || resource.ancestors.has(top.name)
      );
      const forks = ways.filter((one) =>
        isList(one) || ways.some((other) => one !== other && !excludes(one, other))
      );
      if (forks.length === 0) continue;
      yield {
        kind: "two-tenants",
        message: `A ${name} can be beneath one ${top.name} and another at once, through ` +
          `${[...new Set(forks.map(({ field }) => show(field)))].join(" and ")}, and then the ` +
          `members of both reach it. Give definePolicy tenant: ${show(top.name)}.`,
      };
    }
  }
}

function* parentRisks({ resources }: Definition): Generator<Risk> {
  for (const { name, parents } of resources.values()) {
    for (const field of new Set(parents.map((link) => link.field))) {
      const links = parents.filter((link) => link.field === field);
      if (links.every((one) => links.every((other) => one === other || excludes(one, other)))) {
        continue;
      }
      const named = links.map((link) => show(link.resource.name));
      yield {
        kind: "ambiguous-parent",
        message: `The field ${name}.${field} names the parents ${named.join(" and ")} at once, ` +
          "so a role on either reaches the objects of the other that has the same id. Give each " +
          'parent a field of its own, or a "when" that tells them apart.',
      };
    }
  }
}

function* policyRisks(definition: Definition, stored: Stored, routes?: Routes): Generator<Risk> {
  const { permissions, roles } = definition;
  const asked = askers(definition, routes);
  for (const { name, action, baseline, rule, own, resource } of permissions.values()) {
    if (baseline && !rule) {
      const who = baseline === "anyone" ? "Anyone" : "Every signed-in user";
      yield {
        kind: "baseline-without-rule",
        message:
          `${who} may ${show(name)} on every ${resource.name}: it is in the baseline, and has ` +
          "no rule. Add one, or allOf() to say that this is meant.",
      };
    }
    if (resource.builtIn) continue;
    // Without roles, any permission is there to be granted.
    const held = roles.size === 0 || baseline || stored.given.has(name) ||
      [...roles.values()].some(({ gives }) => gives.has(name));
    if (!held && asked.has(name)) {
      yield {
        kind: "permission-without-role",
        message: `No role gives ${show(name)}, so not even an owner has it, yet ` +
          `${asked.get(name)} asks for it. Add it to a role.`,
      };
    }
    const view = `${resource.name}.view`;
    const writes = (action === "change" || action === "delete") && (held || asked.has(name));
    if (writes && !own && hidesObjects(permissions.get(view)?.own)) {
      yield {
        kind: "write-without-view",
        message: `${show(name)} has no rule, so whoever holds it may ${action} a ` +
          `${resource.name} that the rule for ${show(view)} hides from them. Give it that rule ` +
          "too, or allOf() to say that this is meant.",
      };
    }
  }
}

async function* everyGrant(backend: Backend | undefined): AsyncGenerator<GrantRow> {
  for (let cursor: string | null = ""; backend && cursor !== null;) {
    const [rows, next] = await someGrants(backend, cursor);
    yield* rows;
    cursor = next;
  }
}

/** One risk for each resource, since one missing `forget` leaves any number of objects. */
async function missingObjects(ancestry: Ancestry, nodes: readonly ObjectNode[]): Promise<Risk[]> {
  await loadInSlices(ancestry, nodes);
  const gone = nodes.filter(isGone);
  return [...new Set(gone.map(({ resource }) => resource))].map((resource) => {
    const ids = gone.flatMap((node) => node.resource === resource ? show(node.id) : []);
    const more = ids.length > IDS_SHOWN ? ` and ${ids.length - IDS_SHOWN} more` : "";
    return {
      kind: "missing-object",
      message: `There are grants on ${resource.name} ${ids.slice(0, IDS_SHOWN).join(", ")}${more}` +
        ", whose rows are not found. An object that takes such an id inherits them. Call " +
        `authz.forget(${show(resource.name)}, id) for each that is gone for good.`,
    };
  });
}

async function readStore(settings: Settings): Promise<Stored> {
  const { definition, backend, now } = settings;
  const ancestry = ancestryFor(settings);
  const objects = new Set<ObjectNode>();
  const given = new Set<string>();
  const risks = new Map<string, Risk>();
  const typeWide = new Set<string>();
  const check = (name: string, isRole: boolean, who: string) => {
    const [what, known] = isRole
      ? ["role", definition.roles] as const
      : ["permission", definition.permissions] as const;
    if (!isRole) given.add(name);
    if (known.has(name) || risks.has(name)) return;
    risks.set(name, {
      kind: `unknown-${what}`,
      message: `${who} names the ${what} ${show(name)}, which the policy does not have. It gives ` +
        `nothing until a ${what} of that name is added${suggest(name, known.keys()) || "."}`,
    });
  };
  for await (const row of everyGrant(backend)) {
    if (!isLive(row, now())) continue;
    const resource = definition.resources.get(row.resource);
    if (row.objectId && resource && ancestry.canLoad(resource)) {
      objects.add(ancestry.named(resource, row.objectId));
    }
    if (row.userId === DEFINITION) {
      const { label, gives } = toCustomRole(row);
      for (const name of gives) check(name, !name.includes("."), `The custom role ${show(label)}`);
    } else if (!isRoleRow(row)) {
      check(`${row.resource}.${row.action}`, false, "A stored grant");
      if (!row.objectId) typeWide.add(`${row.resource}.${row.action}`);
    } else if (!isCustomRoleRow(row)) check(roleOf(row), true, "A stored grant");
  }
  const missing = await missingObjects(ancestry, [...objects]);
  return { risks: [...risks.values(), ...missing], given, typeWide };
}

function* routeRisks(
  { permissions }: Definition,
  { unguarded, guarded }: Routes,
  typeWide: ReadonlySet<string>,
): Generator<Risk> {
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
        ? "c.var.db or access.assertCreate()"
        : "c.var.db or access.condition() for a list";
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
  const routes = options.app && surveyRoutes(options.app);
  await settings.rows?.learn();
  const stored = await readStore(settings);
  return [
    ...policyRisks(settings.definition, stored, routes),
    ...parentRisks(settings.definition),
    ...tenantRisks(settings),
    ...routes ? routeRisks(settings.definition, routes, stored.typeWide) : [],
    ...stored.risks,
  ];
}
