/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
/* What the forms of a members list do. */
import * as v from "valibot";
import {
  defineForm,
  Form,
  type FoundObject,
  type HeldGrant,
  PermissionDenied,
} from "../../../mod.ts";
import { parseText, toBase64Url } from "../../support/mod.ts";
import {
  heldBy,
  howToEnd,
  isDeletable,
  leave,
  lostBy,
  OUTDATED,
  planLeaving,
  writeRow,
} from "../leaving.ts";
import { grantOf, isSameGrantee, type Offered, otherRolesOf, untilOf } from "../offers.ts";
import type { Child, Markup } from "../peer_types.ts";
import { isSamePlace, type Place, placeIn, placeOfGrant, refOf, termsFor } from "../places.ts";
import { type RowGrant, type Source, sourcesOn } from "../sources.ts";
import type { Viewer } from "../viewer.ts";
import { withRole } from "./member_controls.ts";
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
function rowKey({ grant: { to, role, permission }, grants, inRow }: Source): string {
  const key = inRow ? [inRow.key, grants.map(({ role }) => role)] : [to, role ?? permission];
  return toBase64Url(JSON.stringify(key));
}

export function RowForm(
  { viewer, object, source, children }: {
    viewer: Viewer;
    object: Place;
    source: Source;
    children: Child;
  },
): Markup {
  const { user } = source.grant.to;
  return (
    <Form c={viewer.c} form={BARE_FORM} class="postern-row">
      <Mark value={markOf("members", object)} />
      <input type="hidden" name="row" value={rowKey(source)} />
      {user && user === parseText(user, false) && <input type="hidden" name="user" value={user} />}
      {children}
    </Form>
  );
}

/** What someone keeps on an object, of `within` and from above it, as sentences. */
async function staying(
  viewer: Viewer,
  object: FoundObject,
  user: string,
  within: readonly HeldGrant[],
): Promise<string[]> {
  const { insight, names, words } = viewer;
  const above = (await heldBy(viewer, user)).map(({ grant }) => grant).filter((grant) => {
    const place = placeOfGrant(grant);
    return grant.role !== undefined &&
      (place ? object.above.some((one) => isSamePlace(one, place)) : viewer.seesAll);
  });
  await names.learn({ grants: above });
  const stops = await insight.stopperOf(object);
  const inherits = above.some((grant) => !stops(names.gives(grant), placeOfGrant(grant)));
  const lines = [
    within.some(({ group }) => group) && "They keep what they have here through a group.",
    within.some(({ stored, row }) => !stored && !row) &&
    "They keep what the app itself gives them here.",
    !viewer.findsUsers && insight.carries && "They keep any role that the app itself gives them.",
    ...within.map((held) =>
      held.row &&
      `They keep what a ${words.noun(held.row.resource)} gives them here. ${howToEnd(viewer, held)}`
    ),
    inherits && `They keep what they inherit from above ${names.label(object)}.`,
  ];
  return [...new Set(lines.flatMap((line) => line || []))];
}

function labelsOf(
  { names }: Viewer,
  { grant, grants, inRow }: Source,
): [who: string, what: string] {
  const team = inRow?.row.through;
  const who = team ? names.label(placeIn(team)) : names.grantee(grant.to);
  return [who, grants.map((one) => names.given(one)).join(", ")];
}

/** Says what a removal leaves, since a role on an organisation is rarely all that someone has in it. */
async function question(viewer: Viewer, object: FoundObject, source: Source): Promise<Child> {
  const { names, words } = viewer;
  const { grant, grants, inRow } = source;
  const { user } = grant.to;
  const plan = user ? await planLeaving(viewer, user, object) : undefined;
  const stays = plan ? await staying(viewer, object, plan.user, plan.staying) : [];
  // A role on the membership itself, such as the right to leave, is not worth a mention.
  const going =
    plan?.going.filter(({ grant }) =>
      !plan.rows.some(({ row }) => row.resource === placeOfGrant(grant)?.resource)
    ) ?? [];
  const others = going.length - (viewer.isPast(grant.expiresAt) ? 0 : grants.length);
  const more = `${others} more ${others === 1 ? "role or permission" : "roles or permissions"}`;
  const [who, what] = labelsOf(viewer, source);
  const chooses = others > 0 && !inRow;
  return (
    <div class="postern-question" role="alert">
      <p>
        Take <strong>{what}</strong> on {names.label(object)} from <strong>{who}</strong>?
        {inRow && ` This deletes the ${words.noun(inRow.row.resource)}.`}
        {others > 0 && (inRow ? ` It also ends ${more} here.` : ` They have ${more} here.`)}
        {stays.map((line) => ` ${line}`)}
      </p>
      <RowForm viewer={viewer} object={object} source={source}>
        {chooses && (
          <button type="submit" name="step" value="removeAll" class="danger">
            Remove all of these
          </button>
        )}
        <button
          type="submit"
          name="step"
          value={inRow && user ? "removeAll" : "remove"}
          class={chooses ? "quiet" : "danger"}
        >
          {chooses ? "Remove only this" : "Yes, remove"}
        </button>
        <a href={viewer.here}>Cancel</a>
      </RowForm>
    </div>
  );
}

/** Whether the console has a way to make this change to a row. The policy may still refuse it. */
function isWritable(viewer: Viewer, inRow: RowGrant, step: string, role = ""): boolean {
  const { row, roleField } = inRow;
  if (step !== "change") return isDeletable(viewer, inRow);
  return !!roleField && !!viewer.insight.writer?.takes(row.resource, roleField, role);
}

/** A redirect once the change is made, or else what to show above the list. */
export async function changeMember(
  viewer: Viewer,
  object: FoundObject,
  rights: Rights,
  offers: readonly Offered[],
): Promise<Response | { readonly notice: Child }> {
  const { c, names, words, writes } = viewer;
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
  // The form only picks among what gives access on this object.
  const sources = data ? await sourcesOn(viewer, object) : [];
  const source = sources.find((one) => rowKey(one) === data!.row);
  // The list offers no change of a role that has expired.
  if (!data || !source || (data.step === "change" && viewer.isPast(source.grant.expiresAt))) {
    return refuse(OUTDATED);
  }
  const { grant, grants, inRow } = source;
  if (inRow && !await viewer.access.can(`${inRow.row.resource}.view`, inRow.values)) {
    return refuse(OUTDATED);
  }
  if (inRow && !isWritable(viewer, inRow, data.step, data.role)) {
    return refuse(`To change this, edit the ${words.noun(inRow.row.resource)} in the app.`);
  }
  const team = inRow?.row.through;
  await names.learn({ grants, objects: team ? [placeIn(team)] : [] });
  if (data.step === "ask") return { notice: await question(viewer, object, source) };

  const { to, expiresAt } = grant;
  const [[who, what], where] = [labelsOf(viewer, source), names.label(object)];
  const theirs = sources.flatMap((one) =>
    !one.inRow && isSameGrantee(one.grant.to, to) ? one.grant : []
  );
  const plan = data.step === "removeAll" && to.user
    ? await planLeaving(viewer, to.user, object)
    : undefined;
  const done = async (message: string) => {
    // The row that was just changed is nothing that they keep besides.
    const isBesides = ({ row }: HeldGrant) => data.step !== "change" || !inRow || !row;
    const stays = to.user
      ? await staying(
        viewer,
        object,
        to.user,
        (await heldBy(viewer, to.user, object)).filter(isBesides),
      )
      : [];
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
      if (!inRow && kept.some((one) => one.expiresAt?.getTime() !== expiresAt?.getTime())) {
        return refuse(
          `The roles of ${who} end at different times. Give the new one, and then remove this one.`,
        );
      }
      const roles = [offer.name, ...kept.map(({ role }) => role!)];
      if (inRow) await writeRow(viewer, inRow, withRole(inRow, offer.name));
      else await writes.setRoles({ to, on, expiresAt, roles });
      const given = grantOf(offer, to, object, expiresAt);
      return await done(
        `${who} now has the role ${offer.label} on ${where}${untilOf(viewer, given)}.` +
          await otherRolesOf(viewer, given),
      );
    }
    if (plan) {
      // The plan leaves out a row that may not be deleted, which must not pass for a removal.
      if (inRow) await viewer.access.assertDelete(inRow.row.resource, inRow.values);
      await leave(viewer, plan);
      return await done(
        plan.rows.length > 0
          ? `Removed ${who} from ${where}.`
          : `Removed the stored roles and permissions of ${who} in ${where}.`,
      );
    }
    await (inRow ? writeRow(viewer, inRow) : writes.revoke(termsFor(grant)));
    return await done(`Took ${what} on ${where} from ${who}.`);
  } catch (error) {
    return refuse(...await viewer.refusal(error, [...grants, ...plan ? lostBy(plan) : []]));
  }
}
