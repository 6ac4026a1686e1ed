import { pathOf, toGrant } from "../directory/mod.ts";
import type {
  DecisionStep,
  Explanation,
  Holding,
  PermissionEntry,
  RuleTrace,
  Subject,
} from "../policy/mod.ts";
import { show } from "../support/mod.ts";
import type { Evaluator } from "./evaluator.ts";
import type { Line } from "./logbook.ts";
import { describeRoute, grounds, Tracer } from "./trace.ts";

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

function holdingOf(
  evaluator: Evaluator,
  entry: PermissionEntry,
  object: Subject | undefined,
): [Holding, string] | undefined {
  const through = evaluator.standing(entry);
  if (through) return [{ through }, STANDINGS[through]];
  const route = evaluator.route(entry, object);
  if (!route) return undefined;
  const group = route.membership?.groupId ?? null;
  return [
    { through: "grant", grant: toGrant(route.grant), group, path: pathOf(route) },
    describeRoute(route),
  ];
}

function whyNotHeld(
  evaluator: Evaluator,
  entry: PermissionEntry,
  object: Subject | undefined,
): string {
  const name = show(entry.name);
  if (evaluator.user === null) return `The user is anonymous, and ${name} is not open to anyone.`;
  const stored = evaluator.grants
    ? `no unexpired grant on ${object ? "this object or on " : ""}the whole type reaches them`
    : "there is no store for grants";
  return `The user does not hold ${name}: it is not in the baseline or in their own ` +
    `permissions, and ${stored}.`;
}

/** Gives the grounds of a decision that `evaluator.decide` has just made. */
export function account(
  evaluator: Evaluator,
  entry: PermissionEntry,
  object: Subject | undefined,
  allowed: boolean,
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

  if (evaluator.inactive) return tell("inactive", "The user is inactive.");
  const holding = holdingOf(evaluator, entry, object);
  if (!holding) return tell("not-held", whyNotHeld(evaluator, entry, object));
  const [held, how] = holding;
  if (evaluator.skipsRules) return tell("superuser", "The user is a superuser.", held);
  const holds = `The user holds ${show(entry.name)} through ${how}`;
  if (!object || !entry.rule) {
    return tell("held", `${holds}${object ? ", and no rule narrows it" : ""}.`, held);
  }
  const tracer = new Tracer(evaluator, entry, object);
  const trace = tracer.trace(entry.rule);
  const verdict = allowed ? "and its rule allows this" : "but its rule denies this";
  const reason = `${holds}, ${verdict}: ${grounds(trace).join("; ")}.`;
  return tell("rule", reason, held, trace, tracer.lines);
}
