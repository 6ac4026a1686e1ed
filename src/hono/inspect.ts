import type { Context } from "hono";
import { type Checker, mayBeOpen, PermissionDenied } from "../access/mod.ts";
import type { UntypedAuthz } from "../authz/mod.ts";
import type { Explanation, Subject } from "../policy/mod.ts";
import { isId, isSameId, isThenable } from "../support/mod.ts";
import { checkLoadable, parameterOf, type RouteCheck } from "./checks.ts";
import type { RouteOptions } from "./guard_types.ts";
import { claimedAbove, isBeneathAll, type LoadedObject } from "./nesting.ts";
import { forbidden, notFound, unauthorized } from "./refusal.ts";
import type { RequestJournal } from "./request_journal.ts";

/** What one guard knows about one request. */
export interface GuardedRequest {
  readonly authz: UntypedAuthz;
  readonly access: Checker;
  loaded: LoadedObject | undefined;
  journal: RequestJournal | undefined;
  db?: unknown;
}

/** Journals a refusal and makes its response. Until it is called, the refusal leaves no trace. */
export type Refusal = () => Response | Promise<Response>;

/** The refusal, if there is one. Not a promise when nothing had to be waited for. */
export type Verdict = Refusal | undefined | Promise<Refusal | undefined>;

/** What one guard asks of a request. */
export interface Demand {
  decide(c: Context, guarded: GuardedRequest): Verdict;
  readonly checks: readonly RouteCheck[];
}

/** `object` is the id in the URL when nothing was loaded. */
function refuse(
  c: Context,
  { access, journal }: GuardedRequest,
  denial: Explanation,
  object: Subject | string | undefined,
  options: RouteOptions,
): Refusal {
  return () => {
    const denied = new PermissionDenied(denial.reason, denial);
    journal?.denied(denied, object);
    // With "hide", a 401 for an object that was found would tell that it exists.
    const hidden = typeof object === "object" && options.onDenied === "hide" &&
      access.evaluator.standing(access.entry(denial.permission));
    return access.user === null && !hidden
      ? unauthorized(c, options)
      : forbidden(c, denied, options);
  };
}

/** Undefined for a check of a whole type, and for what cannot be an id. */
function idIn(
  c: Context,
  { access, authz, journal }: GuardedRequest,
  check: RouteCheck,
): string | undefined {
  if (!check.object) return undefined;
  const { parameter } = check.object;
  const id = parameterOf(c, check, parameter);
  const isSecret = authz.settings.isSecret;
  if (isSecret && [parameter, access.entry(check.permission).resource.id].some(isSecret)) {
    journal!.secretParameters.push(parameter);
  }
  return isId(id) ? id : undefined;
}

function loadedBefore(
  { loaded }: GuardedRequest,
  resource: string,
  id: string,
): Subject | undefined {
  while (loaded && (loaded.check.resource !== resource || !isSameId(loaded.id, id))) {
    loaded = loaded.earlier;
  }
  return loaded?.object;
}

function load(c: Context, { evaluator }: Checker, check: RouteCheck, id: string): unknown {
  const own = check.object!.load;
  if (own) return own(id, c);
  checkLoadable(check, evaluator.engine);
  return evaluator.load(evaluator.engine.definition.resources.get(check.resource)!, id);
}

function admit(
  c: Context,
  guarded: GuardedRequest,
  { permission, object }: RouteCheck,
  found: Subject | undefined,
  options: RouteOptions,
): undefined {
  if (object) c.set(object.variable, found);
  guarded.journal?.passed(guarded.access.entry(permission), found, options);
}

function judge(
  c: Context,
  guarded: GuardedRequest,
  check: RouteCheck,
  id: string | undefined,
  loaded: unknown,
  options: RouteOptions,
): Verdict {
  const { permission, object } = check;
  if (isThenable(loaded)) {
    return Promise.resolve(loaded).then((loaded) => judge(c, guarded, check, id, loaded, options));
  }
  const found = (loaded ?? undefined) as Subject | undefined;
  if (!object) return weigh(c, guarded, check, found, options);
  const { access } = guarded;
  const { evaluator } = access;
  const entry = access.entry(permission);
  const { resource } = entry;
  // Someone who must sign in first does not learn which objects exist.
  const missing = () =>
    access.user === null && !evaluator.standing(entry)
      ? refuseUnseen(c, guarded, check, id, options)
      : () => notFound(c);
  if (found === undefined) return missing();
  const tops = resource.parents.length > 0
    ? claimedAbove(c, evaluator.engine.definition, check, guarded.loaded, options.within)
    : undefined;
  guarded.loaded = { check, id: id!, object: found, earlier: guarded.loaded };
  if (resource.isParent && isId(found[resource.id])) evaluator.ancestry.adopt(resource, found);
  if (!tops?.length) return weigh(c, guarded, check, found, options);
  return isBeneathAll(evaluator.ancestry, resource, found, tops)
    .then((beneath) => beneath ? weigh(c, guarded, check, found, options) : missing());
}

function weigh(
  c: Context,
  guarded: GuardedRequest,
  check: RouteCheck,
  found: Subject | undefined,
  options: RouteOptions,
): Verdict {
  const { access } = guarded;
  const { permission, object } = check;
  const pending = object ? access.denial(permission, found) : access.denial(permission);
  if (!pending) return admit(c, guarded, check, found, options);
  return pending.then((denial) =>
    denial ? refuse(c, guarded, denial, found, options) : admit(c, guarded, check, found, options)
  );
}

/** The refusal of a user who could be allowed no object at all, so that none need be loaded. */
async function refuseUnseen(
  c: Context,
  guarded: GuardedRequest,
  { permission, object }: RouteCheck,
  id: string | undefined,
  options: RouteOptions,
): Promise<Refusal> {
  const secret = object && guarded.journal?.secretParameters.includes(object.parameter);
  const denial = await guarded.access.denial(permission);
  return refuse(c, guarded, denial!, secret ? undefined : id, options);
}

/** Runs the checks of one route. */
export function inspect(
  c: Context,
  guarded: GuardedRequest,
  checks: readonly RouteCheck[],
  options: RouteOptions,
): Verdict {
  const { access } = guarded;
  const { evaluator } = access;
  const ids = checks.map((check) => idIn(c, guarded, check));
  /** The checks that an anonymous user can pass only through a grant to "anyone". */
  let unlikely: number[] | undefined;
  for (let index = 0; index < checks.length; index++) {
    const check = checks[index]!;
    const id = ids[index];
    const barred = access.user === null && !evaluator.standing(access.entry(check.permission));
    if (evaluator.inactive || (barred && !(id && evaluator.grants))) {
      return refuseUnseen(c, guarded, check, id, options);
    }
    if (barred) (unlikely ??= []).push(index);
    // Should an earlier check read the store, this object's grants come along.
    if (index > 0 && id) evaluator.grants?.expect(check.resource, id);
  }

  const from = (index: number): Verdict => {
    const check = checks[index];
    if (!check) return undefined;
    const id = ids[index];
    const loaded = id && (loadedBefore(guarded, check.resource, id) ?? load(c, access, check, id));
    const verdict = judge(c, guarded, check, id, loaded, options);
    return isThenable(verdict)
      ? verdict.then((refusal) => refusal ?? from(index + 1))
      : verdict ?? from(index + 1);
  };
  if (!unlikely) return from(0);
  const isOpen = (index: number) =>
    mayBeOpen(evaluator, access.entry(checks[index]!.permission), ids[index]!);
  return Promise.all(unlikely.map(isOpen)).then((open) => {
    const index = unlikely[open.indexOf(false)];
    return index === undefined
      ? from(0)
      : refuseUnseen(c, guarded, checks[index]!, ids[index], options);
  });
}

/** Met by the first of `demands` that is. If none is, the first one's refusal stands. */
export function anyDemand(demands: readonly Demand[]): Demand {
  return {
    checks: demands.flatMap(({ checks }) => checks),
    async decide(c, guarded) {
      const { journal, loaded } = guarded;
      const passes = journal?.passes ?? 0;
      let first: Refusal | undefined;
      for (const { decide, checks } of demands) {
        const variables = checks.flatMap(({ object }) => object?.variable ?? []);
        const before = variables.map((name) => c.get(name));
        const refusal = await decide(c, guarded);
        if (!refusal) return undefined;
        first ??= refusal;
        variables.forEach((name, index) => c.set(name, before[index]));
        for (let one = guarded.loaded; one && one !== loaded; one = one.earlier) one.lost = true;
        if (journal) journal.passes = passes;
      }
      return first;
    },
  };
}
