import { closedTruth, keyOfNode, pathOf, toGrant } from "../directory/mod.ts";
import {
  type DecisionStep,
  describeObject,
  type Explanation,
  type Holding,
  NO,
  objectIdOf,
  type PermissionEntry,
  type ResourceEntry,
  roleRowOf,
  type RuleTrace,
  type Subject,
  toRef,
} from "../policy/mod.ts";
import { show } from "../support/mod.ts";
import type { Evaluator } from "./evaluator.ts";
import type { Line } from "./logbook.ts";
import { type RoleMatch, throughOf } from "./survey.ts";
import { describeRole, describeRoute, grounds, refusingName, Tracer } from "./trace.ts";

const STANDINGS = {
  superuser: "being a superuser",
  baseline: "the policy's baseline",
  permissions: "their own list of permissions",
};

/** An explanation, with the tags that its log lines were given. */
export interface Account {
  readonly explanation: Explanation;
  readonly lines: readonly Line[];
}

function roleHolding(
  match: RoleMatch,
  resource: ResourceEntry,
  object: Subject | undefined,
): [Holding, string] {
  const { name, on, route, from } = match.role;
  const id = on && object && objectIdOf(resource, object);
  const chain = [
    ...throughOf(match).map(keyOfNode),
    ...id ? [{ resource: resource.name, id }] : [],
  ];
  return [{
    through: "role",
    role: name,
    on: on ? toRef(on) : "everything",
    chain: chain.map(toRef),
    grant: route ? toGrant(route.grant) : null,
    ...from && { row: roleRowOf(from) },
    group: route?.membership?.groupId ?? null,
    path: route ? pathOf(route) : [],
  }, describeRole(match, resource, object)];
}

/** Names the user's roles that might have applied, but that nothing defines. */
function unknownRoles({ known: { roles } }: Evaluator, resource: ResourceEntry): string {
  const names = new Set(
    roles?.unknown.filter(({ on }) =>
      !on || on.resource === resource.name || resource.ancestors.has(on.resource)
    )
      .map(({ name }) => show(name)),
  );
  return [...names].slice(0, 8)
    .map((name) => ` Their role ${name} is unknown to the policy, so it gives nothing.`).join("");
}

function holdingOf(
  evaluator: Evaluator,
  entry: PermissionEntry,
  object: Subject | undefined,
): [Holding, string] | undefined {
  const through = evaluator.asker.standing(entry);
  if (through) return [{ through }, STANDINGS[through]];
  const route = evaluator.route(entry, object);
  if (!route) {
    const match = evaluator.roleFor(entry, object);
    return match ? roleHolding(match, entry.resource, object) : undefined;
  }
  const group = route.membership?.groupId ?? null;
  return [
    { through: "grant", grant: toGrant(route.grant), group, path: pathOf(route) },
    describeRoute(route),
  ];
}

/** A role that would give the permission but for a closed object, as far as the check has loaded. */
function stoppedRole(
  evaluator: Evaluator,
  entry: PermissionEntry,
  object: Subject | undefined,
): [NonNullable<Explanation["stopped"]>, string] | undefined {
  const { resource } = entry;
  if (!object || resource.closable.length === 0) return undefined;
  const match = evaluator.check.ignoringClosed(true, () => evaluator.roleFor(entry, object));
  const by = match && evaluator.known.search!.stopperOf(match, resource, object);
  if (!by) return undefined;
  const { name, on } = match.role;
  const closed = evaluator.engine.definition.resources.get(by.resource)!;
  const isOwn = closed === resource && by.id === objectIdOf(resource, object);
  const row = isOwn ? object : evaluator.known.ancestry.named(closed, by.id).rows![0];
  const state = !row
    ? "is missing, and so counts as closed"
    : closedTruth(evaluator.engine.rows, closed, row)
    ? "is closed"
    : `counts as closed, since its ${
      closed.closed!.when.map(({ field }) => show(field)).join(" or ")
    } is absent or cannot be compared`;
  return [
    { role: name, on: on ? toRef(on) : "everything", by: toRef(by) },
    `The user has ${describeRole(match, resource, object)}, but that does not give ${
      show(entry.name)
    } ` +
    `here: ${by.id ? describeObject(by) : `this ${by.resource}`} ${state}.`,
  ];
}

function whyNotHeld(
  evaluator: Evaluator,
  entry: PermissionEntry,
  object: Subject | undefined,
): string {
  const name = show(entry.name);
  if (evaluator.user === null) return `The user is anonymous, and ${name} is not open to anyone.`;
  const stored = evaluator.engine.backend
    ? `no unexpired grant on ${object ? "this object or on " : ""}the whole type reaches them`
    : "there is no store for grants";
  const place = object ? "this object, above it or on everything" : "everything";
  const roles = evaluator.known.roles ? ` No role of theirs on ${place} gives it.` : "";
  const { parents } = entry.resource;
  const orphan =
    object && parents.length > 0 && parents.every(({ field }) => object[field] === undefined)
      ? ` The object names no parent: it has no ${
        parents.map(({ field }) => show(field)).join(" or ")
      }.`
      : "";
  return `The user does not hold ${name}: it is not in the baseline or in their own ` +
    `permissions, and ${stored}.${roles}${orphan}${unknownRoles(evaluator, entry.resource)}`;
}

/** Gives the grounds of a decision that `evaluator.decide` has just made. */
export function account(
  evaluator: Evaluator,
  entry: PermissionEntry,
  object: Subject | undefined,
  allowed: boolean,
  nested = false,
): Account {
  const tell = (
    step: DecisionStep,
    reason: string,
    held: Holding | null = null,
    rule: RuleTrace | null = null,
    lines: readonly Line[] = [],
  ): Account => {
    const log = lines.map(({ text }) => text);
    return {
      explanation: { allowed, permission: entry.name, reason, step, held, rule, log },
      lines,
    };
  };

  if (evaluator.asker.inactive) return tell("inactive", "The user is inactive.");
  if (!allowed && !nested && !evaluator.asker.inScopes(entry)) {
    return tell("scope", `The user's scopes do not take in ${show(entry.name)}.`);
  }
  const { ceiling } = evaluator.asker;
  if (!allowed && !nested && ceiling && evaluator.isWithin(entry.resource, object) === NO) {
    return tell(
      "scope",
      `The user may act only on ${describeObject(ceiling)} and what is beneath it.`,
    );
  }
  const holding = holdingOf(evaluator, entry, object);
  if (!holding) {
    const [stopped, reason] = stoppedRole(evaluator, entry, object) ?? [];
    const { explanation, lines } = tell("not-held", reason ?? whyNotHeld(evaluator, entry, object));
    return { explanation: stopped ? { ...explanation, stopped } : explanation, lines };
  }
  const [held, how] = holding;
  if (evaluator.asker.skipsRules) return tell("superuser", "The user is a superuser.", held);
  const holds = `The user holds ${show(entry.name)} through ${how}`;
  if (!object || !entry.rule) {
    return tell("held", `${holds}${object ? ", and no rule narrows it" : ""}.`, held);
  }
  const tracer = new Tracer(evaluator);
  const trace = tracer.retell(entry.rule, object);
  const verdict = allowed ? "and its rule allows this" : "but its rule denies this";
  const unknown = allowed ? "" : unknownRoles(evaluator, entry.resource);
  const reason = `${holds}, ${verdict}: ${grounds(trace).join("; ")}.${unknown}`;
  const { explanation, lines } = tell("rule", reason, held, trace, tracer.lines);
  const because = refusingName(trace);
  return { explanation: because ? { ...explanation, because } : explanation, lines };
}
