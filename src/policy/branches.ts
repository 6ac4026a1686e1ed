/*
 * The fast path, for rules that only compare fields. Such a rule is laid out as branches, and one
 * loop follows them: no call for each `allOf` or `anyOf`, and no `eval`, which Workers forbid.
 */
import { isSameId } from "../support/mod.ts";
import type { FieldNode } from "./conditions.ts";
import { checkedOperand, fieldTruth, looksLikePath, type Subject } from "./fields.ts";
import type { User } from "./user.ts";
import { equals } from "./values.ts";

/** A comparison and where to go on from it, or the answer. */
export type Next = Branch | 0 | 1;

interface Branch {
  readonly node: FieldNode;
  readonly negated: boolean;
  readonly field: string;
  readonly site: number;
  /** What the field must equal, if the comparison is one of these common kinds. */
  readonly flag: boolean | undefined;
  readonly ofUser: ((user: User) => unknown) | undefined;
  readonly yes: Next;
  readonly no: Next;
}

const SITES = 8;
const sited: string[] = [];

function siteOf(field: string): number {
  if (sited.length < SITES && !sited.includes(field)) sited.push(field);
  return sited.indexOf(field);
}

/**
 * `object[field]`. V8 makes such a read quick only at a place in the source that always sees the
 * same name, so the first few names that rules use get a place each.
 */
function read(site: number, object: Subject, field: string): unknown {
  if (site === 0) return object[field];
  if (site === 1) return object[field];
  if (site === 2) return object[field];
  if (site === 3) return object[field];
  if (site === 4) return object[field];
  if (site === 5) return object[field];
  if (site === 6) return object[field];
  if (site === 7) return object[field];
  return object[field];
}

export function branch(node: FieldNode, negated: boolean, yes: Next, no: Next): Next {
  const value = node.op === "eq" && !negated && !looksLikePath(node.field) ? node.value : undefined;
  const flag = typeof value === "boolean" ? value : undefined;
  const ofUser = typeof value === "function" ? value as Branch["ofUser"] : undefined;
  return { node, negated, field: node.field, site: siteOf(node.field), flag, ofUser, yes, no };
}

function holds(at: Branch, object: Subject, user: User | null): boolean {
  const { flag, ofUser } = at;
  if (flag !== undefined) return read(at.site, object, at.field) === flag;
  if (ofUser === undefined || user === null) {
    return fieldTruth(at.node, object, user) === !at.negated;
  }
  const expected = ofUser(user);
  const actual = read(at.site, object, at.field);
  if (typeof expected === "string" && typeof actual === "string") return isSameId(actual, expected);
  const known = checkedOperand(at.field, expected);
  return known !== undefined && equals(actual, known) === true;
}

export function follow(start: Next, object: Subject, user: User | null): 0 | 1 {
  let at = start;
  while (typeof at !== "number") at = holds(at, object, user) ? at.yes : at.no;
  return at;
}
