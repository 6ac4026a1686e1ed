import { labelOf, objectIdOf, type PermissionEntry, type Subject } from "../policy/mod.ts";
import { oneLine } from "../support/mod.ts";
import type { Evaluator } from "./evaluator.ts";
import type { Account } from "./explain.ts";
import type { Line, Logbook } from "./logbook.ts";

function auto(...texts: string[]): Line[] {
  return texts.map((text) => ({ text, tag: "auto" }));
}

/** Writes the whole log of a finished check at once, so that checks never mix or leave one open. */
export function writeAutoLog(
  logs: Logbook,
  evaluator: Evaluator,
  entry: PermissionEntry,
  object: Subject | undefined,
  { explanation, lines }: Account,
): void {
  const { user, asker: { id: userId } } = evaluator;
  const objectId = object && (objectIdOf(entry.resource, object) || "unsaved");
  const all: Line[] = [];
  if (evaluator.engine.definition.logVerbosity > 1) {
    all.push(...auto(
      `Permission: ${entry.name}`,
      `User: ${user ? `${user.label ?? userId} (${userId})` : "anonymous"}`,
    ));
    if (object) {
      const label = labelOf(entry.resource, object) ?? entry.resource.name;
      all.push(...auto(`Object: ${label} (${objectId})`));
    }
    all.push(...auto(""));
  }
  all.push(...auto(`Model-level Result: ${explanation.held ? "Granted" : "Denied"}`, ""));
  if (lines.length > 0) all.push(...lines, ...auto(""));
  all.push(...auto(`RESULT: Permission ${explanation.allowed ? "Granted" : "Denied"}`));

  logs.start(object ? `auto-${entry.name}-${objectId}` : `auto-${entry.name}`);
  for (const { text, tag } of all) logs.log(oneLine(text), { tag });
  logs.end();
}
