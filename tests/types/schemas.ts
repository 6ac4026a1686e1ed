import { type } from "arktype";
import type { Context } from "hono";
import type * as v from "valibot";
import * as z from "zod";
import { createAuthz, createRecords, defineForm, definePolicy, memoryTable } from "@postern/authz";

declare function is<T>(value: T): void;
declare const c: Context;
const table = memoryTable();
const zod = z.object({
  size: z.string().transform(Number),
  kind: z.enum(["a", "b"]).default("a"),
  due: z.date().optional(),
}).refine(() => true);
const ark = type({ size: "string.numeric.parse", kind: "'a' | 'b' = 'a'", "due?": "Date" });
type Row = { id: string; size: number; kind: "a" | "b"; due: Date | null };

const zodRows = createRecords({ table, schema: zod });
is<Row>(await zodRows.create({ size: "1" }));
await zodRows.update(1, { due: null });
// @ts-expect-error the input is text
zodRows.create({ size: 1 });
// @ts-expect-error the output is a number
is<string>((await zodRows.create({ size: "1" })).size);

const arkRows = createRecords({ table, schema: ark });
is<Row>(await arkRows.create({ size: "1" }));
// @ts-expect-error not one of the choices
arkRows.update(1, { kind: "c" });
// @ts-expect-error the output is a number
is<string>((await arkRows.create({ size: "1" })).size);
// @ts-expect-error not an object
createRecords({ table, schema: z.string() });

const form = await defineForm({ schema: ark, fields: { due: { label: "Due" } } }).bind(c);
if (form.valid) is<number>(form.data.size);
// @ts-expect-error no such field
defineForm({ schema: zod, fields: { deu: {} } });

const restricted = defineForm({ schema: zod, resource: "project" });
is<string>((await restricted.initial(c, null)).fields.size.label);
const posted = await restricted.bind(c, { orgId: 1 });
if (posted.valid) is<number | undefined>(posted.data.size);
// @ts-expect-error a locked field is absent
if (posted.valid) is<number>(posted.data.size);
// @ts-expect-error the object decides what is locked
restricted.bind(c);

const { groups } = createAuthz({
  policy: definePolicy({ resources: {} }),
  properties: { group: z.object({ floor: z.number().default(1) }) },
});
is<number>((await groups.create({ name: "A", properties: {} })).properties.floor);
// @ts-expect-error not a number
groups.create({ name: "A", properties: { floor: "1" } });

/** Code that is generic over Valibot's own types. */
export async function read<S extends v.ObjectSchema<v.ObjectEntries, undefined>>(
  schema: S,
  name: keyof v.InferInput<S> & string,
): Promise<v.InferOutput<S> | undefined> {
  const form = await defineForm({ schema }).bind(c);
  form.addError(name, "No");
  return form.data;
}
