/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { storeOf } from "../../directory/directory.ts";
import { toSearch } from "../../directory/input.ts";
import { type Listing, pageOf } from "../../directory/paging.ts";
import { type Membership, toGroup } from "../../directory/views.ts";
import type { Group } from "../../policy/group.ts";
import type { Desk } from "../desk.ts";
import { search } from "../forms.tsx";
import { type Crumb, show } from "../layout.tsx";
import { Badges, Button, Card, Empty, Expiry, Facts, Json, Table } from "../parts.tsx";
import { GROUPS } from "../sections.ts";
import { GrantTable } from "./grants.tsx";
import { Tree } from "./tree.tsx";
import type { Markup } from "../../hono/peer_types.ts";

export function groupUrl(desk: Desk, id: string): string {
  return desk.url("/groups/view", { id });
}

/** The way down to a group, as far as the user may see it. */
export async function crumbsTo(desk: Desk, path: readonly string[]): Promise<Crumb[]> {
  return (await desk.visible(path)).map(({ id, name }) => [name, groupUrl(desk, id)]);
}

/** Groups that the user may see and that match, each with a full name that starts where they may look. */
export async function findGroups(desk: Desk, text: string | undefined): Promise<Listing<Group>> {
  if (await desk.may("postern_group.view")) {
    return await desk.authz.groups.list({ search: text, ...desk.paging() });
  }
  const roots = await desk.roots();
  const where = { path: roots.map(({ id }) => id) };
  return await pageOf(
    storeOf(desk.settings),
    { table: "groups", where, search: toSearch(text) },
    desk.paging(),
    (row) => {
      const root = roots.find(({ id }) => row.path.includes(id))!;
      return {
        ...toGroup(row),
        fullName: row.fullName.slice(root.fullName.length - root.name.length),
      };
    },
  );
}

export async function groupList(desk: Desk): Promise<Response> {
  const everywhere = await desk.may("postern_group.view");
  const roots = everywhere ? [] : await desk.roots();
  if (roots.length === 0) await desk.need("postern_group.view");
  const [text, box] = await search(desk, "/groups");
  let content: Markup;
  if (text) {
    content = (
      <Table
        desk={desk}
        label="groups"
        listing={await findGroups(desk, text)}
        empty="No group matches. The search looks in names, codenames and descriptions."
        columns={{
          Name: ({ id, name }) => <a href={groupUrl(desk, id)}>{name}</a>,
          Place: ({ fullName }) => fullName,
          Type: ({ type }) => type,
        }}
      />
    );
  } else {
    const listing = everywhere
      ? await desk.authz.groups.children(null, desk.paging())
      : { items: roots, next: null };
    content = listing.items.length > 0 ? <Tree desk={desk} listing={listing} /> : (
      <Empty>
        There are no groups yet. A root group is a tenant: start with one for your organisation.
      </Empty>
    );
  }
  const actions = await desk.may("postern_group.add") && (
    <Button href={desk.url("/groups/new")}>New root group</Button>
  );
  return await show(
    desk,
    { title: "Groups", section: GROUPS, actions },
    <>
      {box}
      <Card>{content}</Card>
    </>,
  );
}

async function Members(
  { desk, group: { id, path } }: { desk: Desk; group: Group },
): Promise<Awaited<Markup>> {
  const [add, change, remove, profiles] = await Promise.all(
    ["member.add", "member.change", "member.delete", "profile.view"].map((name) =>
      desk.may(`postern_${name}`, name === "profile.view" ? [] : path)
    ),
  );
  const subgroups = desk.param("subgroups") !== undefined;
  const listing = await desk.authz.groups.members(id, {
    subgroups,
    includeExpired: true,
    ...desk.paging("members"),
  });
  const [nameOf, groups] = await Promise.all([
    desk.names(listing.items.map(({ user }) => user)),
    desk.groups(subgroups ? listing.items.map(({ group }) => group) : []),
  ]);
  const actions = (
    <>
      <Button href={desk.url("/groups/view", { id, subgroups: subgroups ? null : "1" })}>
        {subgroups ? "Direct members only" : "Include subgroups"}
      </Button>
      {add && <Button href={desk.url("/memberships/new", { group: id })}>Add member</Button>}
    </>
  );
  return (
    <Card title="Members" actions={actions}>
      <Table<Membership>
        desk={desk}
        label="members"
        parameter="members"
        listing={listing}
        empty="No members yet. A grant to this group reaches nobody until it has some."
        columns={{
          Member: ({ user }) =>
            profiles ? <a href={desk.url("/members/view", { id: user })}>{nameOf(user)}</a> : user,
          ...subgroups &&
            { Group: ({ group }) => <a href={groupUrl(desk, group)}>{groups.get(group)?.name}</a> },
          Roles: ({ roles }) => <Badges items={roles} />,
          Expires: ({ expiresAt }) => <Expiry desk={desk} at={expiresAt} />,
          Actions: ({ group, user }) => (
            <>
              {change && <a href={desk.url("/memberships/edit", { group, user })}>Change</a>}
              {remove && <a href={desk.url("/memberships/delete", { group, user })}>Remove</a>}
            </>
          ),
        }}
      />
    </Card>
  );
}

async function Grants(
  { desk, group: { id, path } }: { desk: Desk; group: Group },
): Promise<Awaited<Markup>> {
  const actions = await desk.may("postern_grant.add", path) && (
    <>
      <Button href={desk.url("/grants/assign", { group: id })}>Assign an object</Button>
      <Button href={desk.url("/grants/new", { group: id })}>Grant</Button>
    </>
  );
  return (
    <Card title="Grants" actions={actions}>
      <GrantTable desk={desk} filters={{ group: id }} path={path} />
    </Card>
  );
}

export async function groupDetail(desk: Desk): Promise<Response> {
  const group = await desk.group(desk.id("id"));
  const { id, path, entities, properties } = group;
  const above = path.slice(0, -1);
  const [add, change, move, remove, members, grants, journal, children, crumbs] = await Promise.all(
    [
      desk.may("postern_group.add", path),
      desk.may("postern_group.change", path),
      desk.may("postern_group.change", above),
      desk.may("postern_group.delete", above),
      desk.may("postern_member.view", path),
      desk.may("postern_grant.view", path),
      desk.may("postern_journal.view"),
      desk.authz.groups.children(id, desk.paging()),
      crumbsTo(desk, above),
    ],
  );
  const actions = (
    <>
      {journal && (
        <Button href={desk.url("/journal", { resource: "postern_group", objectId: id })}>
          History
        </Button>
      )}
      {change && <Button href={desk.url("/groups/edit", { id })}>Edit</Button>}
      {move && <Button href={desk.url("/groups/move", { id })}>Move</Button>}
      {remove && <Button href={desk.url("/groups/delete", { id })}>Delete</Button>}
    </>
  );
  return await show(
    desk,
    { title: group.name, section: GROUPS, crumbs, actions },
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
          <Button href={desk.url("/groups/new", { parent: id })}>
            New subgroup
          </Button>
        )}
      >
        {children.items.length > 0
          ? <Tree desk={desk} listing={children} />
          : <Empty>No subgroups.</Empty>}
      </Card>
      {members && <Members desk={desk} group={group} />}
      {grants && <Grants desk={desk} group={group} />}
    </>,
  );
}
