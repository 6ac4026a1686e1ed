/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { addMessage, type HeldGrant, PosternError } from "../../../mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { confirm } from "../forms.tsx";
import type { Screen } from "../layout.tsx";
import { allOfListing, refOf } from "../places.ts";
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

export async function offboard(request: ConsoleRequest): Promise<Response> {
  const { authz, names, tenant, writes } = request;
  const { id, user, held } = await dossierOf(request);
  const screen = await underPerson(request, id, "Offboard");
  if (!tenant && !request.has("member.delete", "grant.delete")) {
    return await deleteProfile(request, screen, id);
  }

  // Groups are the staff's, so a tenant cannot end a membership.
  const goes = ({ stored, group }: HeldGrant) => stored && !(tenant && group);
  const [going, staying] = [held.filter(goes), held.filter((one) => !goes(one))];
  const groups = tenant ? [] : await allOfListing((options) => authz.groups.of(id, options));
  const groupNames = request.has("group.view", "member.view") &&
    groups.slice(0, 20).map(({ name }) => name).join(", ");
  const name = names.user(id);
  const where = tenant ? ` in ${names.label(tenant.object)}` : "";
  const profile = tenant ? null : await authz.profiles.get(id);
  const keepsMore = staying.length > 0 ||
    (!tenant && (user?.superuser || !!user?.permissions?.length));
  const table = (some: HeldGrant[], parameter: string) =>
    request.rights.see
      ? (
        <HoldingTable
          request={request}
          held={some}
          parameter={parameter}
          empty="No role or permission."
        />
      )
      : <p>Roles and permissions: {some.length}</p>;
  return await confirm(request, screen, {
    intro: (
      <>
        <p>
          Remove the stored access of <strong>{name}</strong>
          {where}? This cannot be undone.
        </p>
        {!tenant && !user && request.options.findUser && (
          <p class="notice warning">The app has no user with this id.</p>
        )}
        <h2>What goes</h2>
        {table(going, "going")}
        {!tenant && (
          <p>
            Their profile, and their memberships of groups: {groups.length}
            {groupNames && ` (${groupNames})`}.
          </p>
        )}
        <h2>What stays</h2>
        {staying.length > 0 && table(staying, "staying")}
        {standingOf(request, user).map((line) => <p key={line}>{line}</p>)}
        <p>
          What is open to everyone{tenant &&
            `, and any access that they hold from outside ${names.label(tenant.object)}`}.
        </p>
        <p>Their account in the app, and the history of what they did.</p>
      </>
    ),
    lost: going.map(({ grant }) => grant),
    button: "Remove their access",
    cancel: memberUrl(request, id),
    async save() {
      await writes.forgetUser(id, tenant ? { within: refOf(tenant.object) } : {});
      if (keepsMore) {
        addMessage(request.c, "warning", `${name} still has access that cannot be removed here.`);
      }
      const back = keepsMore
        ? memberUrl(request, id)
        : request.url(tenant ? "/people" : "/members");
      if (going.length > 0 || groups.length > 0) {
        return request.done(`Removed the stored roles and permissions of ${name}${where}.`, back);
      }
      const nothing = `${name} had no role or permission of their own to remove${where}.`;
      addMessage(request.c, "warning", profile ? `${nothing} Their profile is deleted.` : nothing);
      return request.c.redirect(back, 303);
    },
  });
}
