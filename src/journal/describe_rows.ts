/* What a write did to a row, in words. */
import {
  type Definition,
  isHidden,
  type ResourceEntry,
  rolesIn,
  roleValues,
  type RowRole,
  toWords,
} from "../policy/mod.ts";
import { isId, isRecord, REDACTED } from "../support/mod.ts";
import type { JournalEntry } from "./entry.ts";

/** The pieces of one entry's sentence. */
export interface Namer {
  object(): string;
  named(resource: string, id: string): string;
  user(id: string): string;
  roles(names: readonly string[]): string;
  until(time: unknown): string;
  /** A change of when something ends. */
  moving(what: string, from: unknown, to: unknown): string;
}

type Values = Readonly<Record<string, unknown>>;

/** What may be quoted of the fields that an entry has, before and after. */
interface Sides {
  readonly old: Values;
  readonly new: Values;
  /** Whose row it is, if that has not changed. */
  readonly holder: Values;
}

/** Some words, and the fields that they account for. */
type Clause = readonly [text: string, ...fields: string[]];

export const lower = (name: string): string => toWords(name).toLowerCase();

export function listed(items: readonly string[]): string {
  const unique = [...new Set(items)];
  const shown = unique.length > 5 ? [...unique.slice(0, 4), `${unique.length - 4} more`] : unique;
  return new Intl.ListFormat("en-GB").format(shown);
}

function sidesOf(resource: ResourceEntry | undefined, changes: Values, holder: unknown): Sides {
  const quotable = (values: [string, unknown][]) =>
    Object.fromEntries(
      values.filter(([field, value]) =>
        value !== REDACTED && !(resource && isHidden(resource, field))
      ),
    );
  const side = (name: string) =>
    quotable(
      Object.entries(changes).flatMap(([field, change]): [string, unknown][] =>
        isRecord(change) ? [[field, change[name]]] : []
      ),
    );
  return { old: side("old"), new: side("new"), holder: quotable(Object.entries(Object(holder))) };
}

function holderIn({ user, holders }: RowRole, values: Values, namer: Namer): string {
  const ids = [values[user ?? holders!.link.field]].flat().filter(isId).map(String);
  return listed(
    ids.map((id) => user ? namer.user(id) : namer.named(holders!.link.resource.name, id)),
  );
}

/** A row that gives a role on its parent was made or deleted. */
function comingOrGoing(entry: RowRole, values: Values, comes: boolean, namer: Namer): string {
  const { link, on, when, expiresAt } = entry;
  const [who, roles] = [holderIn(entry, values, namer), roleValues(entry, values)];
  const place = link && values[link.field];
  // A row that a `when` leaves out, such as an invitation, gives nothing.
  const counts = when.every(({ op, field, value }) =>
    op === "eq" && (values[field] ?? null) === value
  );
  if (!who || roles.length === 0 || !isId(place) || !counts || entry.resource.isParent) return "";
  const what = `${namer.roles(roles)} on ${namer.named(on.name, `${place}`)}`;
  return comes
    ? `gave ${who} ${what}${namer.until(expiresAt && values[expiresAt])}`
    : `took ${what} from ${who}`;
}

function roleClauses(entry: RowRole, sides: Sides, changed: string[], namer: Namer): Clause[] {
  const { user = "", role, link, expiresAt = "" } = entry;
  const isTold = (field: string) => changed.includes(field) && field in sides.new;
  const [before, after] = [holderIn(entry, sides.old, namer), holderIn(entry, sides.new, namer)];
  if (typeof role === "string" && !link && isTold(user) && !Array.isArray(sides.new[user])) {
    const what = `${namer.roles([role])} on ${namer.object()}`;
    const instead = before && ` in place of ${before}`;
    return [[after ? `gave ${after} ${what}${instead}` : `took ${what} from ${before}`, user]];
  }
  const whose = holderIn(entry, sides.holder, namer) || namer.object();
  const clauses: Clause[] = [];
  if (link && before && after && isTold(user)) {
    clauses.push([`moved ${namer.object()} from ${before} to ${after}`, user]);
  }
  if (typeof role !== "string" && isTold(role.field)) {
    const [from, to] = [sides.old, sides.new].map((values) =>
      namer.roles(roleValues(entry, values)).replaceAll("the role ", "") || "none"
    );
    clauses.push([`changed the role of ${whose} from ${from} to ${to}`, role.field]);
  }
  for (const { op, field, value } of entry.when) {
    if (op !== "eq" || typeof value !== "boolean" || !isTold(field) || !link) continue;
    const state = sides.new[field] === value ? "on" : "off";
    clauses.push([`switched ${state} the role of ${whose}`, field]);
  }
  if (isTold(expiresAt)) {
    const [from, to] = [sides.old[expiresAt], sides.new[expiresAt]];
    clauses.push([namer.moving(`the role of ${whose}`, from, to), expiresAt]);
  }
  return clauses;
}

/** Only whether an object is closed is quoted: the reader may not be allowed to view the rest. */
function flagClause(
  resource: ResourceEntry | undefined,
  field: string,
  value: boolean,
  namer: Namer,
): Clause {
  const words = lower(field).replace(/^is /, "");
  if (!resource?.closed?.when.some((test) => test.field === field)) {
    return [`changed the setting “${words}” of ${namer.object()}`, field];
  }
  return [`made ${namer.object()} ${value ? "" : "no longer "}${words}`, field];
}

/** "" if there is no more to say than the entry's action. */
export function rowChange(definition: Definition, entry: JournalEntry, namer: Namer): string {
  const { action, payload: { changes, holder } } = entry;
  if (!isRecord(changes)) return "";
  const resource = definition.resources.get(entry.resource ?? "");
  const entries = resource ? rolesIn(definition, resource) : [];
  const sides = sidesOf(resource, changes, holder);
  if (action === "add" || action === "delete") {
    const values = action === "add" ? sides.new : sides.old;
    // An object with a name is more than the role that it gives.
    return entries.filter(({ role }) => typeof role !== "string" || !resource!.label)
      .map((one) => comingOrGoing(one, values, action === "add", namer)).find(Boolean) ?? "";
  }
  if (action !== "change") return "";
  const changed = Object.keys(changes).filter((field) => field !== "version");
  const clauses = entries.flatMap((one) => roleClauses(one, sides, changed, namer));
  const untold = () =>
    changed.filter((field) => !clauses.some(([, ...told]) => told.includes(field)));
  for (const field of untold()) {
    const value = sides.new[field];
    if (typeof value === "boolean") clauses.push(flagClause(resource, field, value, namer));
  }
  const rest = untold();
  const others = rest.length > 0
    ? [`changed the ${listed(rest.map(lower))} of ${namer.object()}`]
    : [];
  return listed([...clauses.map(([text]) => text), ...others]);
}
