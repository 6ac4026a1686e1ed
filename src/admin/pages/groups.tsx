/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import type { Group, Listing, ListOptions, Membership } from "../../../mod.ts";
import { isSameId } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { search } from "../forms.tsx";
import { type Crumb, showPage } from "../layout.tsx";
import { Who } from "../parts/part.tsx";
import type { Markup } from "../peer_types.ts";
import { GROUPS } from "../sections.ts";
import { Badges, Button, Card, Empty, Expiry, Facts, Json, Table } from "../widgets.tsx";
import { GrantButton, GrantTable } from "./grants.tsx";
import { Tree } from "./tree.tsx";

export function groupUrl(request: ConsoleRequest, id: string): string {
  return request.url("/groups/view", { id });
}

/** Whether a group is another, or one of its descendants. */
export function isBelow({ path }: Group, top: string): boolean {
  return path.some((id) => isSameId(id, top));
}

/** The way down to a group, as far as the user may see it. */
export async function crumbsTo(request: ConsoleRequest, path: readonly string[]): Promise<Crumb[]> {
  return (await request.visible(path)).map(({ id, name }) => [name, groupUrl(request, id)]);
}

/** Groups that the user may see and that match, each with a full name that starts where they may look. */
export async function findGroups(
  request: ConsoleRequest,
  text: string | undefined,
  paging: ListOptions = request.paging(),
): Promise<Listing<Group>> {
  if (await request.may("postern_group.view")) {
    return await request.authz.groups.list({ search: text, ...paging });
  }
  const roots = await request.roots();
  const { items, next } = await request.authz.groups.list({
    within: roots.map(({ id }) => id),
    search: text,
    ...paging,
  });
  return {
    next,
    items: items.map((group) => {
      const root = roots.find(({ id }) => isBelow(group, id))!;
      return { ...group, fullName: group.fullName.slice(root.fullName.length - root.name.length) };
    }),
  };
}

export function GroupTable(
  { request, listing }: { request: ConsoleRequest; listing: Listing<Group> },
): Markup {
  return (
    <Table
      request={request}
      label="groups"
      listing={listing}
      empty="No group matches. The search looks in names, codenames and descriptions."
      columns={{
        Name: ({ id, name }) => <a href={groupUrl(request, id)}>{name}</a>,
        Place: ({ fullName }) => fullName,
        Type: ({ type }) => type,
      }}
    />
  );
}

export async function groupList(request: ConsoleRequest): Promise<Response> {
  const everywhere = await request.may("postern_group.view");
  const roots = everywhere ? [] : await request.roots();
  if (roots.length === 0) await request.need("postern_group.view");
  const [text, box] = await search(request, "/groups");
  let content: Markup;
  if (text) {
    content = <GroupTable request={request} listing={await findGroups(request, text)} />;
  } else {
    const listing = everywhere
      ? await request.authz.groups.children(null, request.paging())
      : { items: roots, next: null };
    content = listing.items.length > 0 ? <Tree request={request} listing={listing} /> : (
      <Empty>
        There are no groups yet. A group gives the same access to all of its members.
      </Empty>
    );
  }
  const actions = await request.may("postern_group.add") && (
    <Button href={request.url("/groups/new")}>New root group</Button>
  );
  return await showPage(
    request,
    { title: "Groups", section: GROUPS, actions },
    <>
      {box}
      <Card>{content}</Card>
    </>,
  );
}

async function Members(
  { request, group: { id, path } }: { request: ConsoleRequest; group: Group },
): Promise<Awaited<Markup>> {
  const [add, change, remove] = await Promise.all(
    ["add", "change", "delete"].map((action) => request.may(`postern_member.${action}`, path)),
  );
  const subgroups = request.param("subgroups") !== undefined;
  const listing = await request.authz.groups.members(id, {
    subgroups,
    includeExpired: true,
    ...request.paging("members"),
  });
  await request.names.learn({
    users: listing.items.map(({ user }) => user),
    groups: subgroups ? listing.items.map(({ group }) => group) : [],
  });
  const actions = (
    <>
      <Button href={request.url("/groups/view", { id, subgroups: subgroups ? null : "1" })}>
        {subgroups ? "Direct members only" : "Include subgroups"}
      </Button>
      {add && <Button href={request.url("/memberships/new", { group: id })}>Add member</Button>}
    </>
  );
  return (
    <Card title="Members" actions={actions}>
      <Table<Membership>
        request={request}
        label="members"
        parameter="members"
        listing={listing}
        empty="No members yet. A grant to this group reaches nobody until it has some."
        columns={{
          Member: ({ user }) => <Who viewer={request} to={{ user }} />,
          ...subgroups &&
            {
              Group: ({ group }) => (
                <a href={groupUrl(request, group)}>{request.names.group(group)?.name}</a>
              ),
            },
          Roles: ({ roles }) => <Badges items={roles} />,
          Expires: ({ expiresAt }) => <Expiry request={request} at={expiresAt} />,
          Actions: ({ group, user }) => (
            <>
              {change && <a href={request.url("/memberships/edit", { group, user })}>Change</a>}
              {remove && <a href={request.url("/memberships/delete", { group, user })}>Remove</a>}
            </>
          ),
        }}
      />
    </Card>
  );
}

async function Grants(
  { request, group: { id, path } }: { request: ConsoleRequest; group: Group },
): Promise<Awaited<Markup>> {
  const actions = await request.may("postern_grant.add", path) && (
    <>
      <Button href={request.url("/grants/assign", { group: id })}>Assign an object</Button>
      <GrantButton request={request} to={{ group: id }} />
    </>
  );
  return (
    <Card title="Grants" actions={actions}>
      <GrantTable request={request} filters={{ group: id }} path={path} />
    </Card>
  );
}

export async function groupDetail(request: ConsoleRequest): Promise<Response> {
  const group = await request.group(request.id("id"));
  const { id, path, entities, properties } = group;
  const above = path.slice(0, -1);
  const [add, change, move, remove, members, grants, journal, children, crumbs] = await Promise.all(
    [
      request.may("postern_group.add", path),
      request.may("postern_group.change", path),
      request.may("postern_group.change", above),
      request.may("postern_group.delete", above),
      request.may("postern_member.view", path),
      request.may("postern_grant.view", path),
      request.may("postern_journal.view"),
      request.authz.groups.children(id, request.paging()),
      crumbsTo(request, above),
    ],
  );
  const actions = (
    <>
      {journal && (
        <Button href={request.url("/journal", { resource: "postern_group", objectId: id })}>
          History
        </Button>
      )}
      {change && <Button href={request.url("/groups/edit", { id })}>Edit</Button>}
      {move && <Button href={request.url("/groups/move", { id })}>Move</Button>}
      {remove && <Button href={request.url("/groups/delete", { id })}>Delete</Button>}
    </>
  );
  return await showPage(
    request,
    { title: group.name, kind: "Group", section: GROUPS, crumbs, actions },
    <>
      <Card>
        <Facts
          items={{
            Id: <code>{id}</code>,
            Codename: <code>{group.codename}</code>,
            Type: group.type,
            Entities: entities.length > 0 && <Badges items={entities} />,
            Description: group.description,
            Properties: Object.keys(properties).length > 0 && <Json value={properties} />,
          }}
        />
      </Card>
      <Card
        title="Subgroups"
        actions={add && (
          <Button href={request.url("/groups/new", { parent: id })}>
            New subgroup
          </Button>
        )}
      >
        {children.items.length > 0
          ? <Tree request={request} listing={children} />
          : <Empty>No subgroups.</Empty>}
      </Card>
      {members && <Members request={request} group={group} />}
      {grants && <Grants request={request} group={group} />}
    </>,
  );
}
