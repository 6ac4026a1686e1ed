/* A move takes all that is inside an object to where other people have the roles in `except`. */
import { closedTruth, objectsBeneath } from "../directory/mod.ts";
import { objectIdOf, type ResourceEntry, type Subject } from "../policy/mod.ts";
import type { Checker } from "./checker.ts";
import { outcomeOf } from "./evaluator.ts";

/** The permission that the user lacks to open some closed object which the move would take along. */
export async function closedBeneath(
  access: Checker,
  moved: ResourceEntry,
  object: Subject,
): Promise<string | undefined> {
  const { evaluator } = access;
  const { engine: { definition, rows }, ancestry } = evaluator.known;
  if (evaluator.asker.superuser) return undefined;
  const has = (role: string) => evaluator.ask(() => outcomeOf(evaluator.role(role, moved, object)));
  for (const kind of definition.resources.values()) {
    const { closed, ancestors, name } = kind;
    if (!closed?.except.length || !ancestors.has(moved.name)) continue;
    if ((await Promise.all(closed.except.map(has))).includes(true)) continue;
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
