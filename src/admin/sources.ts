import type { AnyPolicy, FoundObject, Grant, GuardContext } from "../../mod.ts";
import { foldId } from "../support/mod.ts";
import {
  allOfListing,
  isInside,
  keyOfPlace,
  type Place,
  placeIn,
  placeOfGrant,
  refOf,
} from "./places.ts";
import type { Viewer } from "./viewer.ts";

/* Where the access to one object comes from: the store and the app's rows, on it, above and beneath. */

export type RowGrant = Awaited<
  ReturnType<GuardContext<AnyPolicy>["~insight"]["rolesOf"]>
>[number];

/** One stored grant, or one row. */
export interface Source {
  /** A row may name several roles, and this is the first. */
  readonly grant: Grant;
  readonly grants: readonly Grant[];
  readonly inRow?: RowGrant;
  readonly level: "here" | "above" | "beneath";
}

/** A person, a group, a team or everyone, with all that lets them in. */
export interface Holder {
  readonly to: Grant["to"];
  readonly team: Place | undefined;
  readonly sources: Source[];
}

export interface Holders {
  readonly holders: Holder[];
  /** Who may be missing from them, as sentences. */
  readonly caveats: string[];
}

function sourcesOf(
  level: Source["level"],
  stored: readonly Grant[],
  inRows: readonly RowGrant[],
): Source[] {
  const rows = new Map<string, Source>();
  for (const inRow of inRows) {
    const grants = [...rows.get(inRow.key)?.grants ?? [], inRow.grant];
    rows.set(inRow.key, { grant: grants[0]!, grants, inRow, level });
  }
  return [...rows.values(), ...stored.map((grant) => ({ grant, grants: [grant], level }))];
}

async function sourcesAt(
  { authz, insight }: Viewer,
  level: Source["level"],
  places: readonly (Place | "everything")[],
  includeExpired: boolean,
): Promise<Source[]> {
  const [inRows, ...stored] = await Promise.all([
    insight.rolesOn(places.filter((place) => place !== "everything")),
    ...(insight.hasStore ? places : []).map((place) => {
      const on = place === "everything" ? place : refOf(place);
      return allOfListing((options) => authz.grants({ on, includeExpired, ...options }));
    }),
  ]);
  return sourcesOf(level, stored.flat(), inRows);
}

/** What is held on the object itself, expired or not. */
export function sourcesOn(viewer: Viewer, object: Place): Promise<Source[]> {
  return sourcesAt(viewer, "here", [object], true);
}

/** The label of a `keepOne` role that none of the other sources on the object gives for good. */
export function soleRoleOf(
  { words }: Viewer,
  source: Source,
  all: readonly Source[],
): string | undefined {
  const lasts = ({ grant }: Source) => !!grant.to.user && !grant.expiresAt;
  const isSole = (name: string) =>
    !all.some((one) =>
      one !== source && lasts(one) && one.grants.some(({ role }) => role === name)
    );
  return source.grants.map(({ role }) => words.roles.get(role!))
    .find((role) => role?.keepOne && lasts(source) && isSole(role.name))?.label;
}

/** The roles above that give something on the object, and whether it is closed to any. */
async function inherited(viewer: Viewer, object: FoundObject): Promise<[Source[], boolean]> {
  const { insight, names, words } = viewer;
  if (!words.usesRoles) return [[], false];
  const places = [...object.above, ...viewer.seesAll ? ["everything"] as const : []];
  const sources = (await sourcesAt(viewer, "above", places, false))
    .filter(({ grant }) => grant.role !== undefined && !viewer.isPast(grant.expiresAt));
  await names.learn({ grants: sources.flatMap(({ grants }) => grants), people: false });
  const stops = await insight.stopperOf(object);
  const giving = sources.filter(({ grants }) =>
    grants.flatMap((grant) => names.permissions(grant))
      .some((name) => words.isUnder(name.split(".")[0]!, object.resource))
  );
  const open = giving.filter(({ grant, grants }) =>
    !stops(grants.flatMap((one) => names.gives(one)), placeOfGrant(grant))
  );
  return [open, stops([], object.above.at(-1))];
}

function keyOfHolder({ grant: { to }, inRow }: Source): string {
  const team = inRow?.row.through;
  if (team) return `team ${keyOfPlace(placeIn(team))}`;
  return to.user === undefined ? JSON.stringify(to) : `user ${foldId(to.user)}`;
}

/** Those who are let in only to something beneath the object. */
async function guests(
  viewer: Viewer,
  object: FoundObject,
  others: readonly Source[],
): Promise<[Source[], isWhole: boolean]> {
  const { insight, names } = viewer;
  const { grants, inRows, isWhole } = await insight.beneath(object);
  const inside = new Set(
    others.filter(({ grant }) => !viewer.isPast(grant.expiresAt)).map(keyOfHolder),
  );
  const sources = sourcesOf("beneath", grants, inRows).filter((one) =>
    !inside.has(keyOfHolder(one))
  );
  await names.learn({ objects: sources.map(({ grant }) => placeOfGrant(grant)!) });
  const isBeneath = ({ grant }: Source) => {
    const found = names.object(placeOfGrant(grant)!);
    return !!found && isInside(found, object);
  };
  return [sources.filter(isBeneath), isWhole];
}

/** The console tells of all inside its tenant. An app's page has only its route's word for the object. */
async function mayKnow(viewer: Viewer, source: Source, manages: boolean): Promise<boolean> {
  const { access, names, isConsole } = viewer;
  const { grant, inRow, level } = source;
  const isOpen = async (place: Place | undefined) => {
    if (!place) return viewer.seesAll;
    const object = names.object(place)!;
    if (isConsole) return viewer.covers(object);
    return !!object.row && await access.can(`${place.resource}.view`, object.row);
  };
  if (level !== "here" && !((manages || isConsole) && await isOpen(placeOfGrant(grant)))) {
    return false;
  }
  if (!inRow) return true;
  const { row: { resource, through }, values, fields } = inRow;
  if (through && !await isOpen(placeIn(through))) return false;
  if (isConsole) return true;
  if (!await access.can(`${resource}.view`, values)) return false;
  const shown = await access.redact(resource, values);
  return fields.every((field) => field in shown || !(field in values));
}

/** `manages` is for a viewer who may change who has access. */
export async function holdersOf(
  viewer: Viewer,
  object: FoundObject,
  manages: boolean,
): Promise<Holders> {
  const { insight, names, words } = viewer;
  const name = names.label(object);
  const own = (await sourcesOn(viewer, object))
    .filter(({ grant }) => manages || !viewer.isPast(grant.expiresAt));
  const looksFurther = manages || viewer.isConsole;
  const [above, isClosed] = looksFurther ? await inherited(viewer, object) : [[], false];
  // Without the users themselves there is no telling whom of these the rule refuses.
  const isUnsure = !!words.permissions.get(`${object.resource}.view`)?.hasRule &&
    !viewer.findsUsers;
  const [beneath, isWhole] = looksFurther
    ? await guests(viewer, object, [...own, ...above])
    : [[], true];
  const all = [...own, ...isUnsure ? [] : above, ...beneath];
  const teams = all.flatMap(({ inRow }) => inRow?.row.through ? placeIn(inRow.row.through) : []);
  await names.learn({ objects: teams });
  const known = await Promise.all(all.map((source) => mayKnow(viewer, source, manages)));
  const holders = new Map<string, Holder>();
  for (const source of all.filter((_, at) => known[at])) {
    const [key, team] = [keyOfHolder(source), source.inRow?.row.through];
    if (!holders.has(key)) {
      holders.set(key, { to: source.grant.to, team: team && placeIn(team), sources: [] });
    }
    holders.get(key)!.sources.push(source);
  }
  const inherits = words.usesRoles && object.above.length > 0;
  const isCut = all.some(({ level }, at) => level !== "beneath" && !known[at]);
  const caveats = [
    isClosed && `${name} is closed, so a role above it counts only if it is listed here.`,
    inherits && (isUnsure || !looksFurther) &&
    `A role above ${name} may give access too. Those who have one are not listed here.`,
    isCut && "People whose access comes from something that you may not see are not listed.",
    insight.carries &&
    "The app also gives roles from its own data. They are not listed here, and are changed in the app.",
    !isWhole &&
    `Someone who has access only to something inside ${name} may be missing here. They are listed on its own page.`,
  ];
  return { holders: [...holders.values()], caveats: caveats.flatMap((line) => line || []) };
}
