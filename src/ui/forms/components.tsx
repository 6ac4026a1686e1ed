/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { jsx } from "hono/jsx";
import type { Child, Context, Markup } from "../../hono/mod.ts";
import { checkKeys } from "../../support/mod.ts";
import { CsrfField } from "../csrf.tsx";
import { adopted, handedOver, isPending } from "../foreign.ts";
import type { Field, FormView } from "./form.ts";
import { Input } from "./inputs.tsx";
import { ONCE_FIELD } from "./once.ts";
import { SHOWN_FIELD } from "./stale.ts";
import { EDITABLE_FIELD, VERSION_FIELD } from "./state.ts";

/** The pieces of one field, for a template to arrange. Those that it lacks are `null`. */
export interface FieldParts {
  /** The field. */
  readonly field: Field;
  /** The wrapper's tag. */
  readonly tag: string;
  /** The wrapper's attributes, `class` among them. */
  readonly attributes: Readonly<Record<string, unknown>>;
  /** The label, when it goes before the input. */
  readonly label: Child;
  /** The list of errors. */
  readonly errors: Child;
  /** The input. */
  readonly input: Child;
  /** The label, when it goes after the input. */
  readonly checkLabel: Child;
  /** The help text. */
  readonly help: Child;
}

/** Options of {@linkcode createFormComponents}. */
export interface FormComponentOptions {
  /** The wrapper's tag. Default `"div"`. */
  readonly tag?: string | undefined;
  /** The wrapper's class for a required field. Default `"form-field--required"`. */
  readonly requiredClass?: string | undefined;
  /** The wrapper's class for a field with errors. Default `"form-field--error"`. */
  readonly errorClass?: string | undefined;
  /** Arranges each field's pieces. */
  readonly template?: ((parts: FieldParts) => Markup) | undefined;
}

/** Props of `FormField` and `Checkbox`. Any others become attributes of the wrapper. */
export interface FieldProps {
  /** One of `form.fields`. */
  readonly field: Field;
  /** The wrapper's tag. */
  readonly tag?: string | undefined;
  /** More classes for the wrapper. */
  readonly class?: string | undefined;
  /** In place of the label's text; it may have markup. */
  readonly children?: Child;
  /** An attribute of the wrapper. */
  readonly [attribute: string]: unknown;
}

/** Props of `Form`. Any others become attributes of the `form` element. */
export interface FormProps {
  /** The request, for the CSRF token. Leave it out for a GET form. */
  readonly c?: Context | undefined;
  /** The form. */
  readonly form: FormView;
  /** Its fields and buttons. */
  readonly children?: Child;
  /** An attribute of the element. */
  readonly [attribute: string]: unknown;
}

/** The components that show forms. */
export interface FormComponents {
  /** A `form` element with the CSRF token, the record's version and the form's own errors. */
  readonly Form: (props: FormProps) => Markup;
  /** Every field of a form, in order. */
  readonly FormFields: (props: { readonly form: FormView }) => Markup;
  /** One field, with its label before the input. */
  readonly FormField: (props: FieldProps) => Markup;
  /** One field, with its label after the input. */
  readonly Checkbox: (props: FieldProps) => Markup;
}

function defaultTemplate(
  { tag, attributes, label, errors, input, checkLabel, help }: FieldParts,
): Markup {
  return jsx(
    tag,
    attributes,
    ...[label, errors, input, checkLabel, help] as string[],
  ) as unknown as Markup;
}

function errorList(errors: readonly string[], attributes: Record<string, string>): Markup | null {
  if (errors.length === 0) return null;
  return (
    <ul class="errorlist" {...attributes}>{errors.map((error) => <li key={error}>{error}</li>)}</ul>
  );
}

function showField(options: FormComponentOptions, props: FieldProps, labelAfter: boolean): Markup {
  const { field, tag = options.tag ?? "div", class: extra, children, ...rest } = props;
  const input = <Input field={field} />;
  if (field.widget === "hidden") return input;
  const { requiredClass = "form-field--required", errorClass = "form-field--error" } = options;
  const classes = [
    "form-field",
    field.required && requiredClass,
    field.errors.length > 0 && errorClass,
    field.locked && "form-field--locked",
    extra,
  ];
  const text = adopted(children) ?? field.label;
  const label = field.widget === "radio" || field.widget === "checkboxes"
    ? <span id={`${field.id}_label`} class="form-field__label">{text}</span>
    : <label for={field.id} class={labelAfter ? "check-label" : undefined}>{text}</label>;
  const markup = (options.template ?? defaultTemplate)({
    field,
    tag,
    attributes: { class: classes.filter(Boolean).join(" "), ...rest },
    label: labelAfter ? null : label,
    errors: errorList(field.errors, { id: `${field.id}_errors` }),
    input,
    checkLabel: labelAfter ? label : null,
    // Both spellings, since djem's manual prints the first and its other classes follow the second.
    help: field.help
      ? <div id={`${field.id}_help`} class="form-field_help form-field__help">{field.help}</div>
      : null,
  });
  return handedOver(markup, isPending(text));
}

function showFields(options: FormComponentOptions, form: FormView): Markup {
  const fields = Object.values(form.fields);
  return <>{fields.map((field) => showField(options, { field }, field.widget === "checkbox"))}</>;
}

function editableList({ fields }: FormView): Markup | null {
  const names = Object.getOwnPropertyNames(fields);
  const editable = names.filter((name) => !fields[name]!.locked);
  if (editable.length === names.length) return null;
  const list = editable.map(encodeURIComponent).join(" ");
  return <input type="hidden" name={EDITABLE_FIELD} value={list} />;
}

/** Back must show what is stored, and a browser would go back to its cached page however old. */
function keepOutOfCaches(c: Context): void {
  // Not `c.res`: once read, its headers override those that the handler passes to `c.html`.
  if (c.finalized || c.newResponse(null).headers.has("cache-control")) return;
  c.header("cache-control", "no-store");
}

/** A `form` element with the CSRF token, the record's version and the form's own errors. */
export function Form({ c, form, children, ...attributes }: FormProps): Markup {
  const method = `${attributes.method ?? (c ? "post" : "get")}`;
  const posts = !/^get$/i.test(method);
  // Without `autocomplete="off"`, Back puts old values into a fresh page, beside its new version.
  if (c && posts) keepOutOfCaches(c);
  const content = adopted(children);
  const markup = (
    <form method={method as "post"} autocomplete={posts ? "off" : undefined} {...attributes}>
      {posts && <input type="hidden" name={ONCE_FIELD} value={crypto.randomUUID()} />}
      {c && posts && <CsrfField c={c} />}
      {form.version !== undefined && (
        <input type="hidden" name={VERSION_FIELD} value={form.version} />
      )}
      {posts && editableList(form)}
      {posts && form.shown && <input type="hidden" name={SHOWN_FIELD} value={form.shown} />}
      {form.errors.length > 0 && (
        <div role="alert">{errorList(form.errors, { class: "errorlist nonfield" })}</div>
      )}
      {content}
    </form>
  );
  return handedOver(markup, (!!c && posts) || isPending(content));
}

/** Every field of a form, in order. */
export function FormFields({ form }: { readonly form: FormView }): Markup {
  return showFields({}, form);
}

/** One field, with its label before the input. */
export function FormField(props: FieldProps): Markup {
  return showField({}, props, false);
}

/** One field, with its label after the input. Its children replace the label's text. */
export function Checkbox(props: FieldProps): Markup {
  return showField({}, props, true);
}

/** The form components with the app's own wrapper, classes or template. */
export function createFormComponents(options: FormComponentOptions): FormComponents {
  checkKeys(options, ["tag", "requiredClass", "errorClass", "template"], "create form components");
  return {
    Form,
    FormFields: ({ form }) => showFields(options, form),
    FormField: (props) => showField(options, props, false),
    Checkbox: (props) => showField(options, props, true),
  };
}
