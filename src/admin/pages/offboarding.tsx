/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { addMessage, type HeldGrant, PosternError } from "../../../mod.ts";
import { isSameId } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { confirm } from "../forms.tsx";
import type { Screen } from "../layout.tsx";
import { heldBy, isDeletable, leave, type Leaving, lostBy, planLeaving } from "../leaving.ts";
import { couldGive, isSameGrantee } from "../offers.ts";
import { allOfListing, isSamePlace, placeOfGrant } from "../places.ts";
import { soleRoleOf, sourcesOn } from "../sources.ts";
import { memberUrl } from "./members.tsx";
import { dossierOf, HoldingTable, standingOf, underPerson } from "./person.tsx";

/** For someone who may delete a profile and nothing else. */
function deleteProfile(
  request: ConsoleRequest,
  screen: Screen,
  id: string,
): Promise<Response> {
  return confirm(request, { ...screen, title: "Delete the profile" }, {
    intro: (
      <p class="notice warning">
        You may delete only the profile of {request.names.user(id)}.{" "}
        <strong>They keep all of their access.</strong>{" "}
        Removing that takes the rights to delete group members and grants.
      </p>
    ),
    button: "Delete only the profile",
    cancel: memberUrl(request, id),
    async save() {
      if (!await request.authz.profiles.get(id)) {
        throw new PosternError("not-found", "Nobody with this id has a profile.");
      }
      await request.writes.profiles.delete(id);
      return request.done(
        "Deleted the profile. Their access is unchanged.",
        request.url("/members"),
      );
    },
  });
}

/** Why some of their stored grants cannot go, which would keep all the others too. */
async function obstacleTo(
  request: ConsoleRequest,
  { user, top, going }: Leaving,
): Promise<string | undefined> {
  const { names, words } = request;
  if (!top) return undefined;
  const own = going.filter(({ stored, grant }) => stored && isSamePlace(placeOfGrant(grant)!, top));
  await names.learn({ grants: own.map(({ grant }) => grant) });
  for (const { grant } of own) {
    const [who, what] = [names.user(user), names.given(grant)];
    if (!request.isSelf(user) && names.permissions(grant)[0] && !await couldGive(request, grant)) {
      return `${who} has the role ${what}, which gives more than you hold. Ask someone who has it to offboard them.`;
    }
    if (!words.roles.get(grant.role!)?.keepOne) continue;
    const sources = await sourcesOn(request, top);
    if (
      soleRoleOf(
        request,
        sources.find((one) =>
          !one.inRow && one.grant.role === grant.role && isSameGrantee(one.grant.to, grant.to)
        )!,
        sources,
      )
    ) {
      return `${who} is the last ${what} of ${
        names.label(top)
      }. Give that role to someone else first.`;
    }
  }
  const refusal = request.insight.hasStore && await request.insight.refusalToForget(user, top);
  if (!refusal) return undefined;
  const what = refusal.permission ? `“${words.permission(refusal.permission)}”` : "something";
  return `Their access includes ${what}, which you may not take away. Ask someone who holds it to offboard them.`;
}

/** Why their membership of the tenant stays, though another viewer could delete it here. */
async function keptMembership(
  request: ConsoleRequest,
  { user, top, rows }: Leaving,
): Promise<string | undefined> {
  const { names, words } = request;
  const sources = top && request.insight.writer ? await sourcesOn(request, top) : [];
  const kept = sources.find(({ inRow, grant }) =>
    inRow && isSameId(grant.to.user!, user) && isDeletable(request, inRow) &&
    !rows.some(({ key }) => key === inRow.key)
  );
  if (!kept) return undefined;
  const sole = soleRoleOf(request, kept, sources);
  return sole
    ? `${names.user(user)} is the only ${sole}. Give that role to someone else first.`
    : `You may not delete their ${words.noun(kept.inRow!.row.resource)}. Ask someone who may.`;
}

export async function offboard(request: ConsoleRequest): Promise<Response> {
  const { authz, names, tenant, words } = request;
  const { id, user } = await dossierOf(request);
  const screen = await underPerson(request, id, "Offboard");
  if (!tenant && !request.has("member.delete", "grant.delete")) {
    return await deleteProfile(request, screen, id);
  }

  const plan = await planLeaving(request, id, tenant?.object);
  const { going, staying, rows } = plan;
  const obstacle = await obstacleTo(request, plan);
  const kept = await keptMembership(request, plan);
  const groups = tenant ? [] : await allOfListing((options) => authz.groups.of(id, options));
  const groupNames = request.has("group.view", "member.view") &&
    groups.slice(0, 20).map(({ name }) => name).join(", ");
  const name = names.user(id);
  const where = tenant ? ` in ${names.label(tenant.object)}` : "";
  const profile = tenant ? null : await authz.profiles.get(id);
  const standsOutside = !tenant && (user?.superuser || !!user?.permissions?.length);
  const hasWork = going.length + rows.length + groups.length > 0 || !!profile;
  // What has expired is in no table here, but is still stored.
  const isUseless = obstacle || (!hasWork && staying.length > 0);
  const deleted = [...new Set(rows.map(({ row }) => words.noun(row.resource)))].join(" and their ");
  const table = (some: readonly HeldGrant[], parameter: string) =>
    request.rights.see
      ? (
        <HoldingTable
          request={request}
          held={some}
          parameter={parameter}
          advises={some === staying}
          empty="No role or permission."
        />
      )
      : <p>Roles and permissions: {some.length}</p>;
  return await confirm(request, screen, {
    intro: (
      <>
        {isUseless
          ? <p class="notice warning">{obstacle ?? `You cannot end the access of ${name} here.`}</p>
          : (
            <p>
              Remove the access of <strong>{name}</strong>
              {where}? {deleted && `This deletes their ${deleted}. `}It cannot be undone.
            </p>
          )}
        {kept && <p class="notice warning">{kept}</p>}
        {!tenant && !user && request.options.findUser && (
          <p class="notice warning">The app has no user with this id.</p>
        )}
        {!isUseless && (
          <>
            <h2>What goes</h2>
            {table(going, "going")}
          </>
        )}
        {!tenant && !isUseless && (
          <p>
            Their profile, and their memberships of groups: {groups.length}
            {groupNames && ` (${groupNames})`}.
          </p>
        )}
        <h2>What stays</h2>
        {obstacle && table(going, "going")}
        {staying.length > 0 && table(staying, "staying")}
        {!user && request.insight.carries && <p>Any role that the app itself gives them.</p>}
        {standingOf(request, user).map((line) => <p key={line}>{line}</p>)}
        <p>
          What is open to everyone{tenant &&
            `, and any access that they hold from outside ${names.label(tenant.object)}`}.
        </p>
        <p>Their account in the app, and the history of what they did.</p>
      </>
    ),
    lost: lostBy(plan),
    button: isUseless ? undefined : "Remove their access",
    cancel: memberUrl(request, id),
    async save() {
      await leave(request, plan);
      const keepsMore = standsOutside || (await heldBy(request, id, tenant?.object)).length > 0;
      if (keepsMore) {
        addMessage(request.c, "warning", `${name} still has access that cannot be removed here.`);
      }
      const back = keepsMore
        ? memberUrl(request, id)
        : request.url(tenant ? "/people" : "/members");
      if (rows.length > 0) {
        const what = keepsMore ? `the ${deleted} and the stored roles` : "all access";
        return request.done(`Removed ${what} of ${name}${where}.`, back);
      }
      if (going.length > 0 || groups.length > 0) {
        return request.done(`Removed the stored roles and permissions of ${name}${where}.`, back);
      }
      const nothing = `${name} had no role or permission of their own to remove${where}.`;
      addMessage(request.c, "warning", profile ? `${nothing} Their profile is deleted.` : nothing);
      return request.c.redirect(back, 303);
    },
  });
}
