/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
/* The console's three kinds of form: filters, editors and confirmations. */
import * as v from "valibot";
import {
  type AnyPolicy,
  type Authz,
  Checkbox,
  defineForm,
  type Field,
  type FieldOptions,
  Form,
  type FormDefinition,
  FormField,
  FormFields,
  type FormUse,
  type FormView,
  type Grant,
} from "../../mod.ts";
import { isRecord, type OutputOf, parseText, sha256 } from "../support/mod.ts";
import type { ConsoleRequest, Query } from "./console_request.ts";
import { type Screen, showPage } from "./layout.tsx";
import { PAST } from "./parts/share_form.tsx";
import type { Child, Markup } from "./peer_types.ts";
import { nameOfPerson } from "./people.ts";
import { type Choice, PermissionBoxes } from "./permission_boxes.tsx";
import { PersonPicker } from "./person_field.tsx";
import { Button, Card } from "./widgets.tsx";

export type ObjectSchema = Parameters<typeof defineForm>[0]["schema"];
export type CatalogueName = keyof Authz<AnyPolicy>["catalogue"];

const STALE =
  "Someone else changed this while you were editing it, so your changes are not saved. " +
  "Save again to replace theirs.";

export const text: v.GenericSchema<string> = v.pipe(v.string(), v.maxBytes(256));
export const optionalText: v.OptionalSchema<typeof text, undefined> = v.optional(text);

export function idField(label: string, help?: string): FieldOptions {
  return { label, help, normalize: false };
}

export const PROPERTIES_FIELD: FieldOptions = {
  widget: "textarea",
  normalize: false,
  help: "JSON, for the app's own use.",
};

function refuseRounding(_key: string, value: unknown): unknown {
  if (typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    throw new RangeError();
  }
  return value;
}

/** A JSON object as a textarea has it. */
export const jsonText: v.OptionalSchema<v.GenericSchema<string>, "{}"> = v.optional(
  v.pipe(
    v.string(),
    v.check((text) => {
      try {
        return isRecord(JSON.parse(text, refuseRounding));
      } catch {
        return false;
      }
    }, 'Enter a JSON object, such as {"floor": 2}. Put numbers of over 15 digits in quotes.'),
  ),
  "{}",
);

/** The fields that the user changed. Forms tidy text, which must not alter what was left alone. */
export function changed<T extends Record<string, unknown>>(
  initial: Record<string, unknown>,
  data: T,
): Partial<T> {
  return Object.fromEntries(
    Object.entries(data).filter(([name, value]) => {
      const before = initial[name];
      return typeof before !== "string" ||
        ![true, false].some((lines) => parseText(before, lines) === value);
    }),
  ) as Partial<T>;
}

/** A catalogue's entries, and codenames that are in use without one. */
export async function choicesFrom(
  request: ConsoleRequest,
  catalogue: CatalogueName,
  inUse: readonly (string | null)[] = [],
): Promise<Choice[]> {
  const { items } = await request.authz.catalogue[catalogue].list({ limit: 1000 });
  const extra = inUse.filter((name) => name && !items.some(({ codename }) => codename === name));
  return [...items.map(({ codename, label }) => [codename, label] as const), ...extra as string[]];
}

export function Filters(
  { request, form, path, button, keep = {}, children }: {
    request: ConsoleRequest;
    form: FormView;
    path: string;
    button: string;
    keep?: Query;
    children?: Child;
  },
): Markup {
  // A browser replaces the query of a GET form's address.
  const [action, query] = request.url(path, keep).split("?");
  return (
    <Form form={form} action={action} class="filters" autocomplete="off">
      {[...new URLSearchParams(query)].map(([name, value]) => (
        <input key={name} type="hidden" name={name} value={value} />
      ))}
      <FormFields form={form} />
      <div class="actions">
        <button type="submit">{button}</button>
        {children}
      </div>
    </Form>
  );
}

const searchForm = defineForm({
  schema: v.object({ q: optionalText }),
  fields: { q: { label: "Search" } },
});

/** What is being searched for, and the box for it. */
export async function search(
  request: ConsoleRequest,
  path: string,
  keep: Query = {},
  label = "Search",
): Promise<[string | undefined, Markup]> {
  const form = await searchForm.bind(request.c);
  return [
    form.data?.q,
    <Card key="search">
      <Filters
        request={request}
        form={{ ...form, fields: { q: { ...form.fields.q, label } } }}
        path={path}
        button="Search"
        keep={keep}
      />
    </Card>,
  ];
}

export interface Editor<S extends ObjectSchema> {
  readonly form: FormDefinition<S>;
  readonly initial?: Record<string, unknown>;
  /** Whether `initial` is stored data, which someone else may change while the form is open. */
  readonly stored?: boolean;
  readonly choices?: FormUse<S>["choices"];
  readonly intro?: Child;
  readonly after?: Child;
  /** Undefined where saving could not work. */
  readonly button: string | undefined;
  readonly danger?: boolean;
  readonly cancel: string;
  /** A field in which a person is picked. `save` gets their id in it, and their name. */
  readonly person?: string;
  /** A user whom the address names. If nobody is known by that id, it must be confirmed. */
  readonly grantee?: string;
  /** A field whose choices are permissions and roles, to be shown by resource. */
  readonly boxes?: string;
  /** The boxes to show besides those that are ticked. Default: all. */
  readonly offered?: readonly string[];
  /** The grants that the change would take away, to word a refusal with. */
  readonly lost?: readonly Grant[];
  /** Makes the change. A refusal by Postern comes back in the form. */
  readonly save: (data: OutputOf<S>, name: string) => Promise<Response>;
}

export async function edit<S extends ObjectSchema>(
  request: ConsoleRequest,
  screen: Screen,
  editor: Editor<S>,
): Promise<Response> {
  const use = { timeZone: request.zone.name, choices: editor.choices };
  const bound = request.posted ? await editor.form.bind(request.c, use) : undefined;
  // A digest of the stored values stands in for the version that directory rows do not have.
  const version = editor.stored
    ? parseInt((await sha256(JSON.stringify(editor.initial))).slice(0, 12), 16)
    : undefined;
  if (bound?.version !== undefined && bound.version !== version) {
    bound.addError(null, STALE);
    Object.assign(bound, { version });
  }
  let status: 200 | 403 | 422 = bound ? 422 : 200;
  const picker = new PersonPicker(request);
  const data: Record<string, unknown> = { ...bound?.data as object };
  const refuse = (field: string) => (message: string) => bound!.addError(field as never, message);
  const typed = editor.person && data[editor.person];
  const person = typeof typed === "string" && await picker.pick(typed, refuse(editor.person!));
  if (person) data[editor.person!] = `${person.id}`;
  if (editor.grantee) {
    await picker.confirm(editor.grantee, (message) => bound?.addError(null, message));
  }
  // An expiry that has passed may stay as it is.
  const expiry = data.expiresAt instanceof Date ? data.expiresAt : null;
  if (request.isPast(expiry) && +expiry! !== Number(editor.initial?.expiresAt)) {
    refuse("expiresAt")(PAST);
  }
  try {
    if (bound?.valid) {
      return await editor.save(data as OutputOf<S>, person ? nameOfPerson(person) : "");
    }
  } catch (error) {
    const [message, code] = await request.refusal(error, editor.lost);
    bound!.addError(null, message);
    status = code;
  }
  const form = bound ?? editor.form.initial({ ...editor.initial, version } as never, use);
  return await showPage(
    request,
    { ...screen, status },
    <Card>
      <Form c={request.c} form={form}>
        {editor.intro}
        {editor.grantee && picker.choices}
        {Object.values<Field>(form.fields).map((field) => (
          <>
            {field.name === editor.boxes
              ? <PermissionBoxes words={request.words} field={field} offered={editor.offered} />
              : field.widget === "checkbox"
              ? <Checkbox field={field} />
              : field.widget === "checkboxes" && field.choices.length === 0
              ? null
              : <FormField field={field} />}
            {field.name === editor.person && picker.choices}
          </>
        ))}
        <div class="actions">
          {editor.button && (
            <button type="submit" class={editor.danger ? "danger" : undefined}>
              {editor.button}
            </button>
          )}
          <Button href={editor.cancel}>{editor.button ? "Cancel" : "Back"}</Button>
        </div>
        {editor.after}
      </Form>
    </Card>,
  );
}

const noFields = defineForm({ schema: v.object({}) });

export function confirm(
  request: ConsoleRequest,
  screen: Screen,
  editor: Omit<Editor<ObjectSchema>, "form" | "save"> & { readonly save: () => Promise<Response> },
): Promise<Response> {
  return edit(request, screen, { danger: true, ...editor, form: noFields } as Editor<ObjectSchema>);
}
