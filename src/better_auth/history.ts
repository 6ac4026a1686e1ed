/* What the journal is told of a call, besides the rows that it changed. */
import { PermissionDenied } from "../access/mod.ts";
import { isLastHolder } from "../directory/mod.ts";
import { type Draft, locate } from "../journal/mod.ts";
import { messageOf } from "../support/mod.ts";
import { ApiError } from "./api_error.ts";
import type { Call } from "./call.ts";

type Event = Pick<Draft, "action" | "description" | "payload">;

export async function record(call: Call, event: Event, about?: Call["about"]): Promise<void> {
  const { access, ancestry, setup: { settings: { recorder, backend } } } = call;
  if (!recorder || (about && !recorder.covers(about.resource))) return;
  const draft = recorder.draft({
    ...event,
    user: access.user,
    resource: about?.resource.name ?? "",
    ...about && recorder.target(about.resource, about.values, recorder.locator(access, ancestry)),
  });
  await locate([draft]);
  await recorder.deliver([recorder.row(draft, undefined)], backend);
}

/** Journals a refusal of `work`, and throws it as an error that better-auth can answer with. */
export async function answering<T>(call: Call, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const denied = error instanceof PermissionDenied ? error : undefined;
    if (!denied && !isLastHolder(error)) throw error;
    const message = messageOf(error);
    const { permission, field, reason = message, log = [] } = denied ?? {};
    // A permission of another resource is what the user lacked to give, and not what they tried.
    const isGiving = !!call.about &&
      permission?.startsWith(`${call.about.resource.name}.`) === false;
    const payload = { permission, reason, log, ...isGiving && { attempt: "grant" } };
    await record(call, { action: "deny", description: reason, payload }, call.about);
    throw denied
      ? new ApiError(403, "PERMISSION_DENIED", message, { permission, field })
      : new ApiError(409, "LAST_HOLDER", message);
  }
}
