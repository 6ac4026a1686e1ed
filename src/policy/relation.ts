/* How a row must stand to other rows for a role to reach it. A relation is true or not, never unknown. */
import type { FieldNode } from "./field_node.ts";
import type { StoredGrants } from "./filter_nodes.ts";

/** In place of a field: the one id that the nearest `"some"`, or a chain's link, is looking at. */
export const EACH_ID = "~id";

/** A test of one id among those in a field. */
export interface IdRelation {
  readonly field: string;
  readonly test: Relation;
  /** What it must pass besides, if the field holds an array. */
  readonly ifSeveral: Relation;
}

/** One of the resources that are inside themselves or each other. */
export interface ChainMember {
  readonly resource: string;
  readonly key: string;
  /** The rows that count from the start. */
  readonly start: Relation;
  /** A row also counts if such an id names a row that does, of the member with the number `to`. */
  readonly links: readonly (IdRelation & { readonly to: number })[];
}

/** A test of `EACH_ID`, or of the ids in a field. */
export type IdsRelation =
  & { readonly field: string }
  & (
    | { readonly kind: "named" }
    | { readonly kind: "listed"; readonly ids: readonly string[] }
    | { readonly kind: "stored"; readonly grants: StoredGrants }
    | { readonly kind: "roles"; readonly names: readonly string[]; readonly separator?: string }
    | { readonly kind: "chain"; readonly members: readonly ChainMember[] }
    | {
      /** The id is in the field `key` of a row that passes. That is a child's link, or a row's own id. */
      readonly kind: "child" | "row";
      readonly resource: string;
      readonly key: string;
      readonly test: Relation;
      /** What the id must pass besides. */
      readonly also?: Relation;
    }
  );

export type Relation =
  | boolean
  | IdsRelation
  | IdRelation & { readonly kind: "some" }
  /** A comparison has the answer `wants`. */
  | { readonly kind: "compares"; readonly of: FieldNode; readonly wants: boolean }
  | { readonly kind: "all" | "any"; readonly of: readonly Relation[] }
  | { readonly kind: "not"; readonly of: Relation };

/** The part of a list's condition for roles that closed objects may stop, or that rows give. */
export interface RelatedNode {
  /** Tells the nodes apart. */
  readonly kind: "related";
  /** The key field. */
  readonly field: string;
  /** Internal: it may change in any release. */
  readonly test: object;
}

function group(kind: "all" | "any", parts: readonly Relation[]): Relation {
  const decisive = kind === "any";
  if (parts.includes(decisive)) return decisive;
  const open = parts.filter((part) => part !== !decisive);
  return open.length > 1 ? { kind, of: open } : open[0] ?? !decisive;
}

export function all(...parts: Relation[]): Relation {
  return group("all", parts);
}

export function any(...parts: Relation[]): Relation {
  return group("any", parts);
}

export function unless(of: Relation): Relation {
  return typeof of === "boolean" ? !of : { kind: "not", of };
}

export function someId(field: string, test: Relation, ifSeveral: Relation = true): Relation {
  return test && { kind: "some", field, test, ifSeveral };
}

export function idAmong(ids: readonly string[], field: string = EACH_ID): Relation {
  return ids.length > 0 && { kind: "listed", field, ids };
}

/** The id names a row of this resource that passes a test. */
export function rowOfId({ name, id }: { name: string; id: string }, test: Relation): Relation {
  return test && { kind: "row", field: EACH_ID, resource: name, key: id, test };
}

/** All of these comparisons are true. */
export function matching(when: readonly FieldNode[]): Relation {
  return all(...when.map((of): Relation => ({ kind: "compares", of, wants: true })));
}

/** One of them is false, which is more than that they are not all true. */
export function failing(when: readonly FieldNode[]): Relation {
  return any(...when.map((of): Relation => ({ kind: "compares", of, wants: false })));
}
