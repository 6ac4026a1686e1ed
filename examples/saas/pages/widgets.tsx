import {
  createPager,
  CsrfField,
  Form,
  FormFields,
  type FormView,
  type Page,
  Paginate,
} from "@postern/authz";
import type { Context } from "hono";
import type { Child } from "hono/jsx";
import type { Project } from "../db/schema.ts";
import { zoneOf } from "./zone.ts";

export const pageOf = createPager({ perPage: 20 });

export function Card({ title, children }: { title: string; children: Child }) {
  return (
    <section class="card" aria-label={title}>
      <h2>{title}</h2>
      {children}
    </section>
  );
}

interface ListProps<T> {
  readonly c: Context;
  readonly page: Page<T>;
  /** The query parameter of its page number, if it is not the only list. */
  readonly name?: string;
  readonly empty?: string;
  readonly row: (item: T) => Child;
}

export function List<T>({ c, page, name, empty, row }: ListProps<T>) {
  if (page.count === 0) return <p class="muted">{empty}</p>;
  const labels = { navigation: `Pages of ${name ?? "this list"}` };
  return (
    <>
      <ul class="rows">{page.items.map((item, at) => <li key={at}>{row(item)}</li>)}</ul>
      {page.numPages > 1 && (
        <Paginate page={page} url={c.req.url} parameter={name} labels={labels} />
      )}
    </>
  );
}

/** A whole form. With `inline`, its fields and its button share a line. */
export function Fields(
  { c, form, button, inline }: { c: Context; form: FormView; button: string; inline?: boolean },
) {
  return (
    <Form c={c} form={form} class={inline ? "inline" : undefined}>
      <FormFields form={form} />
      <button type="submit">{button}</button>
    </Form>
  );
}

interface ConfirmProps {
  readonly c: Context;
  readonly to: string;
  readonly verb: string;
  readonly name: string;
  /** What will follow. */
  readonly children: Child;
}

/** A button that asks before it posts. The browser's own popover needs no script. */
export function Confirm({ c, to, verb, name, children }: ConfirmProps) {
  return (
    <>
      <button type="button" class="quiet" popovertarget={to} aria-label={`${verb} ${name}`}>
        {verb}…
      </button>
      <form method="post" action={to} id={to} popover="auto" class="card">
        <h2>{verb} “{name}”?</h2>
        <p>{children}</p>
        <CsrfField c={c} />
        <div class="postern-row">
          <button type="submit" class="danger">Yes, {verb.toLowerCase()} it</button>
          <button type="button" class="quiet" popovertarget={to} autofocus>Keep it</button>
        </div>
      </form>
    </>
  );
}

export function Until({ c, at }: { c: Context; at: number }) {
  const time = new Date(at).toLocaleString("en-GB", {
    dateStyle: "medium",
    timeStyle: "short",
    timeZone: zoneOf(c),
  });
  return <small>Until {time}</small>;
}

/** Give it a row of `c.var.db`, in which a hidden budget is null. */
export function ProjectFacts({ project }: { project: Project }) {
  return (
    <>
      {project.private && <span class="badge">Private</span>}
      {project.budget !== null && (
        <span class="muted">Budget {project.budget.toLocaleString("en")}</span>
      )}
    </>
  );
}
