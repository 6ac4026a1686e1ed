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
import type { ConsoleRequest } from "../console_request.ts";
import { Filters, idField, optionalText } from "../forms.tsx";
import { show } from "../layout.tsx";
import { GROUP_RESOURCES } from "../names.ts";
import { Linked, termsOf } from "../parts/part.tsx";
import type { Markup } from "../peer_types.ts";
import { GRANTS } from "../sections.ts";
import { Badges, Button, Card, Empty, Expiry, Table } from "../widgets.tsx";
import type { PermissionName } from "../words.ts";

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
    return <Linked href={id && link(kind, { resource: kind, id })}>{names.grantee(to)}</Linked>;
  };
}

export function wayAlong(path: readonly string[], nameOf: (to: Grantee) => Markup): Markup {
  return <>{path.flatMap((group) => [" → ", nameOf({ group })]).slice(1)}</>;
}

export function objectOf({ object }: Pick<Grant, "object">): Markup {
  return object === null ? <span class="soft">All</span> : <code>{object}</code>;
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
  const nameOf = await granteeNames(request, oneGrantee ? [] : listing.items.map(({ to }) => to));
  return (
    <Table<Grant>
      request={request}
      label="grants"
      parameter="grants"
      listing={listing}
      empty="No grants. Permissions can also come from the baseline, or reach here from other groups."
      columns={{
        ...!oneGrantee && { To: ({ to }) => nameOf(to) },
        Permission: ({ permission }) => <code>{permission}</code>,
        Object: objectOf,
        Terms: ({ to, assignedTo }) => (
          <Badges items={[...termsOf(to), ...assignedTo ? ["assigned"] : []]} />
        ),
        Expires: ({ expiresAt }) => <Expiry request={request} at={expiresAt} />,
        Actions: ({ to, permission, object, assignedTo: group }) =>
          remove && (seesGroups || to.user) && (
            <>
              {group && seesGroups && (
                <a
                  href={request.url("/grants/unassign", {
                    group,
                    resource: permission.split(".")[0],
                    object,
                  })}
                >
                  Unassign
                </a>
              )}
              <a href={request.url("/grants/revoke", { ...to, permission, object })}>Revoke</a>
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
    user: idField("User id"),
    group: idField("Group id"),
    object: idField("Object id"),
  },
});

export async function grantList(request: ConsoleRequest): Promise<Response> {
  const form = await lookupForm.bind(request.c, {
    choices: { resource: [...request.words.resources.keys()] },
  });
  const { user, group, resource, object } = form.data ?? {};
  const add = await request.may("postern_grant.add") &&
    (user ?? (group && await request.may("postern_group.view"))) &&
    <Button href={request.url("/grants/new", { user, group })}>Grant</Button>;
  return await show(
    request,
    {
      title: "Grants",
      section: GRANTS,
      actions: <Button href={request.url("/grants/holders", { object })}>Who holds this?</Button>,
    },
    <>
      <Card>
        <Filters form={form} action={request.url("/grants")} button="Show" />
      </Card>
      <Card title={user || group || resource ? "Stored grants" : undefined} actions={add}>
        {user || group || resource ? <GrantTable request={request} filters={form.data!} /> : (
          <Empty>
            Name a user, a group or an object. A resource by itself shows the grants on all of its
            objects at once.
          </Empty>
        )}
      </Card>
    </>,
  );
}

const holdersForm = defineForm({
  schema: v.object({ permission: optionalText, object: optionalText }),
  fields: { object: idField("Object id (optional)") },
});

async function Holders(
  { request, permission, object }: { request: ConsoleRequest; permission: string; object?: string },
): Promise<Awaited<Markup>> {
  const listing = await request.authz.holders({
    permission: permission as PermissionName,
    ...object && { object },
    ...request.paging(),
  });
  const nameOf = await granteeNames(
    request,
    listing.items.flatMap(({ user, path }) => [{ user }, ...path.map((group) => ({ group }))]),
  );
  const why = await request.may("postern_why.view");
  const parent = object && GROUP_RESOURCES.includes(permission.split(".")[0]!) &&
    (await request.authz.groups.get(object))?.parent;
  return (
    <>
      {listing.baseline && (
        <p class="notice">
          {listing.baseline === "anyone" ? "Everyone" : "Every signed-in user"}{" "}
          holds this through the baseline.
        </p>
      )}
      {parent && (
        <p class="notice">
          A delegation covers its whole subtree, so see also{" "}
          <a href={request.url("/grants/holders", { permission, object: parent })}>
            who holds this on the parent
          </a>.
        </p>
      )}
      <Table
        request={request}
        label="holders"
        listing={listing}
        empty="No grant gives this to anyone."
        columns={{
          User: ({ user }) => nameOf({ user }),
          Through: ({ path }) => path.length === 0 ? "Their own grant" : wayAlong(path, nameOf),
          Terms: ({ grant }) => <Badges items={termsOf(grant.to)} />,
          Object: ({ grant }) => objectOf(grant),
          Actions: ({ user }) =>
            why && <a href={request.url("/why", { user, permission, object })}>Why?</a>,
        }}
      />
      <p>
        <small>Superusers hold everything. A rule may still deny someone who is listed.</small>
      </p>
    </>
  );
}

export async function holders(request: ConsoleRequest): Promise<Response> {
  const form = await holdersForm.bind(request.c, {
    choices: { permission: [...request.words.permissions.keys()] },
  });
  const { permission, object } = form.data ?? {};
  return await show(
    request,
    { title: "Who holds this?", section: GRANTS },
    <>
      <Card>
        <Filters form={form} action={request.url("/grants/holders")} button="Show" />
      </Card>
      <Card>
        {permission
          ? <Holders request={request} permission={permission} object={object} />
          : <Empty>Choose a permission to see who holds it, and through what.</Empty>}
      </Card>
    </>,
  );
}
