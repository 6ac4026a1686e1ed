/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
/* What the parts have in common. */
import { html } from "hono/html";
import * as v from "valibot";
import {
  csrfToken,
  defineForm,
  type FormView,
  type Grantee,
  handleOnce,
  journalNote,
} from "../../../mod.ts";
import type { Child, Markup } from "../peer_types.ts";
import { keyOfPlace, type Place } from "../places.ts";
import type { Viewer } from "../viewer.ts";

/** One part of a page, after it has dealt with the request. */
export interface Part {
  /** The redirect to return, once this part's form has made its change. */
  readonly response: Response | undefined;
  /** What to show otherwise. After a refused change it says why, and the status is 403 or 422. */
  readonly view: Markup;
}

const markForm = defineForm({
  schema: v.object({ _part: v.optional(v.string()) }),
  fields: { _part: { normalize: false } },
});

/** A form with no fields of its own. */
export const BARE_FORM: FormView = { fields: {}, errors: [], version: undefined };

/** Tells apart the parts of one page. It names the object, and never chooses it. */
export function markOf(kind: string, object: Place): string {
  return `${kind}:${encodeURIComponent(keyOfPlace(object))}`;
}

export function Mark({ value }: { value: string }): Markup {
  return <input type="hidden" name="_part" value={value} />;
}

/** Runs `handle` if the request is a form with this mark. */
export async function whenPosted(
  viewer: Viewer,
  mark: string,
  handle: () => Promise<Response | undefined>,
): Promise<Response | undefined> {
  const { c } = viewer;
  if (!viewer.posted || (await markForm.bind(c)).data?._part !== mark) return undefined;
  // It throws unless the request has passed `csrfProtection`.
  await csrfToken(c);
  // The write is journalled as what it is, which the route's own permission would misname.
  journalNote(c, { skip: true });
  return await handleOnce(c, handle);
}

/** The view is rendered here: the app's page may be made with another copy of Hono. */
export async function toPart(
  response: Response | undefined,
  view: () => Child | Promise<Child>,
): Promise<Part> {
  return { response, view: await html`${response ? "" : await view()}` };
}

export function When({ viewer, at }: { viewer: Viewer; at: Date }): Markup {
  const { date, time } = viewer.zone.at(at);
  return <time datetime={at.toISOString()}>{date} {time.slice(0, 5)}</time>;
}

export function Linked({ href, children }: { href: string | undefined; children: Child }): Markup {
  return href ? <a href={href}>{children}</a> : <>{children}</>;
}

export function Initials({ name }: { name: string }): Markup {
  const letters = name.match(/(?<![\p{L}\p{N}\p{M}'’])[\p{L}\p{N}]\p{M}*/gu) ?? [];
  const tone = [...name].reduce((sum, letter) => sum + letter.codePointAt(0)!, 0) % 6;
  // Drawn by the stylesheet, so that a page without it, or a screen reader, has only the name.
  return (
    <span
      class="postern-initials"
      aria-hidden="true"
      data-tone={tone}
      data-text={letters.slice(0, 2).join("").toUpperCase()}
    />
  );
}

const REACH_WORDS = {
  subtree: "with its subgroups",
  downstream: "its subgroups only",
  upstream: "its ancestors only",
  siblings: "its siblings only",
};

/** What narrows or redirects a group's grant, in words. */
export function termsOf(to: Grantee): string[] {
  if (to.group === undefined) return [];
  return [
    to.reach && REACH_WORDS[to.reach],
    to.role && `as ${to.role}`,
    to.groupType && `type ${to.groupType}`,
  ]
    .flatMap((term) => term || []);
}

/** A grantee whose name has been learnt, with what tells them from their namesakes. */
export function Who(
  { viewer, to, children }: { viewer: Viewer; to: Grantee; children?: Child },
): Markup {
  const { names, link } = viewer;
  const id = to.user ?? to.group;
  const kind = to.user === undefined ? "group" : "user";
  const detail = kind === "user"
    ? names.person(id).email
    : id && ["Group", ...termsOf(to)].join(", ");
  return (
    <span class="postern-who">
      <Linked href={id && link(kind, { resource: kind, id })}>{names.grantee(to)}</Linked>
      {children && <>{" "}{children}</>}
      {detail && (
        <>
          {" "}
          <small>{detail}</small>
        </>
      )}
    </span>
  );
}
