/* A move takes all that is inside an object to where other people have the roles in `except`. */
import { closedTruth, objectsBeneath } from "../directory/mod.ts";
import { objectIdOf, type ResourceEntry, type Subject } from "../policy/mod.ts";
import type { Checker } from "./checker.ts";
import { outcomeOf } from "./evaluator.ts";

/** Whether the user has one of these roles on an object, such as those that get into what is closed. */
export async function hasAnyRole(
  { evaluator }: Checker,
  roles: readonly string[],
  resource: ResourceEntry,
  object: Subject,
): Promise<boolean> {
  const has = (role: string) =>
    evaluator.ask(() => outcomeOf(evaluator.role(role, resource, object)));
  return (await Promise.all(roles.map(has))).includes(true);
}

/** The permission that the user lacks to open some closed object which the move would take along. */
export async function closedBeneath(
  access: Checker,
  moved: ResourceEntry,
  object: Subject,
): Promise<string | undefined> {
  const { evaluator } = access;
  const { engine: { definition, rows }, ancestry } = evaluator.known;
  if (evaluator.asker.superuser) return undefined;
  for (const kind of definition.resources.values()) {
    const { closed, ancestors, name } = kind;
    if (!closed?.except.length || !ancestors.has(moved.name)) continue;
    if (await hasAnyRole(access, closed.except, moved, object)) continue;
    const permission = `${name}.${closed.change}`;
    const top = ancestry.named(moved, objectIdOf(moved, object));
    const inside = await objectsBeneath(rows, ancestry, top, [kind]);
    // Without `rows` it cannot be told that there is none.
    if (!inside) return permission;
    const nodes = inside.filter((node) => node !== top && node.resource === kind);
    await ancestry.load(nodes);
    const shut = nodes.flatMap((node) => node.rows!).filter((row) =>
      closedTruth(rows, kind, row) !== false
    );
    if ((await access.filter(permission, shut)).length < shut.length) return permission;
  }
}
