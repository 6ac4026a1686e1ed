/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { type FoundObject, type Grant, Paginate } from "../../../mod.ts";
import { couldGive, type Offered, offersOn } from "../offers.ts";
import type { Child, Markup } from "../peer_types.ts";
import { refOf } from "../places.ts";
import type { Viewer } from "../viewer.ts";
import { changeMember, RowForm, rowKey } from "./member_changes.tsx";
import { markOf, type Part, toPart, When, whenPosted, Who } from "./part.tsx";
import type { Rights } from "./share_form.tsx";

const MEMBERS_ON_A_PAGE = 50;

interface RowProps {
  readonly viewer: Viewer;
  readonly object: FoundObject;
  readonly grant: Grant;
  readonly rights: Rights;
  readonly offers: readonly Offered[];
}

async function Row({ viewer, object, grant, rights, offers }: RowProps): Promise<Awaited<Markup>> {
  const { names, words } = viewer;
  const { to, role, permission, expiresAt } = grant;
  const [who, given] = [names.grantee(to), names.given(grant)];
  const expired = viewer.isPast(expiresAt);
  const isOffered = offers.some(({ name }) => name === role);
  // What gives nothing can be cleared away by anyone who manages the list.
  const removable = rights.take && (role !== undefined || words.permissions.has(permission)) &&
    (isOffered || expired || viewer.isSelf(to.user) || names.permissions(grant).length === 0 ||
      await couldGive(viewer, grant));
  const row = { viewer, object, grant };
  return (
    <li>
      <Who viewer={viewer} to={to} />
      <span class="postern-note">
        {expiresAt && (
          <>
            {expired ? "Expired" : "Until"} <When viewer={viewer} at={expiresAt} />
          </>
        )}
      </span>
      {rights.give && rights.take && isOffered && !expired && offers.length > 1
        ? (
          <RowForm {...row}>
            <select name="role" aria-label={`Role of ${who}`}>
              {offers.map(({ name, label }) => (
                <option key={name} value={name} selected={name === role}>{label}</option>
              ))}
            </select>
            <button
              type="submit"
              name="step"
              value="change"
              class="quiet"
              aria-label={`Change the role of ${who}`}
            >
              Change
            </button>
          </RowForm>
        )
        : <span class="postern-role">{given}</span>}
      {removable
        ? (
          <RowForm {...row}>
            <button
              type="submit"
              name="step"
              value="ask"
              class="quiet"
              aria-label={`Remove ${who} (${given})`}
            >
              Remove
            </button>
          </RowForm>
        )
        : <span />}
    </li>
  );
}

export async function membersList(
  viewer: Viewer,
  object: FoundObject,
  rights: Rights,
): Promise<Part> {
  const { authz, names } = viewer;
  const offers = rights.give || rights.take ? await offersOn(viewer, object) : [];
  let notice: Child;
  const response = await whenPosted(viewer, markOf("members", object), async () => {
    const outcome = await changeMember(viewer, object, rights, offers);
    if (!("notice" in outcome)) return outcome;
    ({ notice } = outcome);
  });
  return await toPart(response, async () => {
    const listing = await authz.grants({
      on: refOf(object),
      includeExpired: rights.take,
      limit: MEMBERS_ON_A_PAGE,
      cursor: viewer.param("members"),
    });
    await names.learn({ grants: listing.items });
    const grants = listing.items.sort((a, b) =>
      names.grantee(a.to).localeCompare(names.grantee(b.to))
    );
    return (
      <div class="postern-members">
        {notice}
        {grants.length === 0
          ? <p class="postern-note">Nobody has been given access here.</p>
          : (
            <ul class="postern-list">
              {grants.map((grant) => (
                <Row key={rowKey(grant)} {...{ viewer, object, grant, rights, offers }} />
              ))}
            </ul>
          )}
        <Paginate
          page={listing}
          url={viewer.here}
          parameter="members"
          labels={{ navigation: "Pages of members" }}
        />
      </div>
    );
  });
}
