/* Reads the journal's filters as they were meant, so that "nothing found" is true. */
import * as v from "valibot";
import { defineForm, type FormView, type JournalEntry, type JournalFilters } from "../../../mod.ts";
import { searchable } from "../../support/mod.ts";
import type { ConsoleRequest, Query } from "../console_request.ts";
import { idField, optionalText } from "../forms.tsx";
import { ACTION_WORDS, historyOf, isChange, withoutSecretNames } from "../history.ts";
import type { Child } from "../peer_types.ts";
import { isSamePlace, placeIn, refOf } from "../places.ts";
import { findObjects } from "./find_objects.ts";
import { whoIsMeant } from "./meant.tsx";
import { boundOf, isPeriod } from "./periods.ts";

const day = v.optional(v.pipe(v.string(), v.isoDate()));
const SHARED = {
  userId: optionalText,
  action: optionalText,
  resource: optionalText,
  objectId: optionalText,
  from: day,
  to: day,
  beneath: optionalText,
};
const FIELDS = {
  userId: idField("Person"),
  action: { attributes: { placeholder: "change, gave access…" } },
  resource: { label: "Kind of object" },
  objectId: idField("Object"),
  from: { label: "First day" },
  to: { label: "Last day" },
  beneath: { widget: "hidden" },
} as const;
const staffForm = defineForm({
  schema: v.object({
    search: optionalText,
    ...SHARED,
    period: v.optional(v.pipe(v.string(), v.check(isPeriod, "expected a year, a month or a day."))),
  }),
  fields: { ...FIELDS, period: { widget: "hidden" } },
});
// A search looks in descriptions, from which it could guess what a tenant is not shown.
const tenantForm = defineForm({ schema: v.object(SHARED), fields: FIELDS });

export interface ReadFilters {
  readonly form: FormView;
  readonly query: Query;
  /** Undefined if the form is not valid. */
  readonly filters: JournalFilters | undefined;
  /** Drops the entries that this viewer is not shown. */
  readonly keep: (entries: JournalEntry[]) => JournalEntry[];
  readonly notice?: Child;
  /** How a filter was read, where the result could otherwise mislead. */
  readonly warnings?: readonly string[];
}

const isLike = (a: string | null, b: string) => a !== null && searchable(a) === searchable(b);
const squeezed = (text: string) => searchable(text).replace(/[\s_-]/g, "");

export async function readFilters(request: ConsoleRequest): Promise<ReadFilters> {
  const { authz: { journal }, tenant, words } = request;
  const form = await (tenant ? tenantForm as unknown as typeof staffForm : staffForm).bind(
    request.c,
  );
  const { data } = form;
  if (data?.from && data.to && data.to < data.from) {
    form.addError("to", "This is before the first day.");
  }
  if (!data || !form.valid) return { form, query: {}, filters: undefined, keep: () => [] };

  const base = tenant ? historyOf(request, tenant.object) : {};
  const isShown = ({ action }: JournalEntry) => !tenant || action !== "deny";
  const first = async (filters: JournalFilters, test = (_: JournalEntry) => true) =>
    (await journal.query({ ...base, ...filters, limit: 100 })).entries.filter(isShown).find(test);
  const warnings: string[] = [];
  /** The text if entries have it, or else the known name that it spells in another way. */
  const spelt = async (
    column: "action" | "resource",
    known: (readonly [name: string, label: string])[],
  ) => {
    const text = data[column];
    const isKnown = text !== "deny" && known.some(([name]) => name === text);
    if (!text || isKnown || await first({ [column]: text })) {
      return text;
    }
    const name = known.find((names) => names.some((name) => squeezed(name) === squeezed(text)))
      ?.[0];
    const guess = name ?? text.toLowerCase().replaceAll(" ", "_");
    if (tenant && guess === "deny") warnings.push("Refusals are not shown here.");
    else if (!name && !await first({ [column]: guess })) {
      const what = column === "action" ? "action" : "kind of object";
      warnings.push(
        `No entry has the ${what} “${text}”. Clear it, and click one under “Filter by”.`,
      );
    }
    return guess;
  };
  const [action, kind] = await Promise.all([
    spelt("action", [
      ...[...words.permissions.values()].map(({ action }) => [action, action] as const),
      ...ACTION_WORDS,
    ]),
    spelt("resource", [...words.resources.values()].map(({ name, label }) => [name, label])),
  ]);

  let { userId, objectId } = data;
  let resource = kind;
  let notice: Child;
  if (userId && !await first({ userId })) {
    const text = userId;
    const meant = await whoIsMeant(request, "userId", text);
    // Someone who has left is known only by what the entries call them.
    const entry = !meant.known && !meant.several &&
      await first(
        { search: text },
        (one) => isLike(one.userId, text) || isLike(one.userLabel, text),
      );
    [userId, notice] = entry ? [entry.userId!, undefined] : [meant.id, meant.notice];
  }
  if (objectId && !await first({ resource, objectId })) {
    const text = objectId;
    const page = await journal.query({ ...base, resource, search: text, limit: 100 });
    const entries = await withoutSecretNames(request, page.entries);
    // A grant's entry has no label.
    const found = request.rights.see ? (await findObjects(request, resource, text)).objects : [];
    const named = [
      ...entries.filter(isShown).flatMap(({ resource, objectId: id, objectLabel: label }) =>
        resource && id ? { resource, id, label } : []
      ),
      ...found,
    ].filter(({ id, label }) => isLike(id, text) || isLike(label, text));
    const meant = named.find(({ id }) => id === text) ?? named[0];
    if (meant) ({ resource, id: objectId } = meant);
    const others = named.filter((one) => !isSamePlace(one, meant!));
    if (!meant && !data.beneath) {
      warnings.push(`No entry names an object “${text}”. Give its id or its whole name.`);
    } else if (meant && others.length > 0) {
      const [shown, ...more] = new Set(
        [meant, ...others].map((one) => `${words.noun(one.resource)} ${one.id}`),
      );
      warnings.push(`This shows only ${shown}. “${text}” is also the name of ${more.join(", ")}.`);
    }
  }
  const { from, to, period, search } = data;
  const bounds = (days: (string | undefined)[], after: boolean) =>
    days.flatMap((day) => day ? boundOf(request, day, after) : []).sort((a, b) => +a - +b);
  const top = data.beneath && resource && objectId && words.usesRoles
    ? { resource, id: objectId }
    : undefined;
  const filters = {
    ...{ action, userId, search },
    // A tenant's filter stays the index that is read, since an object may once have been elsewhere.
    ...top ? { within: refOf(top) } : { resource, objectId },
    ...base,
    from: bounds([from, period], false).at(-1),
    to: bounds([to, period], true)[0],
  };
  const isBeneath = ({ within = [] }: JournalEntry) =>
    !top || within.some((one) => isSamePlace(placeIn(one), top));
  // A tenant sees reads when it asks for them.
  const isWanted = (entry: JournalEntry) => !tenant || !!(action ?? userId) || isChange(entry);
  const keep = (entries: JournalEntry[]) =>
    entries.filter((one) => isShown(one) && isBeneath(one) && isWanted(one));
  return { form, query: data, filters, keep, notice, warnings };
}
