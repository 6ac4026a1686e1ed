/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import type { FoundObject } from "../../../mod.ts";
import { isSameId, searchable } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import type { Child, Markup } from "../peer_types.ts";
import {
  distinctPeople,
  identify,
  nameOfPerson,
  type PeopleSource,
  type Person,
  tidied,
} from "../people.ts";
import { holdersOf } from "../sources.ts";

/* A person named in a filter. */

export interface Meant {
  /** Whom to filter by: the text itself, if it singles out nobody. */
  readonly id: string;
  readonly known: boolean;
  readonly several?: boolean;
  /** Says who was taken, or offers the choice. */
  readonly notice: Child;
}

/** Each name may take a call of `findUser`. */
const MAX_COMPARED = 200;

/** For questions: the app's search, and also those who have access to the object and so are known. */
export function peopleAround(
  request: ConsoleRequest,
  object: FoundObject | undefined,
): PeopleSource & { search(text: string): Promise<Person[]> } {
  const { c, names, options, people, rights, tenant, words } = request;
  async function search(text: string): Promise<Person[]> {
    const found = distinctPeople(await people.search(text));
    if (!object || !rights.people || !rights.see) return found;
    const kind = options.tenant?.resource ?? words.tenant;
    const home = tenant
      ? undefined
      : [object, ...object.above].find((one) => one.resource === kind);
    const members = home && await options.tenant?.searchUsers?.(tidied(text), home.id, c);
    if (found.length > 0 || members?.length) return distinctPeople([...found, ...members ?? []]);
    const top = home ? await request.context.findStored(home.resource, home.id) : object;
    const { holders } = await holdersOf(request, top, true);
    const ids = holders.flatMap(({ to }) => to.user || []);
    const exact = ids.filter((id) => isSameId(id, text));
    const users = exact.length > 0 ? exact : ids.slice(0, MAX_COMPARED);
    await names.learn({ users });
    const wanted = searchable(tidied(text));
    return users.map((id) => names.person(id)).filter(({ label, email }) =>
      exact.length > 0 || searchable(label ?? "", email ?? "").includes(wanted)
    );
  }
  return { ...people, search };
}

/** Links that each put one id in a parameter of this page. */
export function Several(
  { request, parameter, choices, children }: {
    request: ConsoleRequest;
    parameter: string;
    choices: readonly (readonly [id: string, label: string])[];
    children: Child;
  },
): Markup {
  const choose = (id: string) => {
    const query = new URL(request.c.req.url).searchParams;
    query.set(parameter, id);
    return `?${query}`;
  };
  return (
    <div class="notice warning">
      {children} Choose one:
      <ul>
        {choices.map(([id, label]) => (
          <li key={id}>
            <a href={choose(id)}>{label}</a>
          </li>
        ))}
      </ul>
    </div>
  );
}

export async function whoIsMeant(
  request: ConsoleRequest,
  parameter: string,
  text: string,
  around = request.tenant?.object,
): Promise<Meant> {
  const found = await identify(peopleAround(request, around), text);
  const options = "id" in found ? [found] : found.options;
  const named = (one: Person) => nameOfPerson(one) + (one.email ? ` (${one.email})` : "");
  if (options.length === 1) {
    const id = `${options[0]!.id}`;
    return {
      id,
      known: true,
      notice: id !== text && <p class="notice">Showing {named(options[0]!)}.</p>,
    };
  }
  const choices = options.map((one) => [`${one.id}`, named(one)] as const);
  const notice = options.length === 0
    ? <p class="notice warning">Nobody is known as “{text}”, so it is taken for an id.</p>
    : (
      <Several request={request} parameter={parameter} choices={choices}>
        Several people match “{text}”.
      </Several>
    );
  return { id: text, known: false, several: options.length > 0, notice };
}
