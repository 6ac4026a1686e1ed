/* Holds a policy against the app's tables, once, so that a slip is an error and not a quiet denial. */
import { an, invalid, isUuid, show, suggest } from "../support/mod.ts";
import {
  allows,
  type Column,
  holdsNumbers,
  mismatch,
  suits,
  type Table,
  type Tables,
} from "./columns.ts";
import type { Definition } from "./definition.ts";
import type { ResourceEntry } from "./resource_entry.ts";
import { rolesIn } from "./row_roles.ts";
import { comparisonsOf, fieldsNamed } from "./rules.ts";
import { isScalar, toNumeric } from "./values.ts";

/** Whether the resource's id tells one row. A join table has a key of several columns instead. */
export function hasIds({ id }: ResourceEntry, { columns, keys }: Table): boolean {
  return columns.has(id) &&
    (!keys.some((key) => key.includes(id)) || keys.some((key) => `${key}` === id));
}

export function columnOf<C extends Column>(table: Table<C>, field: string, owner?: string): C {
  const column = table.columns.get(field);
  if (column) return column;
  const fields = [...table.columns.keys()];
  throw invalid(
    `Cannot find a column for field ${show(field)}${owner ? ` of ${show(owner)}` : ""} in table ` +
      show(table.name) + (suggest(field, fields) || `: it has ${fields.join(", ")}`),
  );
}

function checkId(resource: ResourceEntry, table: Table): void {
  const { name, id, isParent } = resource;
  if (hasIds(resource, table) || (!isParent && table.keys[0]?.length !== 1 && id === "id")) return;
  columnOf(table, id, name);
  throw invalid(
    `Cannot use field ${show(id)} as the id of ${show(name)}: in table ${show(table.name)} it is ` +
      "only part of a key, so two rows could share it; give it a unique index of its own",
  );
}

/** An app on Workers makes an authz for each request, of the same policy and tables. */
const checked = new WeakMap<Definition, WeakMap<Table, ResourceEntry>>();

function checkTable(definition: Definition, resource: ResourceEntry, table: Table): void {
  if (checked.get(definition)?.get(table) === resource) return;
  checkId(resource, table);
  for (const field of fieldsNamed(definition, resource)) {
    if (field !== resource.id) columnOf(table, field, resource.name);
  }
  for (const { field, resource: parent } of resource.parents) {
    const column = columnOf(table, field);
    if (column.kind !== "boolean" && column.kind !== "time") continue;
    throw invalid(
      `Cannot find ${an(parent.name)} by field ${show(field)}: column ${
        show(`${table.name}.${column.name}`)
      } is of type ${column.type}, which holds no ids`,
    );
  }
  for (const { field, op, value } of comparisonsOf(definition, resource)) {
    const column = columnOf(table, field);
    for (const one of [value].flat()) {
      // What a function of the user returns is looked at when it is called.
      const given = typeof one === "function" ? null : one;
      if (!allows(column, op, given)) throw mismatch(table.name, field, column, op, one);
    }
  }
  for (const { expiresAt } of rolesIn(definition, resource)) {
    const column = expiresAt === undefined ? undefined : columnOf(table, expiresAt);
    if (column && !allows(column, "gt", new Date(0))) {
      throw mismatch(table.name, expiresAt!, column, "gt", new Date());
    }
  }
  checked.set(definition, (checked.get(definition) ?? new WeakMap()).set(table, resource));
}

export function checkTables(definition: Definition, tables: Tables): void {
  for (const [name, table] of tables) {
    checkTable(definition, definition.resources.get(name)!, table);
  }
}

/** Whether a database would store the value as it is. It reads `"07"` as 7, and `"no"` as false. */
export function isOwnSpelling(column: Column, value: unknown): boolean {
  if (value === null || value === undefined || ["json", "other"].includes(column.kind)) return true;
  if (column.isList) {
    return Array.isArray(value) &&
      value.every((item) => isOwnSpelling({ ...column, isList: false }, item));
  }
  if (!isScalar(value) || !suits(column, false, value)) return false;
  if (column.kind === "uuid") return typeof value === "string" && isUuid(value);
  if (column.kind === "integer") return /^(0|-?[1-9]\d*)$/.test(`${value}`);
  return !holdsNumbers(column) || toNumeric(value) !== undefined;
}
