/* What putting an object beneath other parents would do, whoever may add it there. */
import { type Ancestry, MAX_DEPTH, type ObjectNode } from "../directory/mod.ts";
import {
  identityOf,
  leavesOf,
  negate,
  type Outcome,
  type PermissionEntry,
  permissionsAskedBy,
  type ResourceEntry,
  type Subject,
} from "../policy/mod.ts";
import { isId } from "../support/mod.ts";
import { type NamedParent, parentFailing } from "./each_parent.ts";
import { type Evaluator, outcomeOf } from "./evaluator.ts";
import type { FieldFault } from "./unclear.ts";

/** A parent that would cut an object off from its tenant. */
export interface BrokenChain extends FieldFault {
  readonly isTooLong: boolean;
}

export function insideItself({ name }: ResourceEntry): string {
  return `A ${name} cannot be put inside itself, or inside what is beneath it.`;
}

/** Whether its objects can be beneath others of their kind, at any remove. */
function nests({ name, ancestors }: ResourceEntry): boolean {
  return ancestors.has(name);
}

async function faultAbove(
  ancestry: Ancestry,
  parent: ObjectNode,
  own: string | undefined,
): Promise<"cycle" | "length" | undefined> {
  const seen = new Set([parent]);
  for (let level = [parent], depth = 1; level.length > 0; depth++) {
    if (level.some(({ identity }) => identity === own)) return "cycle";
    if (depth > MAX_DEPTH) return "length";
    await ancestry.load(level.filter((one) => !one.parents && ancestry.canLoad(one.resource)));
    level = level.flatMap(({ parents }) => parents ?? [])
      .filter((node) => !seen.has(node) && seen.add(node));
  }
}

/** Finds a parent that is the object itself or beneath it, or whose chain leaves no room for it. */
export async function brokenChain(
  { engine, known: { ancestry: cached } }: Evaluator,
  resource: ResourceEntry,
  draft: Subject,
  named: readonly NamedParent[],
): Promise<BrokenChain | undefined> {
  const { resources } = engine.definition;
  if (![...resource.ancestors].some((name) => nests(resources.get(name)!))) return undefined;
  const id = draft[resource.id];
  const own = nests(resource) && isId(id) ? identityOf(resource.name, `${id}`) : undefined;
  // An earlier move in the same request has outdated the rows that the access has loaded.
  const ancestry = own ? cached.afresh() : cached;
  const faults = await Promise.all(named.map(({ node }) => {
    const parent = ancestry.node(node.resource, node.held);
    parent.sent = node.sent;
    return faultAbove(ancestry, parent, own);
  }));
  const isTooLong = faults.includes("length");
  const at = faults.indexOf(isTooLong ? "length" : "cycle");
  if (at < 0) return undefined;
  const reason = isTooLong
    ? `The ${resource.name} would have a chain of parents over the limit of ${MAX_DEPTH} deep.`
    : insideItself(resource);
  return { field: named[at]!.link.field, reason, isTooLong };
}

/** A restricted field, and the permission that guards it. */
export interface OpenedField {
  readonly resource: string;
  readonly field: string;
  readonly permission: string;
}

type Question = (object: Subject) => Outcome;

/**
 * For a permission of what is beneath the moved object: whether the user holds it there, and the
 * parts of its rule that the moved object decides. The objects beneath are not at hand to check.
 */
function questionsAbout(
  evaluator: Evaluator,
  entry: PermissionEntry,
  moved: ResourceEntry,
): [holds: Question, ...parts: Question[]] {
  const role = (name: string, object: Subject) => outcomeOf(evaluator.role(name, moved, object));
  const holds = (one: PermissionEntry): Question => (object) =>
    evaluator.holds(one, undefined) || role(one.name, object);
  const asked = [...permissionsAskedBy(evaluator.engine.definition.permissions, entry)];
  const leaves = [entry, ...asked].flatMap(({ rule }) => rule ? leavesOf(rule) : []);
  return [
    holds(entry),
    ...asked.map(holds),
    ...leaves.flatMap(({ node, negated, parts }): Question[] => {
      if (node.kind === "hasRole") {
        const place = { permission: entry.name, resource: moved };
        return [(object) => negate(evaluator.hasRole(node.role, place, object, negated), negated)];
      }
      if (node.kind !== "parent" || node.resource !== moved.name) return [];
      return [(object) => parts[0]!.test(object, evaluator)];
    }),
  ];
}

/**
 * A restricted field, of the object or of what is beneath it, that is closed to the user now and
 * would be open after the move. Scopes do not count, since a key's owner can come back without it.
 */
export async function fieldOpenedBy(
  evaluator: Evaluator,
  moved: ResourceEntry,
  before: Subject,
  after: Subject,
): Promise<OpenedField | undefined> {
  if (evaluator.asker.skipsRules) return undefined;
  const { resources, permissions } = evaluator.engine.definition;
  const ask = (question: Question, object: Subject) => evaluator.ask(() => question(object));
  const turns = async (question: Question) =>
    await ask(question, after) && !await ask(question, before);
  const opensOwn = async (entry: PermissionEntry) => {
    const can = (object: Subject) =>
      ask((one) => evaluator.allowed(entry.name, one, false), object);
    if (!await can(after)) return false;
    if (!await can(before)) return true;
    // A parent in another tenant keeps the field from changing, until the move drops that parent.
    const isBarred = (object: Subject) => parentFailing(evaluator, entry, object, can);
    return !!await isBarred(before) && !await isBarred(after);
  };
  const opens = async (entry: PermissionEntry) => {
    const { resource } = entry;
    if (resource === moved && await opensOwn(entry)) return true;
    if (!resource.ancestors.has(moved.name)) return false;
    const questions = questionsAbout(evaluator, entry, moved);
    if (!await ask(questions[0], after)) return false;
    return (await Promise.all(questions.map(turns))).includes(true);
  };
  for (const { name: resource, restrictions } of resources.values()) {
    for (const [field, { view, change }] of restrictions) {
      for (const permission of new Set([view, change])) {
        if (permission && await opens(permissions.get(permission)!)) {
          return { resource, field, permission };
        }
      }
    }
  }
}
