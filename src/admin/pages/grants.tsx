/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import {
  type AnyPolicy,
  defineForm,
  type Grant,
  type Grantee,
  type GrantFilters,
} from "../../../mod.ts";
import { isSameId, searchable } from "../../support/mod.ts";
import type { ConsoleRequest, Query } from "../console_request.ts";
import { Filters, idField, optionalText } from "../forms.tsx";
import { showPage } from "../layout.tsx";
import { GROUP_RESOURCES } from "../names.ts";
import { Linked, termsOf } from "../parts/part.tsx";
import type { Markup } from "../peer_types.ts";
import { placeOfGrant } from "../places.ts";
import { GRANTS } from "../sections.ts";
import { Badges, Button, Card, Empty, Expiry, Table } from "../widgets.tsx";
import { findObjects } from "./find_objects.ts";
import { whoIsMeant } from "./meant.tsx";

/** Shows grantees by name, as links for those who may follow them. */
export async function granteeNames(
  request: ConsoleRequest,
  grantees: readonly Grantee[],
): Promise<(to: Grantee) => Markup> {
  const { names, link } = request;
  await names.learn({
    users: grantees.flatMap(({ user }) => user ?? []),
    groups: request.has("group.view") ? grantees.flatMap(({ group }) => group ?? []) : [],
  });
  return (to) => {
    const [kind, id] = to.user ? ["user", to.user] as const : ["group", to.group] as const;
    const href = id && link(kind, { resource: kind, id });
    return <Linked href={href}>{href || !id ? names.grantee(to) : id}</Linked>;
  };
}

export function wayAlong(path: readonly string[], nameOf: (to: Grantee) => Markup): Markup {
  return <>{path.flatMap((group) => [" → ", nameOf({ group })]).slice(1)}</>;
}

/** Where a grant applies. Its names must have been learnt. */
export function Where({ request, grant }: { request: ConsoleRequest; grant: Grant }): Markup {
  const { names, words, link } = request;
  const place = placeOfGrant(grant);
  if (!place) return <>{grant.role === undefined ? "All" : "Everything"}</>;
  if (GROUP_RESOURCES.includes(place.resource)) {
    const href = link("group", place);
    return <Linked href={href}>{href && names.group(place.id)?.name || place.id}</Linked>;
  }
  const object = names.object(place);
  return (
    <>
      <Linked href={link("object", place)}>{names.label(place)}</Linked>{" "}
      {object?.label && <small>{words.resource(place.resource)}</small>}
      {object?.row === null && <span class="badge bad">Does not exist</span>}
    </>
  );
}

export function revokeUrl(request: ConsoleRequest, grant: Grant): string {
  const { to, permission, role, object } = grant;
  const what = role === undefined
    ? { permission }
    : { given: role, resource: placeOfGrant(grant)?.resource };
  return request.url("/grants/revoke", {
    ...typeof to === "string" ? { everyone: to } : to,
    ...what,
    object,
  });
}

/** Granting starts from a role, in a policy that has any. */
export function GrantButton({ request, to }: { request: ConsoleRequest; to: Query }): Markup {
  return request.words.roles.size > 0
    ? <Button href={request.url("/grants/role", to)} primary>Give a role</Button>
    : <Button href={request.url("/grants/new", to)} primary>Grant</Button>;
}

export async function GrantTable(
  { request, filters, path }: {
    request: ConsoleRequest;
    filters: GrantFilters<AnyPolicy>;
    path?: readonly string[];
  },
): Promise<Awaited<Markup>> {
  const listing = await request.authz.grants({
    ...filters,
    includeExpired: true,
    ...request.paging("grants"),
  });
  const remove = await request.may("postern_grant.delete", path);
  const seesGroups = await request.may("postern_group.view", path);
  const oneGrantee = "user" in filters || "group" in filters;
  const { names } = request;
  await names.learn({ grants: listing.items });
  const nameOf = await granteeNames(request, []);
  return (
    <Table<Grant>
      request={request}
      label="grants"
      parameter="grants"
      listing={listing}
      empty="No grants. Permissions can also come from the baseline, or reach here from other groups."
      columns={{
        ...!oneGrantee && { To: ({ to }) => nameOf(to) },
        What: (grant) => names.given(grant),
        On: (grant) => <Where request={request} grant={grant} />,
        Terms: ({ to, assignedTo }) => (
          <Badges items={[...termsOf(to), ...assignedTo ? ["assigned"] : []]} />
        ),
        Expires: ({ expiresAt }) => <Expiry request={request} at={expiresAt} />,
        Actions: (grant) =>
          remove && (seesGroups || !grant.to.group) && (
            <>
              {grant.assignedTo && seesGroups && (
                <a
                  href={request.url("/grants/unassign", {
                    group: grant.assignedTo,
                    resource: placeOfGrant(grant)?.resource,
                    object: grant.object,
                  })}
                >
                  Unassign
                </a>
              )}
              <a href={revokeUrl(request, grant)}>Revoke</a>
            </>
          ),
      }}
    />
  );
}

const lookupForm = defineForm({
  schema: v.pipe(
    v.object({
      user: optionalText,
      group: optionalText,
      resource: optionalText,
      object: optionalText,
    }),
    v.forward(v.check(({ user, group }) => !(user && group), "Give a user or a group, not both."), [
      "group",
    ]),
    v.forward(
      v.check(({ resource, object }) => !object || !!resource, "Choose the object's resource."),
      ["resource"],
    ),
  ),
  fields: {
    user: idField("Person"),
    group: idField("Group id"),
    resource: { label: "Kind of object" },
    object: idField("Object"),
  },
});

/** Takes a whole name for its id, and warns of an id that is nothing's: it may still have grants. */
async function idsMeant(
  request: ConsoleRequest,
  { group, resource, object }: { group?: string; resource?: string; object?: string },
): Promise<[ids: { group?: string; object?: string }, warnings: string[]]> {
  const { authz, context, words } = request;
  const ids: { group?: string; object?: string } = {};
  const warnings: string[] = [];
  const choose = (
    noun: string,
    text: string,
    found: (readonly [id: string, name: string | null])[],
  ) => {
    const named = found.filter(([, name]) => searchable(name ?? "") === searchable(text));
    if (named.length === 1) return named[0]![0];
    warnings.push(
      named.length > 1
        ? `More than one ${noun} is called “${text}”. Give its id: ${
          named.map(([id]) => id).join(", ")
        }.`
        : `No ${noun} has the id or the name “${text}”.`,
    );
    return text;
  };
  if (group && request.has("group.view") && !await authz.groups.get(group)) {
    const { items } = await authz.groups.list({ search: group });
    ids.group = choose("group", group, items.map(({ id, name }) => [id, name]));
  }
  if (object && words.own.some(({ name }) => name === resource)) {
    const { objects: found } = await findObjects(request, resource, object);
    const isNamed = found.some(({ id, label }) =>
      id !== object && searchable(label ?? "") === searchable(object)
    );
    const exact = found.find(({ id }) => isSameId(id, object)) ??
      (isNamed ? undefined : await context.find(resource!, object));
    ids.object = exact && exact.row !== null
      ? exact.id
      : choose(words.noun(resource!), object, found.map(({ id, label }) => [id, label]));
  }
  return [ids, warnings];
}

export async function grantList(request: ConsoleRequest): Promise<Response> {
  const resources = [...request.words.resources.values()].map(({ name, label }) =>
    [name, label] as const
  );
  const form = await lookupForm.bind(request.c, { choices: { resource: resources } });
  const [ids, warnings] = await idsMeant(request, form.data ?? {});
  const { user: typed, group, resource, object } = { ...form.data, ...ids };
  const meant = typed ? await whoIsMeant(request, "user", typed) : undefined;
  const user = meant?.id;
  const add = request.has("grant.add") && (user ?? (group && request.has("group.view"))) &&
    <GrantButton request={request} to={{ user, group }} />;
  const asked = user || group || resource;
  const actions = <Button href={request.url("/grants/holders", { object })}>Who can?</Button>;
  return await showPage(
    request,
    { title: "Grants", section: GRANTS, actions },
    <>
      <Card>
        <Filters request={request} form={form} path="/grants" button="Show" />
      </Card>
      {meant?.notice}
      {warnings.map((line) => <p key={line} class="notice warning">{line}</p>)}
      {resource && !object && !user && !group && (
        <p class="notice">
          These are the grants on the whole kind. Name an object to see the grants on it.
        </p>
      )}
      <Card title={asked ? "Stored grants" : undefined} actions={add}>
        {asked
          ? <GrantTable request={request} filters={{ ...form.data, ...ids, ...user && { user } }} />
          : (
            <Empty>
              Name a person, a group or an object. A kind by itself shows what is granted on the
              whole kind.
            </Empty>
          )}
      </Card>
    </>,
  );
}
