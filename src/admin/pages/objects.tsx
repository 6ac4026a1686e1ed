/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import { defineForm, type FoundObject } from "../../../mod.ts";
import type { ConsoleRequest, Query } from "../console_request.ts";
import { Filters, idField, optionalText } from "../forms.tsx";
import { type Crumb, showPage } from "../layout.tsx";
import { activityFeed } from "../parts/activity_feed.tsx";
import { membersList } from "../parts/members_list.tsx";
import { Linked, Who } from "../parts/part.tsx";
import { shareForm } from "../parts/share_form.tsx";
import type { Markup } from "../peer_types.ts";
import { isSamePlace, keyOfPlace, type Place, refOf } from "../places.ts";
import { OBJECTS, TENANT_PEOPLE } from "../sections.ts";
import { Button, Card, Expiry, Facts, Table } from "../widgets.tsx";
import { Where } from "./grants.tsx";
import { findObjects, ObjectTable, resourcesIn } from "./search.tsx";

/** An object's page shows this many of the roles on each object above it. */
const MAX_INHERITED = 20;

const findForm = defineForm({
  schema: v.object({ resource: optionalText, q: optionalText }),
  fields: { resource: { label: "Kind" }, q: idField("Name or id") },
});

/** A box that finds an object, and what it found. */
export async function objectFinder(
  request: ConsoleRequest,
  path: string,
  keep: Query = {},
  href?: (object: FoundObject) => string,
): Promise<Markup> {
  const resources = resourcesIn(request);
  const form = await findForm.bind(request.c, {
    choices: { resource: resources.map(({ name, label }) => [name, label] as const) },
  });
  const { resource = resources.length === 1 ? resources[0]!.name : undefined, q } = form.data ?? {};
  const objects = form.valid ? await findObjects(request, resource, q) : [];
  if (resource && q && objects.length === 0) {
    form.addError("q", `No ${request.words.noun(resource)} was found.`);
  }
  return (
    <>
      <Card>
        <Filters request={request} form={form} path={path} keep={keep} button="Find" />
      </Card>
      <Card>
        <ObjectTable request={request} objects={objects} href={href} />
      </Card>
    </>
  );
}

export async function objectList(request: ConsoleRequest): Promise<Response> {
  return await showPage(
    request,
    { title: "Objects", section: OBJECTS },
    await objectFinder(request, "/objects"),
  );
}

async function Inherited(
  { request, above }: { request: ConsoleRequest; above: readonly Place[] },
): Promise<Awaited<Markup>> {
  const { authz, names, seesAll } = request;
  const places = [...above.map(refOf), ...seesAll ? ["everything"] as const : []];
  const listings = await Promise.all(
    places.map((on) => authz.grants({ on, limit: MAX_INHERITED })),
  );
  const items = listings.flatMap(({ items }) => items).filter(({ role }) => role !== undefined);
  await names.learn({ grants: items });
  return (
    <Card title="Inherited roles">
      <Table
        request={request}
        label="inherited roles"
        parameter="inherited"
        listing={{ items, next: null }}
        empty="Nobody holds a role above this."
        columns={{
          Who: ({ to }) => <Who viewer={request} to={to} />,
          Role: (grant) => names.given(grant),
          On: (grant) => <Where request={request} grant={grant} />,
          Expires: ({ expiresAt }) => <Expiry request={request} at={expiresAt} />,
        }}
      />
      <p class="soft">
        {listings.some(({ next }) => next) &&
          "There are more: the page of each object above has all of its own. "}
        A rule of the app may still refuse someone who is listed.
      </p>
    </Card>
  );
}

export async function objectDetail(request: ConsoleRequest): Promise<Response> {
  const { names, words, rights, tenant } = request;
  const named = tenant && !request.param("resource")
    ? tenant.object
    : { resource: request.id("resource"), id: request.id("id") };
  const object = await request.object(named.resource, named.id);
  const { resource, id } = object;
  const share = await shareForm(request, object, rights);
  if (share.response) return share.response;
  const members = await membersList(request, object, rights);
  if (members.response) return members.response;

  const isTenant = !!tenant && isSamePlace(object, tenant.object);
  const above = object.above.filter((one) => request.covers(names.object(one)!));
  const crumbs = above.filter((one) => !tenant || !isSamePlace(one, tenant.object)).reverse()
    .flatMap((one): Crumb[] => {
      const href = request.link("object", one);
      return href ? [[names.label(one), href]] : [];
    });
  const history = request.url(
    "/journal",
    isTenant ? {} : { resource, objectId: id, beneath: words.usesRoles ? "1" : null },
  );
  const actions = !tenant && (
    <>
      <Button href={request.url("/grants/holders", { permission: `${resource}.view`, object: id })}>
        Who can?
      </Button>
      {words.usesRoles && (
        <Button href={request.url("/roles", { resource, object: id })}>Roles</Button>
      )}
    </>
  );
  const screen = isTenant ? { title: "People", section: TENANT_PEOPLE } : {
    title: names.label(object),
    kind: words.resource(resource),
    section: OBJECTS,
    crumbs,
    actions,
  };
  const parents = above.map((one) => (
    <div key={keyOfPlace(one)}>
      <Linked href={request.link("object", one)}>{names.label(one)}</Linked>{" "}
      <small>{words.resource(one.resource)}</small>
    </div>
  ));
  return await showPage(
    request,
    screen,
    <>
      {object.row === undefined && (
        <p class="notice warning">
          The app has no loader for this kind of object, so the id is not checked.
        </p>
      )}
      {!isTenant && (
        <Card>
          <Facts items={{ Id: <code>{id}</code>, Beneath: parents.length > 0 && parents }} />
        </Card>
      )}
      {rights.give && <Card title="Give someone access">{share.view}</Card>}
      <Card
        title="Who has access here"
        actions={isTenant && <Button href={request.url("/search")}>Find a person</Button>}
      >
        {members.view}
        {words.own.some(({ ancestors }) => ancestors.includes(resource)) && words.usesRoles && (
          <p class="soft">
            Someone who has access only to something beneath {names.label(object)}{" "}
            is not listed here, but on the page of that{" "}
            <a href={request.url("/objects")}>object</a>.
          </p>
        )}
      </Card>
      {words.usesRoles && !isTenant && <Inherited request={request} above={above} />}
      {rights.history && (
        <Card title="Recent changes" actions={<Button href={history}>Whole history</Button>}>
          {(await activityFeed(request, object, { all: true })).view}
        </Card>
      )}
    </>,
  );
}
