/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import {
  defineForm,
  type Explanation,
  type FoundObject,
  type Holding,
  PosternError,
  type RuleTrace,
  type User,
} from "../../../mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { Filters, idField, optionalText } from "../forms.tsx";
import { showPage } from "../layout.tsx";
import { GROUP_RESOURCES } from "../names.ts";
import { termsOf } from "../parts/part.tsx";
import type { Child, Markup } from "../peer_types.ts";
import { permissionChoices } from "../permission_boxes.tsx";
import { placeIn } from "../places.ts";
import { WHY } from "../sections.ts";
import { Badges, Card, Empty, Expiry, Facts } from "../widgets.tsx";
import type { PermissionName } from "../words.ts";
import { granteeNames, wayAlong, Where } from "./grants.tsx";
import { noteReading } from "./journal_export.ts";
import { whoIsMeant } from "./meant.tsx";
import { type ObjectMeant, objectMeant } from "./object_meant.tsx";
import { isKnownIn } from "./person.tsx";
import { PlainDecision } from "./tenant_why.tsx";

const formWith = (placeholder: string, object: string) =>
  defineForm({
    schema: v.object({ user: optionalText, permission: optionalText, object: optionalText }),
    fields: {
      user: { ...idField("Person"), attributes: { placeholder } },
      object: { ...idField(object), attributes: { placeholder: "A name or an id" } },
    },
  });
const staffForm = formWith("A name, or empty for anonymous", "Object (optional)");
const tenantForm = formWith("A name or an address", "Object");

const STANDINGS = {
  superuser: "As a superuser.",
  baseline: "Through the policy's baseline.",
  permissions: "Through their own list of permissions, such as a token's.",
};

function Mark({ result }: { result: RuleTrace["result"] }): Markup {
  const tone = { passed: "good", failed: "bad", skipped: "soft" }[result];
  return <span class={`badge ${tone}`}>{result}</span>;
}

function Step(
  { title, result, children }: { title: string; result: RuleTrace["result"]; children?: Child },
): Markup {
  return (
    <li>
      <Mark result={result} /> <strong>{title}</strong>
      {children}
    </li>
  );
}

function Trace({ trace: { condition, result, found, parts } }: { trace: RuleTrace }): Markup {
  return (
    <li>
      <Mark result={result} /> {condition}
      {found && <span class="soft">: {found}</span>}
      {parts.length > 0 && <ul>{parts.map((part, index) => <Trace key={index} trace={part} />)}
      </ul>}
    </li>
  );
}

async function Held(
  { request, held }: { request: ConsoleRequest; held: Holding },
): Promise<Awaited<Markup>> {
  if (held.through !== "grant" && held.through !== "role") return <p>{STANDINGS[held.through]}</p>;
  const { grant, path } = held as Extract<Holding, { through: "grant" }> | {
    grant: null;
    path: [];
  };
  const { names, words } = request;
  const chain = held.through === "role" ? held.chain.map(placeIn) : [];
  await names.learn({ grants: grant ? [grant] : [], objects: chain });
  const way = chain.map((one) => names.label(one)).join(" › ");
  if (!grant) {
    const role = held.through === "role"
      ? words.roles.get(held.role)?.label ?? "a custom role"
      : "";
    const source = words.source(held.through === "role" ? held.row : undefined);
    return <Facts items={{ Role: role, On: way || "Everything", Through: source }} />;
  }
  const nameOf = await granteeNames(request, [grant.to, ...path.map((group) => ({ group }))]);
  return (
    <Facts
      items={{
        "Grant to": (
          <>
            {nameOf(grant.to)} <Badges items={termsOf(grant.to)} />
          </>
        ),
        Role: grant.role !== undefined && names.given(grant),
        On: <Where request={request} grant={grant} />,
        "Path to the object": chain.length > 1 && way,
        "Path to the user": path.length > 1 &&
          wayAlong(path, nameOf),
        Expires: <Expiry request={request} at={grant.expiresAt} />,
      }}
    />
  );
}

function Decision(
  { request, about, explanation }: {
    request: ConsoleRequest;
    about: string;
    explanation: Explanation;
  },
): Markup {
  const { allowed, reason, step, held, rule, log } = explanation;
  const noRule = step === "superuser"
    ? "Superusers skip rules."
    : "No rule applies: there is none, or no object was named.";
  return (
    <>
      <p class={`notice ${allowed ? "good" : "bad"}`}>
        <strong>{allowed ? "Allowed" : "Denied"}.</strong> {reason}
      </p>
      <Card title={about}>
        <ol class="steps">
          <Step
            title="The user is not inactive"
            result={step === "inactive" ? "failed" : "passed"}
          />
          {step === "scope" && <Step title="The user's scopes allow it" result="failed" />}
          <Step
            title="The user holds the permission"
            result={held
              ? "passed"
              : step === "inactive" || step === "scope"
              ? "skipped"
              : "failed"}
          >
            {held && <Held request={request} held={held} />}
          </Step>
          <Step title="The rule allows it" result={rule?.result ?? "skipped"}>
            {rule
              ? (
                <ul>
                  <Trace trace={rule} />
                </ul>
              )
              : held && <p>{noRule}</p>}
          </Step>
        </ol>
      </Card>
      {log.length > 0 && (
        <Card title="The rule's log">
          <pre>{log.join("\n")}</pre>
        </Card>
      )}
    </>
  );
}

async function decide(
  request: ConsoleRequest,
  user: User | null,
  permission: PermissionName,
  given: FoundObject | undefined,
): Promise<Awaited<Markup>> {
  const { resource } = request.words.permissions.get(permission)!;
  try {
    const access = request.authz.for(user);
    // A delegation covers its subtree, so the group above that it was granted on is what decides.
    const path = given && GROUP_RESOURCES.includes(resource)
      ? (await request.authz.groups.get(given.id))?.path
      : [];
    const object = (await access.filter(permission, (path ?? []).map((id) => ({ id })))).at(-1) ??
      given?.row;
    const explanation = await access.explain(
      permission,
      ...object ? [object] as const : [] as const,
    );
    const target = given ? ` · ${request.names.label(given)}` : "";
    const about = `${user ? user.label ?? user.id : "Anonymous"}: ${
      request.words.permission(permission)
    }${target}`;
    const Told = request.tenant ? PlainDecision : Decision;
    return <Told request={request} about={about} explanation={explanation} />;
  } catch (error) {
    if (error instanceof PosternError && error.code === "store") throw error;
    return (
      <p class="notice bad">
        <strong>The check fails with an error, so nobody is let in.</strong>{" "}
        {!request.tenant && `${error}`}
      </p>
    );
  }
}

export async function why(request: ConsoleRequest): Promise<Response> {
  const screen = { title: "Why?", section: WHY };
  if (!request.options.findUser) {
    return await showPage(
      request,
      screen,
      <Card>
        <Empty>
          This page needs a way to find users: pass <code>findUser</code> to{" "}
          <code>adminConsole</code>.
        </Empty>
      </Card>,
    );
  }
  const { tenant, words } = request;
  const permissions = tenant
    ? words.permissionsUnder(tenant.object.resource)
    : words.permissions.values();
  const form = await (tenant ? tenantForm : staffForm).bind(request.c, {
    choices: { permission: permissionChoices(permissions) },
  });
  const { user: person, permission, object: named } = form.data ?? {};
  const asked = words.permissions.get(permission ?? "");
  const { object, error, notice }: ObjectMeant = asked && named
    ? await objectMeant(request, asked.resource, named)
    : { object: asked?.resource === tenant?.object.resource ? tenant?.object : undefined };
  const meant = asked && person
    ? await whoIsMeant(request, "user", person, tenant?.object ?? object)
    : undefined;
  // To a tenant, someone who is neither in its search nor in its lists does not exist.
  const isKnown = meant &&
    (!tenant || meant.known || await isKnownIn(request, tenant.object, meant.id));
  const user = isKnown ? await request.findUser(meant.id) : undefined;
  if (meant && !user) {
    form.addError(
      "user",
      meant.several ? "Choose one of those below." : "Nobody has this name, address or id.",
    );
  }
  if (error) form.addError("object", error);
  else if (object && !object.row) {
    form.addError("object", "The app has no loader for this kind of object.");
  } else if (tenant && asked && user && !object) {
    form.addError("object", `Name the ${words.noun(asked.resource)}.`);
  }
  const answers = asked && form.valid && (user || !tenant);
  if (answers && tenant) await noteReading(request, "view", form.data!, "postern_why");
  const result = answers ? await decide(request, user ?? null, asked.name, object) : (
    <Card>
      <Empty>Choose a person, a permission and an object to see how the decision is made.</Empty>
    </Card>
  );
  return await showPage(
    request,
    screen,
    <>
      <Card>
        <Filters request={request} form={form} path="/why" button="Explain" />
      </Card>
      {(meant?.known || meant?.several) && meant.notice}
      {notice}
      {result}
    </>,
  );
}
