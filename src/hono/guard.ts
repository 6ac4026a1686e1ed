import type { Context, MiddlewareHandler, Next } from "hono";
import { type Checker, PermissionDenied } from "../access/mod.ts";
import { untyped, type UntypedAuthz } from "../authz/mod.ts";
import { type AnyPolicy, type Definition, lookUp, type User } from "../policy/mod.ts";
import { checkKeys, invalid, isRecord, isThenable, PosternError, show } from "../support/mod.ts";
import { finderOf, guardLoadersOf, type Loader, type RouteCheck, toChecks } from "./checks.ts";
import { combinatorAround, PROBE, SOME_IS_NOT_OR } from "./combinators.ts";
import type { GuardOptions, GuardWith, RefusalOptions, RouteOptions } from "./guard_types.ts";
import { anyDemand, type Demand, type GuardedRequest, inspect } from "./inspect.ts";
import { checkAction } from "./journal_note.ts";
import { checkWithin } from "./nesting.ts";
import {
  forbidden,
  REFUSAL_KEYS,
  refusalOptions,
  showThrownRefusal,
  unauthorized,
} from "./refusal.ts";
import { isRead } from "./request.ts";
import { RequestJournal } from "./request_journal.ts";
import { testHookOf } from "./test_hook.ts";

/** Marks the middleware that `unguardedRoutes` accepts, with the checks that it makes. */
export const GUARDS: symbol = Symbol.for("postern.guards");

/** What `guardContext` needs of a guard. */
export interface GuardInside {
  readonly loaders: Readonly<Record<string, Loader>>;
  readonly defaults: RefusalOptions;
  readonly guardedOf: (c: Context) => GuardedRequest | undefined;
}

const insides = new WeakMap<object, GuardInside>();

export function insideOf(guard: object): GuardInside {
  const inside = insides.get(guard);
  if (!inside) throw invalid(`Expected a guard from createGuard(), got ${show(guard)}`);
  return inside;
}

/** Hono passes only an `Error` to `onError`. */
function toError(thrown: unknown): Error {
  if (thrown instanceof Error) return thrown;
  return new PosternError("rule", `A rule or a loader threw ${show(thrown)}`, { cause: thrown });
}

/** What a query through `db` will need to know of the user is read beside the route's object. */
function readAhead(access: Checker, { checks }: Demand): Promise<unknown> {
  return Promise.allSettled(checks.map(({ permission }) => access.condition(permission)));
}

/**
 * Makes the middleware that protects routes.
 *
 * ```ts
 * import { createAuthz, createGuard, definePolicy, resource } from "@postern/authz";
 * import { Hono } from "hono";
 *
 * const policy = definePolicy({ resources: { note: resource<{ id: string; text: string }>() } });
 * const guard = createGuard({
 *   authz: createAuthz({ policy }),
 *   user: (c) => c.get("user"),
 *   load: { note: (id) => ({ id, text: "Hello" }) },
 * });
 *
 * new Hono().get("/notes/:id", guard.require(["note.view", "id"]), (c) => c.text(c.var.note.text));
 * ```
 */
export function createGuard<P extends AnyPolicy, D = unknown>(
  options: GuardOptions<P, D>,
): GuardWith<P, D> {
  checkKeys(options, ["authz", "user", "load", "db", ...REFUSAL_KEYS], "create a guard");
  const { authz, user, db } = options;
  if (typeof user !== "function") throw invalid('Cannot create a guard: "user" must be a function');
  if (db !== undefined && typeof db !== "function") {
    throw invalid(
      'Cannot create a guard: "db" must be a function, as (access) => checkedDb(db, access)',
    );
  }
  const engine = typeof authz === "function" ? undefined : untyped(authz).settings;
  const definition = engine?.definition;
  const loaders = (options.load ?? {}) as Record<string, Loader>;
  for (const name of Object.keys(loaders)) {
    if (definition) lookUp(definition.resources, name, "load", "resource");
  }
  const defaults = refusalOptions(options);
  const usesLoaders = definition?.usesRoles !== false;
  // A WeakMap keyed by the context would make the collector's work grow with the traffic.
  const guardedKey = Symbol("postern guarded") as never;
  const guardedOf = (c: Context) => c.get(guardedKey) as GuardedRequest | undefined;

  function create(
    c: Context,
    found: User | null | undefined,
    given?: UntypedAuthz,
  ): GuardedRequest {
    const untypedAuthz = given ?? untyped(typeof authz === "function" ? authz(c) : authz);
    const access = untypedAuthz.for(found);
    if (usesLoaders) access.fallbackLoaders = guardLoadersOf(c, loaders);
    if (options.load) access.finder = (name) => finderOf(c, loaders, name);
    const own = db?.(access as never, c);
    const guarded = { authz: untypedAuthz, access, loaded: undefined, journal: undefined, db: own };
    c.set(guardedKey, guarded as never);
    return guarded;
  }

  function begin(c: Context): GuardedRequest | Promise<GuardedRequest> {
    const test = testHookOf(c);
    const found = test ? test.user : user(c);
    return isThenable(found)
      ? Promise.resolve(found).then((user) => create(c, user))
      : create(c, found);
  }

  function setVariables(c: Context, guarded: GuardedRequest): void {
    c.set("access", guarded.access);
    if (db) c.set("db", guarded.db);
  }

  async function refresh(c: Context): Promise<unknown> {
    const [before, test] = [guardedOf(c), testHookOf(c)];
    if (!before) throw invalid("Cannot refresh a request that has not passed this guard");
    const found = test ? test.user : await user(c);
    if (found && found === before.access.user && !test) {
      throw invalid(
        'Cannot refresh the user: the guard\'s "user" gave the same object again, which cannot ' +
          "show that they signed out or were banned; have it look the user up each time",
      );
    }
    const guarded = create(c, found, before.authz);
    guarded.access.observer = guarded.journal = before.journal;
    setVariables(c, guarded);
    return guarded.access;
  }

  let warned = false;

  function keepRefusal(
    c: Context,
    next: Next,
    { access }: GuardedRequest,
    response: Response,
  ): void {
    const combinator = combinatorAround(c, next);
    // Older versions of `some` drop the response that a branch returns.
    if (combinator) c.res = response;
    if (combinator !== "some" || warned) return;
    warned = true;
    access.engine.onError(invalid(SOME_IS_NOT_OR));
  }

  async function pass(c: Context, next: Next, demand?: Demand): Promise<Response | undefined> {
    // The first guard that a request meets is the last to see its response.
    let journal: RequestJournal | undefined;
    let guarded: GuardedRequest | undefined;
    let passes = 0;
    let threw = true;
    try {
      const begun = guardedOf(c) ?? begin(c);
      guarded = begun instanceof Promise ? await begun : begun;
      const { access } = guarded;
      const { recorder } = guarded.authz.settings;
      setVariables(c, guarded);
      // A closed one belongs to an earlier branch of `some`.
      if (recorder && (!guarded.journal || guarded.journal.closed)) {
        journal = access.observer = guarded.journal = new RequestJournal(c, access, recorder);
      }
      passes = guarded.journal?.passes ?? 0;
      // Once in a process, so that `canSync` in a handler does not fail on the first request alone.
      const { rows } = guarded.authz.settings;
      if (demand && rows && !rows.tables) await access.evaluator.known.learnTables();
      const decided = demand?.decide(c, guarded);
      const ahead = db && demand && access.user && isRead(c) && readAhead(access, demand);
      const refusal = ahead ? (await Promise.all([decided, ahead]))[0] : decided && await decided;
      const response = refusal && await refusal();
      if (response) {
        guarded.journal?.refused();
        keepRefusal(c, next, guarded, response);
      } else {
        const locating = guarded.journal?.locate();
        if (locating) await locating;
        await next();
        if (c.error) await showThrownRefusal(c, defaults);
      }
      threw = false;
      return response;
    } catch (thrown) {
      // `some` may go on to another branch, whose entry this one's checks must not shape.
      if (guarded?.journal) guarded.journal.passes = passes;
      throw toError(thrown);
    } finally {
      if (journal) await journal.finish(threw);
    }
  }

  const demands = new WeakMap<object, Demand>();

  function gate(demand?: Demand): MiddlewareHandler {
    const checks = demand?.checks ?? [];
    function guard(
      c: Context & { [PROBE]?: (checks: readonly RouteCheck[]) => never },
      next: Next,
    ) {
      return c[PROBE]?.(checks) ?? pass(c, next, demand);
    }
    if (demand) demands.set(guard, demand);
    return Object.assign(guard, { [GUARDS]: checks });
  }

  const guard = {
    middleware: (c: Context, next: Next) => pass(c, next),
    require(...given: unknown[]) {
      const route = (isRecord(given.at(-1)) ? given.pop() : {}) as RouteOptions;
      checkKeys(route, [...REFUSAL_KEYS, "journal", "action", "within"], "guard a route");
      checkAction(route.action);
      const checks = toChecks(given, loaders, engine);
      const merged = {
        ...refusalOptions(options, route),
        journal: route.journal,
        action: route.action,
        within: route.within,
      };
      // A policy that is made for each request is known only then.
      let unchecked = "within" in route;
      const verify = (definition: Definition | undefined) => {
        if (!unchecked || !definition) return;
        checkWithin(definition, route.within, checks);
        unchecked = false;
      };
      verify(definition);
      return gate({
        checks,
        decide(c, guarded) {
          verify(guarded.access.engine.definition);
          return inspect(c, guarded, checks, merged);
        },
      });
    },
    signedIn(route: RefusalOptions = {}) {
      checkKeys(route, REFUSAL_KEYS, "guard a route");
      const merged = refusalOptions(options, route);
      return gate({
        checks: [],
        decide(c, { access: { user, evaluator }, journal }) {
          if (user !== null && !evaluator.asker.inactive) return undefined;
          return () => {
            const denied = new PermissionDenied(`The user is ${user ? "inactive" : "anonymous"}.`);
            journal?.denied(denied);
            return user ? forbidden(c, denied, merged) : unauthorized(c, merged);
          };
        },
      });
    },
    any(...guards: object[]) {
      if (guards.length === 0) throw invalid("guard.any needs at least one guard");
      return gate(anyDemand(guards.map((one) => {
        const demand = demands.get(one);
        if (demand) return demand;
        throw invalid(
          `Cannot guard with any of ${show(one)}: expected what require, signedIn or any of the ` +
            "same guard returns",
        );
      })));
    },
    public: () => gate(),
    refresh,
  } as GuardWith<P, D>;
  insides.set(guard, { loaders, defaults, guardedOf });
  return guard;
}
