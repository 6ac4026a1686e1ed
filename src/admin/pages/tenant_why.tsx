/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import type { Explanation, Holding, ObjectRef } from "../../../mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import type { Markup } from "../peer_types.ts";
import { placeIn } from "../places.ts";
import { Card } from "../widgets.tsx";

/* A decision as a tenant is told it. It never uses the explanation's own words, which quote values. */

/** Such as "the role Admin on North"; undefined if it is held outside the tenant. */
async function roleOn(
  request: ConsoleRequest,
  role: string,
  on: ObjectRef | "everything",
): Promise<string | undefined> {
  const { names, words } = request;
  if (on === "everything") return undefined;
  const [place, isCustom] = [placeIn(on), !words.roles.has(role)];
  await names.learn({ objects: [place], roles: isCustom ? [role] : [] });
  if (!request.covers(names.object(place)!)) return undefined;
  return `the role ${names.role(role, isCustom, place)} on ${names.label(place)}`;
}

async function holding(request: ConsoleRequest, held: Holding): Promise<string> {
  const { names, words, tenant } = request;
  const outside = `They hold the permission from outside ${names.label(tenant!.object)}.`;
  if (held.through === "baseline") return "This needs no role.";
  if (held.through !== "grant" && held.through !== "role") return outside;
  const what = held.through === "role"
    ? await roleOn(request, held.role, held.on)
    : held.grant.object !== null && "this very permission on it";
  if (!what) return outside;
  const { grant } = held;
  if (grant?.to.group) await names.learn({ groups: [grant.to.group] });
  const how = held.through === "role" && held.row
    ? `, from the ${words.noun(held.row.resource)}`
    : !grant
    ? ", which the app gives them"
    : grant.to.group
    ? `, through the group ${names.grantee(grant.to)}`
    : typeof grant.to === "string"
    ? ", as everyone does"
    : "";
  return `They have ${what}${how}.`;
}

async function grounds(
  request: ConsoleRequest,
  { allowed, permission, step, held, stopped }: Explanation,
): Promise<string[]> {
  const { names, words } = request;
  if (step === "inactive") return ["Their account is inactive."];
  if (held) {
    const rule = allowed ? [] : ["But a rule of the app refuses this."];
    return [await holding(request, held), ...rule];
  }
  if (step !== "not-held") return ["The app limits what their account can do."];
  const role = stopped && await roleOn(request, stopped.role, stopped.on);
  if (role) {
    const by = placeIn(stopped.by);
    await names.learn({ objects: [by] });
    const closed = request.covers(names.object(by)!) ? names.label(by) : "something above it";
    return [`They have ${role}, but ${closed} is closed to that role.`];
  }
  const roles = [...words.roles.values()].filter((one) => one.permissions.includes(permission));
  const giving = roles.map(({ label }) => label).join(", ");
  return ["No role of theirs gives this here.", giving && `The roles that give it: ${giving}.`];
}

export async function PlainDecision(
  { request, about, explanation }: {
    request: ConsoleRequest;
    about: string;
    explanation: Explanation;
  },
): Promise<Awaited<Markup>> {
  const { allowed } = explanation;
  return (
    <Card title={about}>
      <p class={`notice ${allowed ? "good" : "bad"}`}>
        <strong>{allowed ? "Allowed" : "Denied"}.</strong>{" "}
        {(await grounds(request, explanation)).join(" ")}
      </p>
    </Card>
  );
}
