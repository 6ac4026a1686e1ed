import type { Access } from "../access/mod.ts";
import type {
  AnyPolicy,
  Explanation,
  ObjectArgument,
  Permission,
  RuleTrace,
} from "../policy/mod.ts";

function traceLines({ condition, result, found, parts }: RuleTrace, indent: string): string[] {
  const line = `${indent}${result}: ${condition}${found && ` (${found})`}`;
  return [line, ...parts.flatMap((part) => traceLines(part, `${indent}  `))];
}

function expect(wanted: boolean, { allowed, permission, reason, rule }: Explanation): void {
  if (allowed === wanted) return;
  const head = `Expected "${permission}" to be ${wanted ? "allowed" : "denied"}. ${reason}`;
  const error = new Error([head, ...rule ? traceLines(rule, "  ") : []].join("\n"));
  throw Object.assign(error, { name: "AssertionError" });
}

/** Fails, with the explanation, unless the user may. */
export async function assertCan<P extends AnyPolicy, N extends Permission<P>>(
  access: Access<P>,
  permission: N,
  ...object: ObjectArgument<P, NoInfer<N>>
): Promise<void> {
  expect(true, await access.explain<N>(permission, ...object));
}

/** Fails, with the explanation, if the user may. An error in the check fails too. */
export async function assertCannot<P extends AnyPolicy, N extends Permission<P>>(
  access: Access<P>,
  permission: N,
  ...object: ObjectArgument<P, NoInfer<N>>
): Promise<void> {
  expect(false, await access.explain<N>(permission, ...object));
}
