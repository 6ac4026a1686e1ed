/* Takes out of better-auth's answers what the policy hides. */
import type { Call, Row } from "./call.ts";
import type { Fields, Model } from "./peer_types.ts";

/** Returns a function that leaves a row's hidden fields out of an answer about it. */
export async function redactor(call: Call, { model, resource, values }: Row) {
  const hidden = call.access.user ? await call.access.hiddenFields(resource.name, values) : [];
  return (answer: unknown): unknown =>
    hidden.length === 0 || !answer ? answer : Object.fromEntries(
      Object.entries(answer).filter(([key]) => !hidden.includes(call.field(model, key)!)),
    );
}

export async function viewable({ access }: Call, rows: readonly Row[]): Promise<Row[]> {
  const allowed = await Promise.all(
    rows.map(({ resource, values }) => access.can(`${resource.name}.view`, values)),
  );
  return rows.filter((_, at) => allowed[at]);
}

/** Those of the listed rows that the user may view, without their hidden fields. */
export async function visible(call: Call, model: Model, answer: unknown): Promise<unknown> {
  if (!call.setup.resources[model] || !answer) return answer;
  const listed = answer as Fields[];
  const rows = await viewable(call, await call.rows(model, "id", ...listed.map(({ id }) => id)));
  const byId = new Map(rows.map((row) => [row.id, row]));
  return await Promise.all(listed.flatMap((one) => {
    const row = byId.get(`${one.id}`);
    return row ? redactor(call, row).then((redact) => redact(one)) : [];
  }));
}

/** One row, which the user must be allowed to view. */
export async function shown(call: Call, model: Model, answer: unknown): Promise<unknown> {
  if (!call.setup.resources[model] || !answer) return answer;
  const row = await call.need(model, (answer as Fields).id, "view");
  await call.require("view", row);
  return (await redactor(call, row))(answer);
}
