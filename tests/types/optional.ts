// Values that may be undefined fit wherever leaving them out means the same. tests/docs_test.ts also
// compiles this file under exactOptionalPropertyTypes.
import { Hono } from "hono";
import { hc, type InferResponseType } from "hono/client";
import { z } from "zod";
import {
  createAuthz,
  createGuard,
  createRecords,
  defineForm,
  definePolicy,
  journalNote,
  memoryStore,
  memoryTable,
  PermissionDenied,
  resource,
} from "@postern/authz";

declare function is<T>(value: T): void;
declare const text: string | undefined, count: number | undefined, time: Date | undefined;
declare const by: { id: string } | undefined;

const policy = definePolicy({
  resources: { org: resource<{ id: string }>() },
  roles: { viewer: ["org.view"] },
});
const authz = createAuthz({ policy, store: memoryStore(), journal: { retentionDays: count } });
const to = { user: "guest" };
await authz.grant({ to, roles: ["viewer"], on: { org: 1 }, expiresAt: time, by });
await authz.grant({ to, permissions: ["org.view"], object: 1, expiresAt: time });
await authz.setRoles({ to, roles: ["viewer"], on: { org: 1 }, expiresAt: time });
await authz.grants({ user: "guest", cursor: text, limit: count });
await authz.groups.update("sales", z.object({ name: z.string() }).partial().parse({}));
await authz.profiles.set("guest", { name: text, email: text });
await authz.roles.update("id", { label: text });
await authz.journal.query({ action: text, search: text, from: time, cursor: text, limit: count });
await authz.journal.record({ action: "sell", description: text, objectId: count, by });
new PermissionDenied("No", { field: text });

const schema = z.object({ name: z.string(), note: z.string().optional() });
const notes = createRecords({ table: memoryTable(), schema, versionable: true });
const changes = schema.partial().parse({});
await notes.create(schema.parse({}), { by });
await notes.update(1, changes, { version: count, by });
await notes.updateOrCreate({ name: "A" }, changes);
// @ts-expect-error only an optional field can be cleared
await notes.update(1, { name: null });

const form = defineForm({ schema, fields: { name: { label: text } } });
const guard = createGuard({ authz, user: () => by, loginUrl: text });
const app = new Hono().post("/", guard.require("org.add"), async (c) => {
  journalNote(c, { description: text, object: count });
  const bound = await form.bind(c, { timeZone: text });
  if (bound.valid) await notes.update(1, bound.data);
  await bound.save(notes, { by });
  return c.json({}, 201);
});

const { $post } = hc<typeof app>("/").index;
declare const refusal: InferResponseType<typeof $post, 403>;
is<string | undefined>(refusal.field);
