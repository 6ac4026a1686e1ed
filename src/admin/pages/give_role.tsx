/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import { defineForm, type Grantee } from "../../../mod.ts";
import { invalid } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { edit } from "../forms.tsx";
import { showPage } from "../layout.tsx";
import { grantOf, offersOn, otherRolesOf, untilOf } from "../offers.ts";
import { EXPIRY_FIELD, RoleGuide } from "../parts/share_form.tsx";
import type { Place } from "../places.ts";
import { Button } from "../widgets.tsx";
import { mayNotice } from "./find_objects.ts";
import { give, granteeOf } from "./grant_forms.tsx";
import { objectFinder } from "./objects.tsx";

const TERMS = { role: v.string(), expiresAt: v.nullable(v.date()) };
const FIELDS = { role: { widget: "radio", normalize: false }, expiresAt: EXPIRY_FIELD } as const;
const userForm = defineForm({ schema: v.object(TERMS), fields: FIELDS });
const groupForm = defineForm({
  schema: v.object({ ...TERMS, subtree: v.boolean() }),
  fields: { ...FIELDS, subtree: { label: "The members of its subgroups too" } },
});

/** First where, and then which role. */
export async function giveRole(request: ConsoleRequest): Promise<Response> {
  const { group, user, screen, back } = await granteeOf(
    request,
    "postern_grant.add",
    "Give a role",
  );
  const { names } = request;
  const to = { group: group?.id, user };
  const id = request.param("object");
  if (!id && !request.param("everything")) {
    const actions = (
      <>
        <Button href={request.url("/grants/role", { ...to, everything: "1" })}>
          On everything
        </Button>
        <Button href={request.url("/grants/new", to)}>Single permissions</Button>
      </>
    );
    const href = ({ resource, id }: Place) =>
      request.url("/grants/role", { ...to, resource, object: id });
    return await showPage(
      request,
      { ...screen, actions },
      <>
        <p>Choose where. A role covers the object and all that is beneath it.</p>
        {await objectFinder(request, "/grants/role", to, href)}
      </>,
    );
  }
  const object = id ? await request.object(request.id("resource"), id) : undefined;
  if (object && !await mayNotice(request, object)) {
    throw request.missing({ resource: object.resource, id: id! });
  }
  const offers = (await offersOn(request, object)).filter(({ isRole }) => isRole);
  const [who, where] = [
    group?.name ?? names.user(user!),
    object ? names.label(object) : "everything",
  ];
  return await edit(request, screen, {
    form: (group ? groupForm : userForm) as typeof groupForm,
    choices: { role: offers.map(({ name, label }) => [name, label] as const) },
    grantee: user,
    intro: (
      <>
        <p>
          Give <strong>{who}</strong> a role on <strong>{where}</strong>.
        </p>
        {offers.length === 0 && (
          <p class="notice warning">You hold no role that you could give there.</p>
        )}
      </>
    ),
    after: offers.length > 0 && <RoleGuide viewer={request} offers={offers} />,
    button: offers.length > 0 ? "Give the role" : undefined,
    cancel: back,
    async save({ role, expiresAt, subtree }) {
      const offer = offers.find(({ name }) => name === role);
      if (!offer) throw invalid("Choose one of the roles that are offered.");
      const grantee: Grantee = group
        ? { group: group.id, ...subtree && { reach: "subtree" } }
        : { user: user! };
      const grant = grantOf(offer, grantee, object, expiresAt);
      await give(request, group, [grant]);
      return request.done(
        `Gave ${who} the role ${offer.label} on ${where}${untilOf(request, grant)}.` +
          await otherRolesOf(request, grant),
        back,
      );
    },
  });
}
