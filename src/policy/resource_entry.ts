/* A resource as the checks know it, once its policy is defined. */
import { invalid, show, suggest } from "../support/mod.ts";
import type { Closed } from "./closed.ts";
import type { Restrictions } from "./field_actions.ts";
import type { FieldNode } from "./field_node.ts";
import type { ResourceOptions } from "./resource.ts";
import type { Subject } from "./values.ts";

export interface ResourceEntry extends Omit<ResourceOptions<Subject>, "parents"> {
  readonly name: string;
  /** Numbers the resources of one policy. */
  readonly index: number;
  readonly id: string;
  readonly actions: readonly string[];
  /** Whether it is one of Postern's own, which every policy has. */
  readonly builtIn: boolean;
  readonly parents: readonly Link[];
  /** The resources that its objects can be beneath. */
  readonly ancestors: ReadonlySet<string>;
  readonly isParent: boolean;
  readonly closed: Closed | undefined;
  /** Those among itself and its ancestors whose objects can be closed. */
  readonly closable: readonly ResourceEntry[];
  readonly restrictions: Restrictions;
}

/** Refuses a field that the resource's `fields` do not list. */
export function checkField(
  { fields }: Pick<ResourceEntry, "fields">,
  field: string,
  doing: string,
): void {
  if (!fields || fields.includes(field)) return;
  throw invalid(`Cannot ${doing}: unknown field ${show(field)}${suggest(field, fields)}`);
}

/** One entry of a resource's `parents`. */
export interface Link {
  /** The name of the resource that has this parent. */
  readonly child: string;
  /** The parent's resource. */
  readonly resource: ResourceEntry;
  /** The child's field that holds its id, or their ids. */
  readonly field: string;
  /** The rows in which the field names this resource; all of them if it is empty. */
  readonly when: readonly FieldNode[];
  /** The action that changing it takes. */
  readonly move: string;
}

/** The fields that say where an object is: those that name a parent, and those that say which. */
export function placingFields({ parents }: ResourceEntry): string[] {
  return parents.flatMap((link) => [link, ...link.when]).map(({ field }) => field);
}
