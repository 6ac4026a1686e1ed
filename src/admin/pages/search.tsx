/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import type { FoundObject, Id, ResourceDescription } from "../../../mod.ts";
import { checkList, isId } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { search } from "../forms.tsx";
import { showPage } from "../layout.tsx";
import { Linked } from "../parts/part.tsx";
import type { Markup } from "../peer_types.ts";
import { nameOfPerson } from "../people.ts";
import { isSamePlace } from "../places.ts";
import { GROUPS, sectionsFor } from "../sections.ts";
import { Button, Card, Table } from "../widgets.tsx";
import { findGroups, GroupTable } from "./groups.tsx";
import { peopleAround } from "./meant.tsx";
import { isKnownIn } from "./person.tsx";

/* One box that finds people, objects and groups. */

const MAX_FOUND = 20;
const MAX_OF_A_KIND = 100;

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

export async function mayView(
  { access }: ConsoleRequest,
  { resource, row }: FoundObject,
): Promise<boolean> {
  return !!row && await access.can(`${resource}.view`, row);
}

/** A delegate, who has no page of objects, is told only of those that they may view. */
export async function mayNotice(request: ConsoleRequest, object: FoundObject): Promise<boolean> {
  return request.rights.see || !object.row || await mayView(request, object);
}

export interface FoundObjects {
  readonly objects: FoundObject[];
  /** Whether no others can match. */
  readonly isWhole: boolean;
}

/** The ids of the objects whose names have the text in them, by the app's search or in its tables. */
async function idsNamed(
  request: ConsoleRequest,
  { name: resource, idField }: ResourceDescription,
  text: string,
  isChosen: boolean,
): Promise<[ids: Id[], isWhole: boolean]> {
  const { c, access, insight, options: { searchObjects }, tenant } = request;
  if (searchObjects) {
    const found = await searchObjects({ resource, text, tenant: tenant?.object.id ?? null }, c);
    const ids = checkList(found ?? [], "result of searchObjects");
    return [ids.slice(0, MAX_FOUND), ids.length < MAX_FOUND];
  }
  // Memberships are in the lists of people.
  const isLink = insight.entries.some((one) => one.resource === resource && one.on !== resource);
  if (!insight.canBrowse(resource) || (isLink && !isChosen)) return [[], true];
  const { rows, isWhole } = await insight.named(resource, text, tenant?.object);
  // Nobody has said that more than the staff may browse what the policy hides.
  const open = request.has("grant.view") ? rows : await access.filter(`${resource}.view`, rows);
  const most = isChosen ? MAX_OF_A_KIND : MAX_FOUND;
  return [open.slice(0, most).map((row) => row[idField] as Id), isWhole && open.length <= most];
}

/** A whole id finds an object only in a resource that was chosen. */
export async function findObjects(
  request: ConsoleRequest,
  chosen: string | undefined,
  text = "",
  isOpen = (object: FoundObject) => mayNotice(request, object),
): Promise<FoundObjects> {
  const { context, names } = request;
  const resources = resourcesIn(request).filter(({ name }) => !chosen || name === chosen);
  let isWhole = true;
  const lists = await Promise.all(resources.map(async (description) => {
    const { name: resource } = description;
    const [hits, areAll] = await idsNamed(request, description, text, !!chosen);
    isWhole &&= areAll;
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
      found.map((one) => one.row !== null && request.covers(one) && isOpen(one)),
    );
    return found.filter((_, index) => open[index]);
  }));
  await names.learn({ objects: lists.flat().flatMap((object) => [object, ...object.above]) });
  return { objects: lists.flat(), isWhole };
}

/** What an object that was found is beneath, such as "North › Harbour". */
export function placeOf(request: ConsoleRequest, { above }: FoundObject): string {
  const { names } = request;
  return above.filter((one) => request.covers(names.object(one)!)).reverse()
    .map((one) => names.label(one)).join(" › ");
}

export function ObjectTable(
  { request, found: { objects, isWhole }, href }: {
    request: ConsoleRequest;
    found: FoundObjects;
    href?: (object: FoundObject) => string;
  },
): Markup {
  const { insight, names, words, options } = request;
  const place = (object: FoundObject) => placeOf(request, object);
  const searches = options.searchObjects || words.own.some(({ name }) => insight.canBrowse(name));
  return (
    <>
      <Table
        request={request}
        label="objects"
        listing={{ items: objects, next: null }}
        empty={searches ? "No object matches." : "Choose a kind of object, and give its whole id."}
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
      {!isWhole && <p class="soft">There may be more. Choose a kind, or type more of the name.</p>}
    </>
  );
}

export async function PeopleFound(
  { request, text }: { request: ConsoleRequest; text: string },
): Promise<Awaited<Markup>> {
  const { tenant } = request;
  const found = await peopleAround(request, tenant?.object).search(text);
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
          <ObjectTable request={request} found={await findObjects(request, undefined, text)} />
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
