/* A permission or a role on one object, and the places where someone may hold it. */
import {
  expand,
  identityOf,
  type ObjectKey,
  type ResourceEntry,
  stubOf,
  type Subject,
  toObjectId,
} from "../policy/mod.ts";
import { DEFINITION, roleOf, storeOf } from "../storage/mod.ts";
import { foldId, isRecord } from "../support/mod.ts";
import { type Ancestry, namesParents } from "./ancestry.ts";
import { keyOfNode, type ObjectNode } from "./object_node.ts";
import { Closedness } from "./closedness.ts";
import type { Directory } from "./directory.ts";
import { toCustomRole } from "./views.ts";

export interface Question {
  /** A permission, or a role. */
  readonly name: string;
  readonly resource: ResourceEntry;
  /** For a permission. */
  readonly action?: string;
  /** An id or a row. Without one, the question is about the whole type. */
  readonly object?: unknown;
  /** Only the roles on the object itself count. */
  readonly directly?: boolean;
  /** Also those count that a closed object stops. */
  readonly stopped?: boolean;
  /** Of the entries of `rolesFrom`, only so many do. */
  readonly upTo?: number;
}

/** A role that gives what is sought. */
export interface Giving {
  readonly gives: ReadonlySet<string>;
  /** For a custom role: its id as it is stored, and the object that it belongs to. */
  readonly custom?: { readonly id: string; readonly of: ObjectKey };
}

export interface Sought extends Question {
  /** "" for the whole type. */
  readonly id: string;
  /** The object's row, if it tells anything and there is one. */
  readonly row: Subject | undefined;
  readonly above: readonly ObjectNode[];
  /** By name, or by a custom role's folded id. */
  readonly roles: ReadonlyMap<string, Giving>;
  /** Whether such a role comes down from where it is held. An `id` of "" stands for everything. */
  reaches(role: Giving, on: ObjectKey): boolean;
}

async function rowFor(
  { definition }: Directory,
  ancestry: Ancestry,
  { resource, object }: Question,
): Promise<Subject | undefined> {
  if (isRecord(object) && (namesParents(resource, object) || !ancestry.canLoad(resource))) {
    return object;
  }
  const tells = resource.parents.length > 0 || resource.closed ||
    definition.rowRoles.some(({ on, link }) => on === resource && !link);
  if (tells) return await ancestry.rowOf(resource, isRecord(object) ? object[resource.id] : object);
}

async function customRolesOf(
  directory: Directory,
  objects: readonly ObjectKey[],
): Promise<[string, Giving][]> {
  const kinds = directory.backend ? [...new Set(objects.map(({ resource }) => resource))] : [];
  const defined = await Promise.all(kinds.map((resource) => {
    const objectId = objects.flatMap((one) => one.resource === resource ? one.id : []);
    const where = { resource, objectId, userId: DEFINITION };
    return storeOf(directory).query({ table: "grants", where });
  }));
  return defined.flat().map((row) => [foldId(roleOf(row)), {
    gives: expand(directory.definition, toCustomRole(row).gives),
    custom: { id: roleOf(row), of: { resource: row.resource, id: row.objectId } },
  }]);
}

export async function seek(
  directory: Directory,
  ancestry: Ancestry,
  question: Question,
): Promise<Sought> {
  const { definition } = directory;
  const { name, resource } = question;
  const id = "object" in question ? toObjectId(resource, question.object) : "";
  const isPlaced = id !== "" && definition.usesRoles;
  if (isPlaced) await directory.rows?.learn();
  const row = isPlaced ? await rowFor(directory, ancestry, question) : undefined;
  const parents = row ? ancestry.parentsOf(resource, row) : [];
  const above = await ancestry.above(parents);
  const objects = isPlaced ? [{ resource: resource.name, id }, ...above.map(keyOfNode)] : [];
  const roles = [...await customRolesOf(directory, objects), ...definition.roles];

  const closes = isPlaced && !question.stopped && resource.closable.length > 0;
  if (closes) await ancestry.load(above.filter((node) => node.resource.closable.length > 0));
  const closedness = closes &&
    new Closedness(directory.rows, resource, row ?? stubOf(resource, id), parents);
  const nodes = new Map(above.map((node) => [node.identity, node]));
  return {
    ...question,
    id,
    row,
    above,
    roles: new Map<string, Giving>(roles.filter(([, { gives }]) => gives.has(name))),
    reaches({ gives }, on) {
      const identity = identityOf(on.resource, on.id);
      if (identity === identityOf(resource.name, id)) return true;
      return !question.directly && !(closedness && closedness.stopper(gives, nodes.get(identity)));
    },
  };
}
