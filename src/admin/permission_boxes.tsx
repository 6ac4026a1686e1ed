/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import type { Field, FieldOptions, PermissionDescription } from "../../mod.ts";
import type { Markup } from "./peer_types.ts";
import type { Words } from "./words.ts";

/** Checkboxes by resource, with the console's own permissions folded away. */
export function PermissionBoxes(
  { words, field, offered }: { words: Words; field: Field; offered?: readonly string[] },
): Markup {
  const { name, values, errors, label } = field;
  const choices = field.choices.filter(({ value }) =>
    !offered || offered.includes(value) || values.includes(value)
  );
  const resourceOf = (value: string) => words.permissions.get(value)?.resource;
  const set = (legend: string, resource: string | undefined) => {
    const own = choices.filter(({ value }) => resourceOf(value) === resource);
    return own.length > 0 && (
      <fieldset>
        <legend>{legend}</legend>
        {own.map(({ value, label }) => (
          <label key={value}>
            <input type="checkbox" name={name} value={value} checked={values.includes(value)} />
            {" "}
            {label}
          </label>
        ))}
      </fieldset>
    );
  };
  const sets = (builtIn: boolean) =>
    [...words.resources.values()].filter((one) => one.builtIn === builtIn).map((one) =>
      set(one.label, one.name)
    );
  return (
    <fieldset class="form-field plain">
      <legend class="form-field__label">{label}</legend>
      {errors.length > 0 && (
        <ul class="errorlist">{errors.map((error) => <li key={error}>{error}</li>)}</ul>
      )}
      <div class="boxes">{set("All of a role", undefined)}{sets(false)}</div>
      {sets(true).some(Boolean) && (
        <details open={values.some((value) => value.startsWith("postern_"))}>
          <summary>Permissions for this console</summary>
          <div class="boxes">{sets(true)}</div>
        </details>
      )}
    </fieldset>
  );
}

export function permissionChoices(permissions: Iterable<PermissionDescription>): Choice[] {
  return Array.from(permissions, ({ name, label }) => [name, label] as const);
}

export type Choice = NonNullable<FieldOptions["choices"]>[number];
