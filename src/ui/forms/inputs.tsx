/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import type { Markup } from "../../hono/mod.ts";
import type { Attributes, Field } from "./form.ts";
import { parseBoolean } from "./parse.ts";
import { offsetField } from "./state.ts";

/** What a typed input can show. It would drop any other text, so that goes in a plain one. */
const SHOWABLE: Readonly<Record<string, RegExp>> = {
  date: /^(\d{4}-\d\d-\d\d)?$/,
  datetime: /^(\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d{1,3})?)?)?$/,
};

function typeOf({ widget, errors }: Field, text: string): string {
  const impossible = widget === "date" && errors.length > 0 && text !== "" &&
    !new Date(text).toJSON()?.startsWith(text);
  if (SHOWABLE[widget]?.test(text) === false || impossible) return "text";
  return widget === "datetime" ? "datetime-local" : widget;
}

/** A number goes in a text input, since `type="number"` drops keys: Chromium makes 125 of 12,5. */
function asText({ min, max: _max, step, ...rest }: Attributes): Attributes {
  // A phone's keypads for numbers may have no minus sign.
  const keypad = Number.isInteger(Number(step)) ? "numeric" : "decimal";
  return { inputmode: Number(min) >= 0 ? keypad : undefined, ...rest };
}

function OffsetSelect({ field: { name, label, offsets } }: { field: Field }): Markup {
  return (
    <select name={offsetField(name)} aria-label={`${label}: which of the two times`} required>
      <option value="">Choose…</option>
      {offsets!.options.map((offset, index) => (
        <option key={offset} value={offset} selected={offset === offsets!.chosen}>
          {index === 0 ? "The first" : "The second"} (UTC{offset})
        </option>
      ))}
    </select>
  );
}

/** A browser will not send a `datetime-local` input that lacks its time, so this is two. */
function DateAndTime({ field, common }: { field: Field; common: Attributes }): Markup {
  const text = field.values[0] ?? "";
  const [date = "", time = ""] = text.split("T");
  const { min, max, step, required, id, ...shared } = common;
  const showable = SHOWABLE.datetime!.test(text) ||
    typeOf({ ...field, widget: "date" }, text) === "date";
  if (!showable) return <input type="text" {...shared} id={field.id} value={text} />;
  const [first, last] = [min, max].map((limit) => limit && `${limit}`.slice(0, 10));
  const ofDate: Attributes = { id, required, min: first, max: last };
  return (
    <span class="form-field__parts">
      <input type="date" {...shared} {...ofDate} value={date || undefined} />{" "}
      <input
        type="time"
        {...shared}
        step={step as string}
        aria-label={`Time of day for ${field.label}, optional`}
        value={time || undefined}
      />
    </span>
  );
}

/** A field's input, without its label. */
export function Input({ field }: { field: Field }): Markup {
  const { id, widget, values, choices, required, errors, help, locked } = field;
  // Without a name it is not sent, so a value that changes while the page is open is no fault.
  const name = locked ? undefined : field.name;
  const text = values[0] ?? "";
  const described = [errors.length > 0 && `${id}_errors`, help && `${id}_help`].filter(Boolean);
  const aria = {
    "aria-invalid": errors.length > 0 ? "true" : undefined,
    "aria-describedby": described.join(" ") || undefined,
  };
  const numeric = widget === "number" && (field.attributes.type ?? "number") === "number";
  const attributes = numeric ? { ...asText(field.attributes), type: "text" } : field.attributes;
  const common = { name, id, required, ...aria, ...attributes };
  switch (widget) {
    case "hidden":
      return (
        <>
          {(locked ? [] : values).map((value) => (
            <input key={value} type="hidden" name={name} value={value} />
          ))}
        </>
      );
    case "textarea":
      // HTML drops a line break that comes first, so one is given to it.
      return <textarea {...common}>{`\n${text}`}</textarea>;
    case "checkbox":
      return (
        <input type="checkbox" {...common} checked={parseBoolean(values.at(-1) ?? "") === true} />
      );
    case "radio":
    case "checkboxes":
      return (
        <div
          role={widget === "radio" ? "radiogroup" : "group"}
          id={id}
          aria-labelledby={`${id}_label`}
          {...aria}
        >
          {choices.map(({ value, label }) => (
            <label key={value} class="check-label">
              <input
                type={widget === "radio" ? "radio" : "checkbox"}
                name={name}
                value={value}
                required={required && widget === "radio"}
                checked={values.includes(value)}
                {...field.attributes}
              />{" "}
              {label}
            </label>
          ))}
        </div>
      );
    case "select":
    case "multiselect":
      return (
        <select {...common} multiple={widget === "multiselect"}>
          {widget === "select" && <option value="">{required ? "Choose…" : "—"}</option>}
          {choices.map(({ value, label }) => (
            <option key={value} value={value} selected={values.includes(value)}>{label}</option>
          ))}
        </select>
      );
    default:
      return (
        <>
          {field.endOfDay && !attributes.type
            ? <DateAndTime field={field} common={common} />
            : <input type={typeOf(field, text)} {...common} value={text || undefined} />}
          {field.offsets && <OffsetSelect field={field} />}
        </>
      );
  }
}
