/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import type { GrantQuery } from "../../directory/grant_reads.ts";
import type { Grant, Grantee } from "../../policy/explanation.ts";
import { defineForm } from "../../ui/forms/define_form.ts";
import type { Desk } from "../desk.ts";
import { Filters, idField, optionalText } from "../forms.tsx";
import { show } from "../layout.tsx";
import { Badges, Button, Card, Empty, Expiry, Table } from "../parts.tsx";
import { GRANTS } from "../sections.ts";
import type { Markup } from "../../hono/peer_types.ts";
import { GROUP_SCOPED } from "../../policy/built_ins.ts";

/** The app's own names first, and then Postern's. */
export function namesOf(entries: ReadonlyMap<string, unknown>): string[] {
  const names = [...entries.keys()];
  const isOwn = (name: string) => name.startsWith("postern_");
  return [...names.filter((name) => !isOwn(name)), ...names.filter(isOwn)];
}

/** What narrows or redirects a group's grant, in words. */
export function termsOf(to: Grantee): string[] {
  if (to.group === undefined) return [];
  return [to.reach, to.role && `role ${to.role}`, to.groupType && `type ${to.groupType}`].filter((
    term,
  ) => !!term) as string[];
}

/** Shows grantees by name, as links for those who may follow them. */
export async function granteeNames(
  desk: Desk,
  grantees: readonly Grantee[],
): Promise<(to: Grantee) => Markup> {
  const [seesGroups, seesUsers] = await Promise.all([
    desk.may("postern_group.view"),
    desk.may("postern_profile.view"),
  ]);
  const [nameOf, groups] = await Promise.all([
    desk.names(grantees.flatMap(({ user }) => user ?? [])),
    desk.groups(seesGroups ? grantees.flatMap(({ group }) => group ?? []) : []),
  ]);
  return ({ user, group }) => {
    const [id, name] = user === undefined
      ? [group, groups.get(group)?.name]
      : [user, seesUsers && nameOf(user)];
    return name
      ? <a href={desk.url(user ? "/members/view" : "/groups/view", { id })}>{name}</a>
      : <>{id}</>;
  };
}

export function wayAlong(path: readonly string[], nameOf: (to: Grantee) => Markup): Markup {
  return <>{path.flatMap((group) => [" → ", nameOf({ group })]).slice(1)}</>;
}

export function objectOf({ object }: Pick<Grant, "object">): Markup {
  return object === null ? <span class="soft">All</span> : <code>{object}</code>;
}

export async function GrantTable(
  { desk, filters, path }: { desk: Desk; filters: GrantQuery; path?: readonly string[] },
): Promise<Awaited<Markup>> {
  const listing = await desk.authz.grants({
    ...filters,
    includeExpired: true,
    ...desk.paging("grants"),
  });
  const remove = await desk.may("postern_grant.delete", path);
  const seesGroups = await desk.may("postern_group.view", path);
  const oneGrantee = "user" in filters || "group" in filters;
  const nameOf = await granteeNames(desk, oneGrantee ? [] : listing.items.map(({ to }) => to));
  return (
    <Table<Grant>
      desk={desk}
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
        Expires: ({ expiresAt }) => <Expiry desk={desk} at={expiresAt} />,
        Actions: ({ to, permission, object, assignedTo: group }) =>
          remove && (seesGroups || to.user) && (
            <>
              {group && seesGroups && (
                <a
                  href={desk.url("/grants/unassign", {
                    group,
                    resource: permission.split(".")[0],
                    object,
                  })}
                >
                  Unassign
                </a>
              )}
              <a href={desk.url("/grants/revoke", { ...to, permission, object })}>Revoke</a>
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

export async function grantList(desk: Desk): Promise<Response> {
  const form = await lookupForm.bind(desk.c, {
    choices: { resource: namesOf(desk.settings.definition.resources) },
  });
  const { user, group, resource, object } = form.data ?? {};
  const add = await desk.may("postern_grant.add") &&
    (user ?? (group && await desk.may("postern_group.view"))) &&
    <Button href={desk.url("/grants/new", { user, group })}>Grant</Button>;
  return await show(
    desk,
    {
      title: "Grants",
      section: GRANTS,
      actions: <Button href={desk.url("/grants/holders", { object })}>Who holds this?</Button>,
    },
    <>
      <Card>
        <Filters form={form} action={desk.url("/grants")} button="Show" />
      </Card>
      <Card title={user || group || resource ? "Stored grants" : undefined} actions={add}>
        {user || group || resource ? <GrantTable desk={desk} filters={form.data!} /> : (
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
  { desk, permission, object }: { desk: Desk; permission: string; object?: string },
): Promise<Awaited<Markup>> {
  const listing = await desk.authz.holders({
    permission,
    ...object && { object },
    ...desk.paging(),
  });
  const nameOf = await granteeNames(
    desk,
    listing.items.flatMap(({ user, path }) => [{ user }, ...path.map((group) => ({ group }))]),
  );
  const why = await desk.may("postern_why.view");
  const parent = object && GROUP_SCOPED.includes(permission.split(".")[0]!) &&
    (await desk.authz.groups.get(object))?.parent;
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
          <a href={desk.url("/grants/holders", { permission, object: parent })}>
            who holds this on the parent
          </a>.
        </p>
      )}
      <Table
        desk={desk}
        label="holders"
        listing={listing}
        empty="No grant gives this to anyone."
        columns={{
          User: ({ user }) => nameOf({ user }),
          Through: ({ path }) => path.length === 0 ? "Their own grant" : wayAlong(path, nameOf),
          Terms: ({ grant }) => <Badges items={termsOf(grant.to)} />,
          Object: ({ grant }) => objectOf(grant),
          Actions: ({ user }) =>
            why && <a href={desk.url("/why", { user, permission, object })}>Why?</a>,
        }}
      />
      <p>
        <small>Superusers hold everything. A rule may still deny someone who is listed.</small>
      </p>
    </>
  );
}

export async function holders(desk: Desk): Promise<Response> {
  const form = await holdersForm.bind(desk.c, {
    choices: { permission: namesOf(desk.settings.definition.permissions) },
  });
  const { permission, object } = form.data ?? {};
  return await show(
    desk,
    { title: "Who holds this?", section: GRANTS },
    <>
      <Card>
        <Filters form={form} action={desk.url("/grants/holders")} button="Show" />
      </Card>
      <Card>
        {permission
          ? <Holders desk={desk} permission={permission} object={object} />
          : <Empty>Choose a permission to see who holds it, and through what.</Empty>}
      </Card>
    </>,
  );
}
