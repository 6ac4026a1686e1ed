/** Validated, stamped and journalled rows in the app's own tables. */
export { archived, unarchived } from "./archive.ts";
export { type Audited, createdStamp, isOwnedBy, ownedBy, updatedStamp } from "./audit.ts";
export { createRecords } from "./create_records.ts";
export { checkFieldNames } from "./field_names.ts";
export {
  type Fault,
  type FieldLayout,
  type Layout,
  type Parsed,
  parseFields,
} from "./layouts/layout.ts";
export { layoutOf } from "./layouts/layout_of.ts";
export type {
  RecordList,
  RecordMethods,
  RecordQuery,
  Records,
  RecordsOptions,
  RowOf,
} from "./records.ts";
export {
  acceptsNull,
  acceptsUndefined,
  anatomyOf,
  asOutput,
  defaultOf,
  isSameValue,
  type ObjectSchema,
  type SchemaItem,
} from "./schema.ts";
export { Writes } from "./writes.ts";
