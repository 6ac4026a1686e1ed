/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import {
  defineForm,
  type FieldOptions,
  Form,
  FormFields,
  type FormView,
  type FoundObject,
  PermissionDenied,
} from "../../../mod.ts";
import {
  cutShortBy,
  grantOf,
  type Offered,
  offersOn,
  otherRolesOf,
  SHORTENS,
  untilOf,
} from "../offers.ts";
import type { Markup } from "../peer_types.ts";
import { nameOfPerson } from "../people.ts";
import { PERSON_FIELD, PersonPicker } from "../person_field.tsx";
import { termsFor } from "../places.ts";
import type { Viewer } from "../viewer.ts";
import { Mark, markOf, type Part, toPart, whenPosted } from "./part.tsx";

export const EXPIRY_FIELD: FieldOptions = {
  label: "Expires",
  widget: "datetime",
  endOfDay: true,
  help: "Leave it empty for never.",
};
export const PAST = "This time has passed. Choose a later one, or none.";

const formWith = (label: string) =>
  defineForm({
    schema: v.object({
      user: v.pipe(v.string(), v.maxBytes(256)),
      role: v.string(),
      expiresAt: v.nullable(v.date()),
    }),
    fields: { user: PERSON_FIELD, role: { label, normalize: false }, expiresAt: EXPIRY_FIELD },
  });
const [roleForm, permissionForm] = [formWith("Role"), formWith("Permission")];

export interface Rights {
  readonly give: boolean;
  readonly take: boolean;
}

export function RoleGuide(
  { viewer, offers }: { viewer: Viewer; offers: readonly Offered[] },
): Markup {
  return (
    <details class="postern-guide">
      <summary>What each role gives</summary>
      <dl>
        {offers.map(({ label, permissions }) => (
          <>
            <dt>{label}</dt>
            <dd>{permissions.map((name) => viewer.words.permission(name)).join(", ")}</dd>
          </>
        ))}
      </dl>
    </details>
  );
}

/** `initial` fills the form in. */
export async function shareForm(
  viewer: Viewer,
  object: FoundObject,
  rights: Rights,
  initial: { readonly user?: string } = {},
): Promise<Part> {
  const { c, names } = viewer;
  const mark = markOf("share", object);
  // A share is stored.
  if (!viewer.insight.hasStore) return await toPart(undefined, () => null);
  const offers = rights.give ? await offersOn(viewer, object) : [];
  const isRole = offers[0]?.isRole ?? true;
  const definition = isRole ? roleForm : permissionForm;
  const use = {
    timeZone: viewer.zone.name,
    idPrefix: `${mark}:`,
    choices: { role: offers.map(({ name, label }) => [name, label] as const) },
  };
  const picker = new PersonPicker(viewer);
  let form: FormView<"user" | "role" | "expiresAt"> = definition.initial(initial, use);

  const response = await whenPosted(viewer, mark, async () => {
    if (!rights.give) throw new PermissionDenied("The user may not give access here.");
    const bound = form = await definition.bind(c, use);
    c.status(422);
    if (!bound.valid) return undefined;
    const { user, role, expiresAt } = bound.data;
    const person = await picker.pick(user, (message) => bound.addError("user", message));
    if (viewer.isPast(expiresAt)) return void bound.addError("expiresAt", PAST);
    if (!person) return undefined;
    const offer = offers.find(({ name }) => name === role)!;
    const grant = grantOf(offer, { user: `${person.id}` }, object, expiresAt);
    const shortened = await cutShortBy(viewer, grant);
    try {
      if (shortened.length > 0 && !rights.take) throw new PermissionDenied(SHORTENS);
      await viewer.writes.grant({ ...termsFor(grant), expiresAt });
    } catch (error) {
      const [text, status] = await viewer.refusal(error, shortened);
      c.status(status);
      return void bound.addError(null, text);
    }
    const what = isRole ? `the role ${offer.label}` : `“${offer.label}”`;
    return viewer.done(
      `Gave ${nameOfPerson(person)} ${what} on ${names.label(object)}${untilOf(viewer, grant)}.` +
        await otherRolesOf(viewer, grant),
    );
  });

  return await toPart(response, () => {
    if (!rights.give) return null;
    if (offers.length === 0) {
      return <p class="postern-note">You hold no role that you could give here.</p>;
    }
    return (
      <Form c={c} form={form} class="postern-share">
        <Mark value={mark} />
        <div class="postern-fields">
          <FormFields form={form} />
        </div>
        {picker.choices}
        <button type="submit">Give access</button>
        {isRole && <RoleGuide viewer={viewer} offers={offers} />}
      </Form>
    );
  });
}
