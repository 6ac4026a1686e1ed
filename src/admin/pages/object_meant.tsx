/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import type { FoundObject } from "../../../mod.ts";
import { isSameId, searchable } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { GROUP_RESOURCES } from "../names.ts";
import type { Child } from "../peer_types.ts";
import { findObjects, mayView, placeOf } from "./find_objects.ts";
import { Several } from "./meant.tsx";

/* The object of a question, named by its id or by its name. */

export interface ObjectMeant {
  /** Its `row` is undefined if the app has no loader to ask. */
  readonly object?: FoundObject;
  readonly error?: string;
  /** Offers the choice, if several match. */
  readonly notice?: Child;
}

/** The console's own permissions are about groups. */
async function groupMeant(
  request: ConsoleRequest,
  resource: string,
  id: string,
): Promise<ObjectMeant> {
  if (!GROUP_RESOURCES.includes(resource)) return { error: "This permission has no objects." };
  const group = await request.authz.groups.get(id);
  if (!group) return { error: "No group has this id." };
  const label = request.has("group.view") && group.name || id;
  return { object: { resource, id, label, row: { id: group.id }, above: [] } };
}

export async function objectMeant(
  request: ConsoleRequest,
  resource: string,
  text: string,
): Promise<ObjectMeant> {
  if (resource.startsWith("postern_")) return await groupMeant(request, resource, text);
  const { names, words, tenant } = request;
  // An answer tells something of the object's fields, so a tenant asks only about what it may view.
  const { objects } = await findObjects(
    request,
    resource,
    text,
    async (object) => !tenant || await mayView(request, object),
  );
  const byId = objects.find(({ id }) => isSameId(id, text));
  const byName = objects.filter(({ label }) => searchable(label ?? "") === searchable(text));
  const options = byId ? [byId] : byName.length > 0 ? byName : objects;
  if (options.length === 1) return { object: options[0]! };
  if (options.length === 0) return { error: `No ${words.noun(resource)} has this name or id.` };
  const choices = options.map((one) => {
    const place = placeOf(request, one);
    return [one.id, `${names.label(one)}${place && ` in ${place}`} (${one.id})`] as const;
  });
  return {
    error: "Choose one of those below.",
    notice: (
      <Several request={request} parameter="object" choices={choices}>
        More than one {words.noun(resource)} matches “{text}”.
      </Several>
    ),
  };
}
