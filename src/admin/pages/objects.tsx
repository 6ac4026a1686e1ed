/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import { defineForm, type FoundObject } from "../../../mod.ts";
import type { ConsoleRequest, Query } from "../console_request.ts";
import { Filters, idField, optionalText } from "../forms.tsx";
import { type Crumb, showPage } from "../layout.tsx";
import { activityFeed } from "../parts/activity_feed.tsx";
import { membersList } from "../parts/members_list.tsx";
import { shareForm } from "../parts/share_form.tsx";
import type { Markup } from "../peer_types.ts";
import { isSamePlace } from "../places.ts";
import { OBJECTS, TENANT_PEOPLE } from "../sections.ts";
import { Button, Card } from "../widgets.tsx";
import { findObjects, mayView, resourcesIn } from "./find_objects.ts";
import { ObjectTable } from "./search.tsx";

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
  const found = form.valid
    ? await findObjects(request, resource, q)
    : { objects: [], isWhole: true };
  if (resource && q && found.objects.length === 0) {
    form.addError("q", `No ${request.words.noun(resource)} was found.`);
  }
  return (
    <>
      <Card>
        <Filters request={request} form={form} path={path} keep={keep} button="Find" />
      </Card>
      <Card>
        <ObjectTable request={request} found={found} href={href} />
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
  const why = request.url("/why", { permission: `${resource}.view`, object: id });
  const actions = tenant
    ? request.findsUsers && await mayView(request, object) && <Button href={why}>Why?</Button>
    : (
      <>
        <Button
          href={request.url("/grants/holders", { permission: `${resource}.view`, object: id })}
        >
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
    id,
    section: OBJECTS,
    crumbs,
    actions,
  };
  return await showPage(
    request,
    screen,
    <>
      {object.row === undefined && (
        <p class="notice warning">
          The app has no loader for this kind of object, so the id is not checked.
        </p>
      )}
      {rights.give && request.insight.hasStore && (
        <Card title="Give someone access">{share.view}</Card>
      )}
      <Card
        title="Who has access here"
        actions={isTenant && <Button href={request.url("/search")}>Find a person</Button>}
      >
        {members.view}
      </Card>
      {rights.history && (
        <Card title="Recent changes" actions={<Button href={history}>Whole history</Button>}>
          {(await activityFeed(request, object, { all: true })).view}
        </Card>
      )}
    </>,
  );
}
