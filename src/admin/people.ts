import type { AnyPolicy, Authz, Id } from "../../mod.ts";
import { checkList, foldId, isId, isSameId, parseText, searchable, toId } from "../support/mod.ts";

/* Who is meant by what someone typed. */

/** A user, as the app's search gives them. */
export interface Person {
  /** The id that grants name. */
  readonly id: Id;
  /** Their name. Default: the id. */
  readonly label?: string | null | undefined;
  /** Tells people of one name apart. */
  readonly email?: string | null | undefined;
}

/**
 * People, or a promise of them.
 * @internal
 */
export type FoundPeople = readonly Person[] | Promise<readonly Person[]>;

/** Where one page's people come from. */
export interface PeopleSource {
  /** Names those whom stored rows know by id. */
  named(ids: readonly string[]): FoundPeople;
  /** Those whom this viewer may pick. */
  search(text: string): FoundPeople;
  /** Whether an id that nobody is known by may be used, once it is confirmed. */
  readonly takesUnknown: boolean;
}

/** What to ask when the text does not single out one person. */
export interface Doubt {
  readonly message: string;
  readonly options: readonly Person[];
  /** The text, if it may be confirmed as an id. */
  readonly unknown: string | undefined;
}

const MAX_OPTIONS = 10;

export function nameOfPerson({ id, label }: Person): string {
  return label || `${id}`;
}

/** Keyboards and file systems differ in how they compose an accent. */
export function compositionsOf(text: string): string[] {
  return [...new Set([text, text.normalize("NFC"), text.normalize("NFD")])].filter(isId);
}

/** One address as a mail program copies it: after a name, as a link, or with a separator. */
const PASTED_ADDRESS = /^(?:[^<>@]*<|mailto:)?([^\s<>@,;:]+@[^\s<>@,;:]+)>?[,;]?$/i;

/** Pasted text as the app's search expects it: composed, with single plain spaces, and an address bare. */
export function tidied(text: string): string {
  const plain = parseText(text, false).replace(/\s+/g, " ");
  return PASTED_ADDRESS.exec(plain)?.[1] ?? plain;
}

/** Keeps the first of each id. */
export function distinctPeople(people: readonly Person[]): Person[] {
  const found = new Map<string, Person>();
  for (const person of checkList(people, "result of a search for users")) {
    const key = foldId(toId(person?.id, "id of a user that was found"));
    if (!found.has(key)) found.set(key, person);
  }
  return [...found.values()];
}

export async function profilesOf(
  { authz: { profiles }, insight }: { authz: Authz<AnyPolicy>; insight: { hasStore: boolean } },
  filter: { users: readonly string[] } | { search: string },
): Promise<Person[]> {
  if (!insight.hasStore) return [];
  const limit = "users" in filter ? 1000 : 50;
  const { items } = await profiles.list({ ...filter, limit });
  return items.map(({ user, name, email }) => ({ id: user, label: name, email }));
}

/** `chosen` answers an earlier doubt. It counts only if the same search offers it again. */
export async function identify(
  source: PeopleSource,
  text: string,
  chosen?: string,
): Promise<Person | Doubt> {
  const found = distinctPeople(await source.search(text));
  const withId = (id: string) => found.find((person) => isSameId(`${person.id}`, id));
  const is = (value: unknown) => searchable(`${value ?? ""}`) === searchable(tidied(text));
  const byEmail = found.filter(({ email }) => is(email));
  // People choose their own names, and one that looks like an address proves nothing.
  const byName = found.length === 1 && !text.includes("@") && is(found[0]!.label) && found[0];
  const person = (chosen && withId(chosen)) || compositionsOf(text).map(withId).find(Boolean);
  if (person) return person;
  if (source.takesUnknown && chosen === text) return { id: text };
  if (byEmail.length === 1) return byEmail[0]!;
  if (byName) return byName;
  const message = found.length === 0
    ? `Nobody matches “${text}”. Check the spelling.`
    : found.length > MAX_OPTIONS
    ? "Many people match. Choose one of the first ten, or type more."
    : "Choose the person whom you mean.";
  return {
    message,
    options: found.slice(0, MAX_OPTIONS),
    unknown: source.takesUnknown ? text : undefined,
  };
}
