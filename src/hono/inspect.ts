import type { Context } from "hono";
import type { Checker } from "../access/checker.ts";
import { PermissionDenied } from "../access/permission_denied.ts";
import type { Explanation } from "../policy/explanation.ts";
import type { Subject } from "../policy/fields.ts";
import { isId } from "../policy/ids.ts";
import { parameterOf, type RouteCheck } from "./checks.ts";
import type { RouteOptions } from "./guard_types.ts";
import { forbidden, notFound, unauthorized } from "./refusal.ts";
import type { RequestJournal } from "./request_journal.ts";

/** What one guard knows about one request. */
export interface Visit {
  readonly access: Checker;
  /** By resource and the id as the URL spells it. */
  loaded?: Map<string, unknown>;
  journal?: RequestJournal;
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === "function";
}

/** `object` is the id in the URL when nothing was loaded. */
function refuse(
  c: Context,
  { access, journal }: Visit,
  denial: Explanation,
  object: Subject | string | undefined,
  options: RouteOptions,
): Response | Promise<Response> {
  const denied = new PermissionDenied(denial.reason, denial);
  journal?.denied(denied, object);
  // With "hide", a 401 for an object that was found would tell that it exists.
  return access.user === null && !(typeof object === "object" && options.onDenied === "hide")
    ? unauthorized(c, options)
    : forbidden(c, denied, options);
}

/** Runs the checks of one route, and returns the refusal if there is one. */
export async function inspect(
  c: Context,
  visit: Visit,
  checks: readonly RouteCheck[],
  options: RouteOptions,
): Promise<Response | undefined> {
  const { access } = visit;
  const { scope } = access;
  const ids = checks.map((check) => {
    const id = check.object && parameterOf(c, check, check.object.parameter);
    const { isSecret } = scope.engine.recorder ?? {};
    if (
      check.object && isSecret &&
      [check.object.parameter, access.entry(check.permission).resource.id].some(isSecret)
    ) {
      visit.journal!.secretParameters.push(check.object.parameter);
    }
    return isId(id) ? id : undefined;
  });
  for (const [index, { permission, resource, object }] of checks.entries()) {
    const id = ids[index];
    if (scope.inactive || (access.user === null && !scope.standing(access.entry(permission)))) {
      const secret = object && visit.journal?.secretParameters.includes(object.parameter);
      const denial = (await access.denial(permission))!;
      return await refuse(c, visit, denial, secret ? undefined : id, options);
    }
    // Should an earlier check read the store, this object's grants come along.
    if (index > 0 && id) scope.grants?.expect(resource, id);
  }

  for (const [index, { permission, resource, object }] of checks.entries()) {
    const entry = access.entry(permission);
    let found: Subject | undefined;
    if (object) {
      const id = ids[index];
      const key = `${resource}.${id}`;
      let loaded = id && (visit.loaded?.get(key) ?? object.load(id, c));
      if (isThenable(loaded)) loaded = await loaded;
      if (loaded === null || loaded === undefined) return await notFound(c);
      (visit.loaded ??= new Map()).set(key, loaded);
      found = loaded as Subject;
    }
    const pending = object ? access.denial(permission, found) : access.denial(permission);
    const denial = pending && await pending;
    if (denial) return await refuse(c, visit, denial, found, options);
    if (object) c.set(object.variable, found);
    if (options.journal !== false) visit.journal?.passed(entry, found);
  }
}
