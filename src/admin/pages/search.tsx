/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import type { FoundObject, ResourceDescription } from "../../../mod.ts";
import { checkList, isId } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { search } from "../forms.tsx";
import { showPage } from "../layout.tsx";
import { Linked } from "../parts/part.tsx";
import type { Markup } from "../peer_types.ts";
import { distinctPeople, nameOfPerson } from "../people.ts";
import { isSamePlace } from "../places.ts";
import { GROUPS, sectionsFor } from "../sections.ts";
import { Button, Card, Table } from "../widgets.tsx";
import { findGroups, GroupTable } from "./groups.tsx";
import { isKnownIn } from "./person.tsx";

/* One box that finds people, objects and groups. */

const MAX_FOUND = 20;

export async function searchBox(request: ConsoleRequest): Promise<Markup> {
  const what = request.tenant
    ? "Find a person or an object"
    : "Find a person, a group or an object";
  return (await search(request, "/search", {}, what))[1];
}

/** The resources whose objects these pages tell of. */
export function resourcesIn({ words, tenant }: ConsoleRequest): ResourceDescription[] {
  return words.own.filter(({ name }) => !tenant || words.isUnder(name, tenant.object.resource));
}

/** A delegate, who has no page of objects, is told only of those that they may view. */
export async function mayNotice(
  { access, rights }: ConsoleRequest,
  { resource, row }: FoundObject,
): Promise<boolean> {
  return rights.see || !row || await access.can(`${resource}.view`, row);
}

/** Without the app's search, only a whole id finds an object, and only in a resource that was chosen. */
export async function findObjects(
  request: ConsoleRequest,
  chosen: string | undefined,
  text = "",
): Promise<FoundObject[]> {
  const { c, context, names, options: { searchObjects }, tenant } = request;
  const resources = resourcesIn(request).filter(({ name }) => !chosen || name === chosen);
  const lists = await Promise.all(resources.map(async ({ name: resource }) => {
    const ids = await searchObjects?.({ resource, text, tenant: tenant?.object.id ?? null }, c) ??
      [];
    const hits = checkList(ids, "result of searchObjects").slice(0, MAX_FOUND);
    const [exact, named] = await Promise.all([
      // Text that found names may be one that the loader refuses as an id.
      chosen && isId(text) &&
      context.find(resource, text).catch((error) =>
        hits.length > 0 ? undefined : Promise.reject(error)
      ),
      Promise.all(hits.map((id) => context.findStored(resource, id))),
    ]);
    // Without a loader every text would pass for an id.
    const found = exact && (exact.row || hits.length === 0)
      ? [exact, ...named.filter((one) => !isSamePlace(one, exact))]
      : named;
    const open = await Promise.all(
      found.map((one) => one.row !== null && request.covers(one) && mayNotice(request, one)),
    );
    return found.filter((_, index) => open[index]);
  }));
  await names.learn({ objects: lists.flat().flatMap((object) => [object, ...object.above]) });
  return lists.flat();
}

export function ObjectTable(
  { request, objects, href }: {
    request: ConsoleRequest;
    objects: FoundObject[];
    href?: (object: FoundObject) => string;
  },
): Markup {
  const { names, words, options } = request;
  const place = ({ above }: FoundObject) =>
    above.filter((one) => request.covers(names.object(one)!)).reverse().map((one) =>
      names.label(one)
    ).join(" › ");
  return (
    <Table
      request={request}
      label="objects"
      listing={{ items: objects, next: null }}
      empty={options.searchObjects
        ? "No object matches."
        : "Choose a kind of object, and give its whole id."}
      columns={{
        Name: (object) => (
          <Linked href={href?.(object) ?? request.link("object", object)}>
            {names.label(object)}
          </Linked>
        ),
        Kind: ({ resource }) => words.resource(resource),
        ...request.rights.see && objects.some(place) && { In: place },
        Id: ({ id }) => <code>{id}</code>,
      }}
    />
  );
}

export async function PeopleFound(
  { request, text }: { request: ConsoleRequest; text: string },
): Promise<Awaited<Markup>> {
  const { tenant } = request;
  const found = distinctPeople(await request.people.search(text));
  const items = await Promise.all(
    found.slice(0, MAX_FOUND).map(async (person) => ({
      ...person,
      hasPage: !tenant || await isKnownIn(request, tenant.object, `${person.id}`),
    })),
  );
  return (
    <>
      <Table
        request={request}
        label="people"
        listing={{ items, next: null }}
        empty={tenant || !isId(text) ? "Nobody matches." : (
          <>
            Nobody matches.{" "}
            <a href={request.url("/members/view", { id: text })}>Look at the id “{text}” anyway</a>.
          </>
        )}
        columns={{
          Name: (one) =>
            one.hasPage
              ? <a href={request.url("/members/view", { id: `${one.id}` })}>{nameOfPerson(one)}</a>
              : (
                <>
                  {nameOfPerson(one)} <span class="badge">No access</span>
                </>
              ),
          Email: ({ email }) => email,
          "User id": ({ id }) => <code>{`${id}`}</code>,
        }}
      />
      {found.length > MAX_FOUND && <p class="soft">More people match. Type more of the name.</p>}
    </>
  );
}

export async function searchAll(request: ConsoleRequest): Promise<Response> {
  const sections = await sectionsFor(request);
  const { people, see } = request.rights;
  if (!people && !see && !sections.includes(GROUPS)) await request.need("postern_group.view");
  const [text] = await search(request, "/search");
  const groups = text && sections.includes(GROUPS) && await findGroups(request, text);
  return await showPage(
    request,
    { title: "Search" },
    <>
      {await searchBox(request)}
      {text && people && (
        <Card title="People">
          <PeopleFound request={request} text={text} />
        </Card>
      )}
      {text && see && (
        <Card
          title="Objects"
          actions={<Button href={request.url("/objects", { q: text })}>Find by id</Button>}
        >
          <ObjectTable request={request} objects={await findObjects(request, undefined, text)} />
        </Card>
      )}
      {groups && (
        <Card title="Groups">
          <GroupTable request={request} listing={groups} />
        </Card>
      )}
    </>,
  );
}
