/** Forms, pagination and components for pages. */
export { CsrfField, CsrfScript, type CsrfScriptProps } from "./csrf.tsx";
export {
  Checkbox,
  createFormComponents,
  type FieldParts,
  type FieldProps,
  Form,
  type FormComponentOptions,
  type FormComponents,
  FormField,
  FormFields,
  type FormProps,
} from "./forms/components.tsx";
export { defineForm } from "./forms/define_form.ts";
export type {
  BoundForm,
  Field,
  FieldOptions,
  FormDefinition,
  FormOptions,
  FormUse,
  FormView,
  ResourceForm,
} from "./forms/form.ts";
export { handleOnce } from "./forms/handle_once.ts";
export { Messages } from "./messages.tsx";
export { Paginate, type PaginateProps } from "./paginate.tsx";
export {
  createPager,
  EmptyPage,
  getPage,
  type Page,
  type PageOptions,
  type Pager,
  type PageSource,
} from "./pagination.ts";
export { IfNotPerm, IfPerm, type IfPermProps } from "./permissions.tsx";
export { type TimeZone, timeZone, timeZoneSchema, type ZonedTime } from "./time_zone.ts";
