/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { type FoundObject, Paginate } from "../../../mod.ts";
import { compareText } from "../../support/mod.ts";
import { offersOn } from "../offers.ts";
import type { Child, Markup } from "../peer_types.ts";
import { placeOfGrant } from "../places.ts";
import { type Holder, holdersOf, type Source } from "../sources.ts";
import type { Viewer } from "../viewer.ts";
import { changeMember, RowForm } from "./member_changes.tsx";
import { ControlFinder, type Controls } from "./member_controls.ts";
import { Initials, Linked, markOf, type Part, toPart, When, whenPosted, Who } from "./part.tsx";
import type { Rights } from "./share_form.tsx";

const MEMBERS_ON_A_PAGE = 50;
/** Sorting by name takes every name, which the app may look up one at a time. */
const MAX_SORTED = 200;
/** A guest's row shows so many of the things that they are let in to. */
const MAX_BENEATH = 3;

interface ListProps {
  readonly viewer: Viewer;
  readonly object: FoundObject;
  readonly finder: ControlFinder;
}

function nameOf({ names }: Viewer, { to, team }: Holder): string {
  return team ? names.label(team) : names.grantee(to);
}

function Origin({ viewer, source }: { viewer: Viewer; source: Source }): Markup {
  const { names, words, link } = viewer;
  const { grant, inRow, level } = source;
  const [place, { expiresAt }] = [placeOfGrant(grant), grant];
  const there = place
    ? <Linked href={link("object", place)}>{names.label(place)}</Linked>
    : "everything";
  return (
    <>
      {level === "above" && <>From their role on {there}</>}
      {level === "beneath" && <>{viewer.insight.carries ? "On" : "Only on"} {there}</>}
      {level === "here" && (inRow ? words.source(inRow.row) : "Given here")}
      {expiresAt && (
        <>
          {viewer.isPast(expiresAt) ? " · Expired" : " · Until"}{" "}
          <When viewer={viewer} at={expiresAt} />
        </>
      )}
    </>
  );
}

/** The role, which opens what can be done to it. */
function Menu(
  { viewer, object, source, who, given, controls }: Omit<ListProps, "finder"> & {
    source: Source;
    who: string;
    given: string;
    controls: Controls;
  },
): Markup {
  const row = { viewer, object, source };
  return (
    <details class="postern-menu" name="postern-menu">
      <summary aria-label={`${given}: change the access of ${who}`}>{given}</summary>
      <div>
        {controls.roles.length > 0 && (
          <RowForm {...row}>
            <input type="hidden" name="step" value="change" />
            {controls.roles.map(({ name, label }) => (
              <button key={name} type="submit" name="role" value={name}>Change to {label}</button>
            ))}
          </RowForm>
        )}
        {controls.removable && (
          <RowForm {...row}>
            <button type="submit" name="step" value="ask" class="postern-remove">Remove…</button>
          </RowForm>
        )}
      </div>
    </details>
  );
}

async function Line(
  { finder, ...props }: ListProps & { source: Source; who: string },
): Promise<Awaited<Markup>> {
  const { viewer, source } = props;
  const controls = await finder.of(source);
  const given = source.grants.map((grant) => viewer.names.given(grant)).join(", ");
  return (
    <div class="postern-line">
      <span class="postern-note">
        <Origin viewer={viewer} source={source} />
        {controls.hint && <small>{controls.hint}</small>}
      </span>
      {controls.removable || controls.roles.length > 0
        ? <Menu {...props} given={given} controls={controls} />
        : <span class="postern-role">{given}</span>}
    </div>
  );
}

function shownOf({ sources }: Holder): Source[] {
  let beneath = 0;
  return sources.filter(({ level }) => level !== "beneath" || ++beneath <= MAX_BENEATH);
}

function List({ holders, ...props }: ListProps & { holders: readonly Holder[] }): Markup {
  const { viewer } = props;
  return (
    <ul class="postern-list">
      {holders.map((holder, at) => {
        const { to, team, sources } = holder;
        const [who, shown] = [nameOf(viewer, holder), shownOf(holder)];
        // Someone who carries a role may be a member for all that the list knows.
        const isGuest = !!to.user && !viewer.insight.carries &&
          sources.some(({ level }) => level === "beneath");
        return (
          <li key={at} class="postern-member">
            <Initials name={who} />
            {team
              ? (
                <span class="postern-who">
                  <Linked href={viewer.link("object", team)}>{who}</Linked>{" "}
                  <small>{viewer.words.resource(team.resource)}</small>
                </span>
              )
              : (
                <Who viewer={viewer} to={to}>
                  {isGuest && <span class="postern-tag">Guest</span>}
                </Who>
              )}
            <div class="postern-lines">
              {shown.map((source, at) => <Line key={at} {...props} source={source} who={who} />)}
              {shown.length < sources.length && (
                <div class="postern-line postern-note">
                  And {sources.length - shown.length} more
                </div>
              )}
            </div>
          </li>
        );
      })}
    </ul>
  );
}

async function pageOf(
  viewer: Viewer,
  all: Holder[],
): Promise<{ items: Holder[]; next: string | null }> {
  const sort = async (holders: Holder[]) => {
    await viewer.names.learn({
      grants: holders.flatMap(shownOf).flatMap(({ grants }) => grants),
      objects: holders.flatMap(({ team }) => team ?? []),
    });
    const { compare } = new Intl.Collator("en", { numeric: true });
    return holders.sort((a, b) => compare(nameOf(viewer, a), nameOf(viewer, b)));
  };
  all.sort((a, b) => compareText(JSON.stringify([a.to, a.team]), JSON.stringify([b.to, b.team])));
  if (all.length <= MAX_SORTED) await sort(all);
  const asked = Math.trunc(Number(viewer.param("members")));
  // A removal may have emptied the last page.
  const start = asked > 0 && asked < all.length ? asked : 0;
  const end = start + MEMBERS_ON_A_PAGE;
  return { items: await sort(all.slice(start, end)), next: end < all.length ? `${end}` : null };
}

/** Whether the app keeps someone out whatever they hold. A guest is not meant to view the object. */
async function isRefused(viewer: Viewer, object: FoundObject, holder: Holder): Promise<boolean> {
  const user = holder.to.user && await viewer.holder(holder.to.user);
  if (!user || typeof user !== "object") return false;
  const permission = `${object.resource}.view` as const;
  if (user.active === false) return true;
  if (!object.row || !viewer.words.permissions.get(permission)?.hasRule) return false;
  if (holder.sources.every(({ level }) => level === "beneath")) return false;
  const { allowed, step } = await viewer.authz.for(user).explain(permission, object.row);
  return !allowed && step === "rule";
}

export async function membersList(
  viewer: Viewer,
  object: FoundObject,
  rights: Rights,
): Promise<Part> {
  const offers = rights.give || rights.take ? await offersOn(viewer, object) : [];
  let notice: Child;
  const response = await whenPosted(viewer, markOf("members", object), async () => {
    const outcome = await changeMember(viewer, object, rights, offers);
    if (!("notice" in outcome)) return outcome;
    ({ notice } = outcome);
  });
  return await toPart(response, async () => {
    const { holders, caveats } = await holdersOf(viewer, object, rights.take);
    const listing = await pageOf(viewer, holders);
    const verdicts = await Promise.all(listing.items.map((one) => isRefused(viewer, object, one)));
    const [allowed, refused] = [false, true]
      .map((wanted) => listing.items.filter((_, at) => verdicts[at] === wanted));
    const props = { viewer, object, finder: new ControlFinder(viewer, rights, offers, holders) };
    return (
      <div class="postern-members">
        {notice}
        {holders.length === 0 && <p class="postern-note">Nobody has been given access here.</p>}
        {allowed!.length > 0 && <List {...props} holders={allowed!} />}
        {refused!.length > 0 && (
          <details class="postern-guide">
            <summary>Have a role, but the app's rules keep them out: {refused!.length}</summary>
            <List {...props} holders={refused!} />
          </details>
        )}
        <Paginate
          page={listing}
          url={viewer.here}
          parameter="members"
          labels={{ navigation: "Pages of members" }}
        />
        {caveats.map((line) => <p key={line} class="postern-note">{line}</p>)}
      </div>
    );
  });
}
