/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { type Grant, type HeldGrant, holdingsOf, PosternError, type User } from "../../../mod.ts";
import { isSameId } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { howToEnd } from "../leaving.ts";
import { type Screen, showPage } from "../layout.tsx";
import { activityFeed } from "../parts/activity_feed.tsx";
import { Who } from "../parts/part.tsx";
import type { Markup } from "../peer_types.ts";
import type { Place } from "../places.ts";
import { MEMBERS, TENANT_PEOPLE } from "../sections.ts";
import { sourcesOn } from "../sources.ts";
import { Badges, Button, Card, Expiry, Facts, Json, Table } from "../widgets.tsx";
import { GrantButton, revokeUrl, Where } from "./grants.tsx";
import { groupUrl } from "./groups.tsx";
import { groupsToJoin } from "./memberships.tsx";

/* One person: all that they can do, and through what. */

const HOLDINGS_ON_A_PAGE = 50;

export interface Dossier {
  readonly id: string;
  /** The app's user, if the console can find them. */
  readonly user: User | undefined;
  readonly held: readonly HeldGrant[];
}

async function dossierIn(
  request: ConsoleRequest,
  top: Place,
  id: string,
): Promise<Dossier | undefined> {
  const user = await request.findUser(id);
  const held = await request.heldWithin(user ?? id, top);
  // Someone whose role on the tenant has expired is still in its list.
  const listed = held.length > 0 ||
    (await sourcesOn(request, top)).some(({ grant }) => isSameId(grant.to.user ?? "", id));
  return listed ? { id, user, held } : undefined;
}

export async function isKnownIn(request: ConsoleRequest, top: Place, id: string): Promise<boolean> {
  return await dossierIn(request, top, id) !== undefined;
}

/** To a tenant, someone who holds nothing in it does not exist. */
export async function dossierOf(request: ConsoleRequest): Promise<Dossier> {
  const { tenant } = request;
  const id = request.id("id");
  if (!tenant) {
    const user = await request.findUser(id);
    return { id, user, held: await holdingsOf(request.authz, user ?? id) };
  }
  const dossier = await dossierIn(request, tenant.object, id);
  if (!dossier) throw new PosternError("not-found", "Nobody with this id has access here");
  return dossier;
}

export async function underPerson(
  request: ConsoleRequest,
  id: string,
  title: string,
): Promise<Screen> {
  await request.names.learn({ users: [id] });
  const href = request.link("user", { resource: "user", id });
  const section = request.tenant ? TENANT_PEOPLE : MEMBERS;
  return { title, section, crumbs: href ? [[request.names.user(id), href]] : [] };
}

/** `parameter` pages the table. */
export async function HoldingTable(
  { request, held, parameter, empty, revokes, advises }: {
    request: ConsoleRequest;
    held: readonly HeldGrant[];
    parameter: string;
    empty: string;
    revokes?: boolean;
    /** Says where to end each, in place of when it ends. */
    advises?: boolean;
  },
): Promise<Awaited<Markup>> {
  const { names, words } = request;
  const start = Math.max(Math.trunc(Number(request.param(parameter))) || 0, 0);
  const end = start + HOLDINGS_ON_A_PAGE;
  const items = held.slice(start, end);
  await names.learn({ grants: items.map(({ grant }) => grant) });
  const gives = (grant: Grant) =>
    names.permissions(grant).map((name) => words.permission(name)).join(", ");
  return (
    <Table
      request={request}
      label={parameter}
      parameter={parameter}
      listing={{ items, next: end < held.length ? `${end}` : null }}
      empty={empty}
      columns={{
        What: ({ grant }) => (
          <>
            <strong>{names.given(grant)}</strong>
            {grant.role !== undefined && (
              <small class="line">{gives(grant) || "It gives nothing here."}</small>
            )}
          </>
        ),
        On: ({ grant }) => <Where request={request} grant={grant} />,
        Through: ({ grant, stored, group, row }) =>
          !stored
            ? request.words.source(row)
            : !group
            ? "Their own grant"
            : request.tenant || request.has("group.view", "member.view")
            ? <Who viewer={request} to={grant.to} />
            : "A group",
        ...advises ? { "To end it": (one: HeldGrant) => howToEnd(request, one) } : {
          Expires: ({ grant }: HeldGrant) => <Expiry request={request} at={grant.expiresAt} />,
        },
        ...revokes && {
          Actions: ({ grant, stored, group }: HeldGrant) =>
            stored && !group && <a href={revokeUrl(request, grant)}>Revoke</a>,
        },
      }}
    />
  );
}

/** What a user holds with no grant at all. A tenant is told none of it. */
export function standingOf({ words, tenant }: ConsoleRequest, user: User | undefined): string[] {
  if (tenant) return [];
  const listed = (names: readonly string[]) =>
    names.map((name) => words.permission(name)).join(", ");
  const baseline = [...words.permissions.values()].flatMap(({ name, baseline }) =>
    baseline ? name : []
  );
  return [
    user?.superuser && "They are a superuser, and so hold every permission.",
    user?.permissions?.length && `The app gives them: ${listed(user.permissions)}.`,
    baseline.length > 0 && `Everyone who is signed in holds: ${listed(baseline)}.`,
  ].flatMap((line) => line || []);
}

async function Groups(
  { request, id }: { request: ConsoleRequest; id: string },
): Promise<Awaited<Markup>> {
  const actions = (await groupsToJoin(request)).length > 0 && (
    <Button href={request.url("/memberships/new", { user: id })}>Add to a group</Button>
  );
  return (
    <Card title="Groups" actions={actions}>
      <Table
        request={request}
        label="groups"
        listing={await request.authz.groups.of(id, { includeExpired: true, ...request.paging() })}
        empty="In no group."
        columns={{
          Group: ({ id, fullName }) => <a href={groupUrl(request, id)}>{fullName}</a>,
          "Roles in it": ({ roles }) => <Badges items={roles} />,
          Expires: ({ expiresAt }) => <Expiry request={request} at={expiresAt} />,
        }}
      />
    </Card>
  );
}

export async function personPage(request: ConsoleRequest): Promise<Response> {
  const { names, rights, tenant } = request;
  const { id, user, held } = await dossierOf(request);
  const [profile] = await Promise.all([
    tenant ? null : request.authz.profiles.get(id),
    names.learn({ users: [id] }),
  ]);
  const actions = (
    <>
      {(tenant ? request.findsUsers : request.has("why.view")) && (
        <Button href={request.url("/why", { user: id })}>Why?</Button>
      )}
      {request.has(profile ? "profile.change" : "profile.add") && (
        <Button href={request.url("/members/edit", { id })}>Edit profile</Button>
      )}
      {(tenant || request.has("profile.delete")) && (
        <Button href={request.url("/members/delete", { id })}>Offboard</Button>
      )}
    </>
  );
  const properties = profile && Object.keys(profile.properties).length > 0 && (
    <Json value={profile.properties} />
  );
  const unknown = !tenant && !user && (!profile || !!request.options.findUser);
  return await showPage(
    request,
    { title: names.user(id), kind: "Person", section: tenant ? TENANT_PEOPLE : MEMBERS, actions },
    <>
      {unknown && (
        <p class="notice warning">
          {request.options.findUser
            ? "The app has no user with this id."
            : "Nobody with this id has a profile."}
        </p>
      )}
      {user?.active === false && (
        <p class="notice warning">This user is inactive, and is denied all that is listed here.</p>
      )}
      <Card>
        <Facts
          items={{
            "User id": <code>{id}</code>,
            Email: names.person(id).email,
            Properties: properties,
          }}
        />
      </Card>
      {rights.see && (
        <Card
          title="What they can do"
          actions={request.has("grant.add") && <GrantButton request={request} to={{ user: id }} />}
        >
          <HoldingTable
            request={request}
            held={held}
            parameter="grants"
            empty="No role or permission reaches them."
            revokes={request.has("grant.delete")}
          />
          {standingOf(request, user).map((line) => <p key={line}>{line}</p>)}
          <p class="soft">
            The app's rules may narrow these, and an object may be open to everyone.
          </p>
        </Card>
      )}
      {request.has("group.view", "member.view") && <Groups request={request} id={id} />}
      {rights.history && (
        <Card
          title="What they changed"
          actions={
            <Button href={request.url("/journal", { userId: id })}>All their activity</Button>
          }
        >
          {(await activityFeed(request, tenant?.object, { all: true, filters: { userId: id } }))
            .view}
        </Card>
      )}
    </>,
  );
}
