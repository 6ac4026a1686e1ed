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
import { show } from "../layout.tsx";
import { GROUP_RESOURCES } from "../names.ts";
import { termsOf } from "../parts/part.tsx";
import type { Child, Markup } from "../peer_types.ts";
import { WHY } from "../sections.ts";
import { Badges, Card, Empty, Expiry, Facts } from "../widgets.tsx";
import type { PermissionName } from "../words.ts";
import { granteeNames, objectOf, wayAlong } from "./grants.tsx";

const whyForm = defineForm({
  schema: v.object({ user: optionalText, permission: optionalText, object: optionalText }),
  fields: {
    user: idField("User id (empty for anonymous)"),
    object: idField("Object id (optional)"),
  },
});

const STANDINGS = {
  role: "Through a role.",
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
  if (held.through !== "grant") return <p>{STANDINGS[held.through]}</p>;
  const { grant, path } = held;
  const nameOf = await granteeNames(request, [grant.to, ...path.map((group) => ({ group }))]);
  return (
    <Facts
      items={{
        "Grant to": (
          <>
            {nameOf(grant.to)} <Badges items={termsOf(grant.to)} />
          </>
        ),
        Object: objectOf(grant),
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
          <Step
            title="The user holds the permission"
            result={held ? "passed" : step === "inactive" ? "skipped" : "failed"}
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
    const target = given ? ` on ${request.names.label(given)}` : "";
    const about = `${user ? user.label ?? user.id : "Anonymous"}: ${permission}${target}`;
    return <Decision request={request} about={about} explanation={explanation} />;
  } catch (error) {
    if (error instanceof PosternError && error.code === "store") throw error;
    return (
      <p class="notice bad">
        <strong>The check fails with an error, so nobody is let in.</strong> {`${error}`}
      </p>
    );
  }
}

export async function why(request: ConsoleRequest): Promise<Response> {
  const { findUser } = request.options;
  const screen = { title: "Why?", section: WHY };
  if (!findUser) {
    return await show(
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
  const form = await whyForm.bind(request.c, {
    choices: { permission: [...request.words.permissions.keys()] },
  });
  const { user: userId, permission, object: objectId } = form.data ?? {};
  let result = (
    <Card>
      <Empty>Choose a user, a permission and an object to see how the decision is made.</Empty>
    </Card>
  );
  if (permission) {
    const { resource } = request.words.permissions.get(permission)!;
    const user: User | null = userId === undefined
      ? null
      : await findUser(userId, request.c) ?? null;
    let object: FoundObject | undefined;
    if (objectId !== undefined) {
      object = await request.context.find(resource, objectId);
      if (resource.startsWith("postern_")) object = { ...object, row: { id: objectId } };
    }
    if (userId !== undefined && !user) form.addError("user", "No user has this id.");
    if (objectId !== undefined && !object?.row) {
      form.addError(
        "object",
        object?.row === null
          ? `No ${request.words.noun(resource)} has this id.`
          : `The guard has no loader for ${request.words.noun(resource)}.`,
      );
    }
    if (form.valid) {
      result = await decide(request, user, permission as PermissionName, object);
    }
  }
  return await show(
    request,
    screen,
    <>
      <Card>
        <Filters form={form} action={request.url("/why")} button="Explain" />
      </Card>
      {result}
    </>,
  );
}
