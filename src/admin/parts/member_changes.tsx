/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
/* What the forms of a members list do. */
import * as v from "valibot";
import {
  defineForm,
  Form,
  type FoundObject,
  type Grant,
  holdingsOf,
  PermissionDenied,
} from "../../../mod.ts";
import { parseText, toBase64Url } from "../../support/mod.ts";
import { grantOf, isSameGrantee, type Offered, otherRolesOf, untilOf } from "../offers.ts";
import type { Child, Markup } from "../peer_types.ts";
import { allOfListing, isSamePlace, type Place, placeOfGrant, refOf, termsFor } from "../places.ts";
import type { Viewer } from "../viewer.ts";
import { BARE_FORM, Mark, markOf } from "./part.tsx";
import type { Rights } from "./share_form.tsx";

const exact = { normalize: false };
const changeForm = defineForm({
  schema: v.object({
    row: v.string(),
    user: v.optional(v.pipe(v.string(), v.maxBytes(256))),
    role: v.optional(v.string()),
    step: v.picklist(["change", "ask", "remove", "removeAll"]),
  }),
  fields: { row: exact, user: exact, role: exact },
});

/** Names a row without any text that a form would alter. */
export function rowKey({ to, role, permission }: Grant): string {
  return toBase64Url(JSON.stringify([to, role ?? permission]));
}

export function RowForm(
  { viewer, object, grant, children }: {
    viewer: Viewer;
    object: Place;
    grant: Grant;
    children: Child;
  },
): Markup {
  const { user } = grant.to;
  return (
    <Form c={viewer.c} form={BARE_FORM} class="postern-row">
      <Mark value={markOf("members", object)} />
      <input type="hidden" name="row" value={rowKey(grant)} />
      {user && user === parseText(user, false) && <input type="hidden" name="user" value={user} />}
      {children}
    </Form>
  );
}

/** The access to an object that no removal there takes from a user, as sentences. */
async function staying(viewer: Viewer, object: FoundObject, user: string): Promise<string[]> {
  const holder = await viewer.holder(user);
  const within = await viewer.heldWithin(holder, object);
  const inherits = (await holdingsOf(viewer.authz, holder)).some(({ grant }) => {
    const place = placeOfGrant(grant);
    return grant.role !== undefined &&
      (place ? object.above.some((one) => isSamePlace(one, place)) : viewer.seesAll);
  });
  return [
    within.some(({ group }) => group) && "They keep what they have here through a group.",
    within.some(({ stored }) => !stored) && "They keep what the app itself gives them here.",
    inherits && `They keep what they inherit from above ${viewer.names.label(object)}.`,
  ].flatMap((line) => line || []);
}

/** Says what a removal leaves, since a role on an organisation is rarely all that someone has in it. */
async function question(viewer: Viewer, object: FoundObject, grant: Grant): Promise<Child> {
  const { names } = viewer;
  const { user } = grant.to;
  const held = user ? await viewer.heldWithin(user, object) : [];
  const stays = user ? await staying(viewer, object, user) : [];
  const others = held.filter(({ group }) => !group).length -
    (viewer.isPast(grant.expiresAt) ? 0 : 1);
  const [who, where] = [names.grantee(grant.to), names.label(object)];
  return (
    <div class="postern-question" role="alert">
      <p>
        Take <strong>{names.given(grant)}</strong> on {where} from <strong>{who}</strong>?
        {others > 0 &&
          ` They have ${others} more ${
            others === 1 ? "role or permission" : "roles or permissions"
          } here.`}
        {stays.map((line) => ` ${line}`)}
      </p>
      <RowForm viewer={viewer} object={object} grant={grant}>
        {others > 0 && (
          <button type="submit" name="step" value="removeAll" class="danger">
            Remove all of these
          </button>
        )}
        <button type="submit" name="step" value="remove" class={others > 0 ? "quiet" : "danger"}>
          {others > 0 ? "Remove only this" : "Yes, remove"}
        </button>
        <a href={viewer.here}>Cancel</a>
      </RowForm>
    </div>
  );
}

/** A redirect once the change is made, or else what to show above the list. */
export async function changeMember(
  viewer: Viewer,
  object: FoundObject,
  rights: Rights,
  offers: readonly Offered[],
): Promise<Response | { readonly notice: Child }> {
  const { c, authz, names, writes } = viewer;
  const refuse = (text: string, status: 403 | 422 = 422) => {
    c.status(status);
    return {
      notice: (
        <div role="alert">
          <ul class="errorlist nonfield">
            <li>{text}</li>
          </ul>
        </div>
      ),
    };
  };
  const { data } = await changeForm.bind(c);
  if (!rights.take || (data?.step === "change" && !rights.give)) {
    throw new PermissionDenied("The user may not change who has access here.");
  }
  const on = refOf(object);
  // The form only picks among the rows that are stored on this object.
  const filter = { on, includeExpired: true, ...data?.user && { user: data.user } };
  const stored = data
    ? await allOfListing((options) => authz.grants({ ...filter, ...options }))
    : [];
  const grant = stored.find((one) => rowKey(one) === data!.row);
  // The list offers no change of a role that has expired.
  if (!data || !grant || (data.step === "change" && viewer.isPast(grant.expiresAt))) {
    return refuse("This was changed while the page was open. The list now shows what is stored.");
  }
  await names.learn({ grants: [grant] });
  if (data.step === "ask") return { notice: await question(viewer, object, grant) };

  const { to, expiresAt } = grant;
  const [who, where] = [names.grantee(to), names.label(object)];
  const theirs = stored.filter((one) => isSameGrantee(one.to, to));
  const lost = data.step === "removeAll" && to.user
    ? (await viewer.heldWithin(to.user, object)).map((held) => held.grant)
    : [grant];
  const done = async (message: string) => {
    const stays = to.user ? await staying(viewer, object, to.user) : [];
    return viewer.done([message, ...stays].join(" "));
  };
  try {
    if (data.step === "change") {
      const offer = offers.find(({ name, isRole }) => isRole && name === data.role);
      if (!offer || grant.role === undefined) return refuse("You cannot give that role here.", 403);
      const kept = theirs.filter((one) =>
        one !== grant && one.role !== undefined && !viewer.isPast(one.expiresAt)
      );
      // `setRoles` gives all of a person's roles one expiry.
      if (kept.some((one) => one.expiresAt?.getTime() !== expiresAt?.getTime())) {
        return refuse(
          `The roles of ${who} end at different times. Give the new one, and then remove this one.`,
        );
      }
      await writes.setRoles({
        to,
        on,
        expiresAt,
        roles: [offer.name, ...kept.map(({ role }) => role!)],
      });
      const given = grantOf(offer, to, object, expiresAt);
      return await done(
        `${who} now has the role ${offer.label} on ${where}${untilOf(viewer, given)}.` +
          await otherRolesOf(viewer, given),
      );
    }
    if (data.step === "removeAll" && to.user) {
      await writes.forgetUser(to.user, { within: on });
      return await done(`Removed the stored roles and permissions of ${who} in ${where}.`);
    }
    await writes.revoke(termsFor(grant));
    return await done(`Took ${names.given(grant)} on ${where} from ${who}.`);
  } catch (error) {
    return refuse(...await viewer.refusal(error, lost));
  }
}
