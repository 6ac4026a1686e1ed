/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import type { FoundObject } from "../../../mod.ts";
import { isId } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { search } from "../forms.tsx";
import { showPage } from "../layout.tsx";
import { Linked } from "../parts/part.tsx";
import type { Markup } from "../peer_types.ts";
import { nameOfPerson } from "../people.ts";
import { GROUPS, sectionsFor } from "../sections.ts";
import { Button, Card, Table } from "../widgets.tsx";
import { findObjects, type FoundObjects, MAX_FOUND, placeOf } from "./find_objects.ts";
import { findGroups, GroupTable } from "./groups.tsx";
import { peopleAround } from "./meant.tsx";
import { isKnownIn } from "./person.tsx";

/* One box that finds people, objects and groups. */

export async function searchBox(request: ConsoleRequest): Promise<Markup> {
  const what = request.tenant
    ? "Find a person or an object"
    : "Find a person, a group or an object";
  return (await search(request, "/search", {}, what))[1];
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
