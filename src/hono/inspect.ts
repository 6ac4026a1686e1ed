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

/** What a loader gives. */
type Found = Subject | null | undefined;

/** Goes on at once unless there is something to wait for, so that most requests make no promise. */
function after<T>(value: T | PromiseLike<T>, next: (value: T) => Verdict): Verdict {
  return isThenable(value) ? Promise.resolve(value as PromiseLike<T>).then(next) : next(value as T);
}

/** Runs the checks of one route, for one request. */
class Inspection {
  readonly #c: Context;
  readonly #guarded: GuardedRequest;
  readonly #access: Checker;
  readonly #checks: readonly RouteCheck[];
  readonly #options: RouteOptions;
  /** For each check: undefined for a whole type, and for what cannot be an id. */
  readonly #ids: readonly (string | undefined)[];

  constructor(
    c: Context,
    guarded: GuardedRequest,
    checks: readonly RouteCheck[],
    options: RouteOptions,
  ) {
    this.#c = c;
    this.#guarded = guarded;
    this.#access = guarded.access;
    this.#checks = checks;
    this.#options = options;
    this.#ids = checks.map((check) => this.#idIn(check));
  }

  /** Whoever could be allowed no object at all is refused before any is loaded. */
  run(): Verdict {
    const { evaluator } = this.#access;
    let needPublicGrant: number[] | undefined;
    for (let at = 0; at < this.#checks.length; at++) {
      const [check, id] = [this.#checks[at]!, this.#ids[at]];
      const mustSignIn = this.#mustSignIn(check);
      if (evaluator.asker.inactive || (mustSignIn && !(id && evaluator.known.grants))) {
        return this.#refuseUnseen(at);
      }
      if (mustSignIn) (needPublicGrant ??= []).push(at);
      // Should an earlier check read the store, this object's grants come along.
      if (at > 0 && id) evaluator.known.grants?.expect(check.resource, id);
    }
    if (!needPublicGrant) return this.#checkFrom(0);
    const isOpen = (at: number) =>
      mayBeOpen(evaluator, this.#access.entry(this.#checks[at]!.permission), this.#ids[at]!);
    return Promise.all(needPublicGrant.map(isOpen)).then((open) => {
      const shut = needPublicGrant[open.indexOf(false)];
      return shut === undefined ? this.#checkFrom(0) : this.#refuseUnseen(shut);
    });
  }

  #checkFrom(at: number): Verdict {
    const check = this.#checks[at];
    if (!check) return undefined;
    const verdict = check.object
      ? after(this.#load(at), (found) => this.#checkObject(at, found))
      : this.#checkPermission(check, undefined);
    return after(verdict, (refusal) => refusal ?? this.#checkFrom(at + 1));
  }

  #load(at: number): Found | PromiseLike<Found> {
    const [check, id] = [this.#checks[at]!, this.#ids[at]];
    if (id === undefined) return undefined;
    for (let one = this.#guarded.loaded; one; one = one.earlier) {
      if (one.check.resource === check.resource && isSameId(one.id, id)) return one.object;
    }
    const own = check.object!.load;
    if (own) return own(id, this.#c) as Found | PromiseLike<Found>;
    const { engine, evaluator } = this.#access;
    checkLoadable(check, engine);
    return evaluator.known.load(engine.definition.resources.get(check.resource)!, id);
  }

  /** The object must exist, and be beneath what the URL says that it is. */
  #checkObject(at: number, found: Found): Verdict {
    if (found === undefined || found === null) return this.#missing(at);
    const [guarded, check] = [this.#guarded, this.#checks[at]!];
    const { engine, evaluator: { known } } = this.#access;
    const { resource } = this.#access.entry(check.permission);
    const above = resource.parents.length > 0
      ? claimedAbove(this.#c, engine.definition, check, guarded.loaded, this.#options.within)
      : undefined;
    guarded.loaded = { check, id: this.#ids[at]!, object: found, earlier: guarded.loaded };
    if (resource.isParent && isId(found[resource.id])) known.ancestry.adopt(resource, found);
    return after(
      !above?.length || isBeneathAll(known.ancestry, resource, found, above),
      (isBeneath) => isBeneath ? this.#checkPermission(check, found) : this.#missing(at),
    );
  }

  #checkPermission({ permission, object }: RouteCheck, found: Subject | undefined): Verdict {
    const access = this.#access;
    return after(
      object ? access.denial(permission, found) : access.denial(permission),
      (denial) => {
        if (denial) return this.#refuse(denial, found);
        if (object) this.#c.set(object.variable, found);
        this.#guarded.journal?.passed(access.entry(permission), found, this.#options);
      },
    );
  }

  /** Someone who must sign in first does not learn which objects exist. */
  #missing(at: number): Verdict {
    return this.#mustSignIn(this.#checks[at]!) ? this.#refuseUnseen(at) : () => notFound(this.#c);
  }

  /** Whether the user is anonymous, and so can pass only through a grant to "anyone". */
  #mustSignIn({ permission }: RouteCheck): boolean {
    const access = this.#access;
    return access.user === null && !access.evaluator.asker.standing(access.entry(permission));
  }

  async #refuseUnseen(at: number): Promise<Refusal> {
    const { permission, object } = this.#checks[at]!;
    const isSecret = object && this.#guarded.journal?.secretParameters.includes(object.parameter);
    const denial = await this.#access.denial(permission);
    return this.#refuse(denial!, isSecret ? undefined : this.#ids[at]);
  }

  /** `object` is the id in the URL when nothing was loaded. */
  #refuse(denial: Explanation, object: Subject | string | undefined): Refusal {
    const [access, options] = [this.#access, this.#options];
    const { journal } = this.#guarded;
    return () => {
      const denied = new PermissionDenied(denial.reason, denial);
      journal?.denied(denied, object);
      // With "hide", a 401 for an object that was found would tell that it exists.
      const hidden = typeof object === "object" && options.onDenied === "hide" &&
        access.evaluator.asker.standing(access.entry(denial.permission));
      return access.user === null && !hidden
        ? unauthorized(this.#c, options)
        : forbidden(this.#c, denied, options);
    };
  }

  #idIn(check: RouteCheck): string | undefined {
    if (!check.object) return undefined;
    const { parameter } = check.object;
    const id = parameterOf(this.#c, check, parameter);
    const { authz: { settings: { isSecret } }, journal } = this.#guarded;
    if (isSecret && [parameter, this.#access.entry(check.permission).resource.id].some(isSecret)) {
      journal!.secretParameters.push(parameter);
    }
    return isId(id) ? id : undefined;
  }
}

export function inspect(
  c: Context,
  guarded: GuardedRequest,
  checks: readonly RouteCheck[],
  options: RouteOptions,
): Verdict {
  return new Inspection(c, guarded, checks, options).run();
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
