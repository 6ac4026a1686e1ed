/* The checks of a write, for values under better-auth's names. */
import { checkCreate, checkDelete, checkUpdate } from "../access/mod.ts";
import type { ResourceChange } from "../directory/mod.ts";
import type { Call, Row } from "./call.ts";
import type { Fields, Model } from "./peer_types.ts";

/** A table that the policy lacks gives no access, and is left to better-auth. */
export async function judgeCreate(call: Call, model: Model, given: Fields): Promise<void> {
  const resource = call.setup.resources[model];
  if (!resource) return;
  await call.judge(resource, (access) => checkCreate(access, resource, call.values(model, given)));
}

export async function judgeUpdate(call: Call, row: Row, given: Fields): Promise<ResourceChange> {
  const { resource, values: before } = row;
  const changes = call.values(row.model, given);
  await call.judge(resource, (access) => checkUpdate(access, resource, [before, changes]));
  return { resource, before, after: { ...before, ...changes } };
}

export async function judgeDelete(call: Call, { resource, values }: Row): Promise<ResourceChange> {
  await call.judge(resource, (access) => checkDelete(access, resource, values));
  return { resource, before: values };
}
