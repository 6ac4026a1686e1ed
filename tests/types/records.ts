import * as v from "valibot";
import {
  allOf,
  createRecords,
  getPage,
  memoryTable,
  ownedBy,
  unarchived,
  where,
} from "@postern/authz";

declare function is<T>(value: T): void;
const table = memoryTable();
const schema = v.object({ name: v.string(), note: v.optional(v.string()) });
const by = { id: 1 };

const plain = createRecords({ table, schema });
const bare = await plain.create({ name: "A" });
is<{ id: string; name: string; note: string | null }>(bare);
// @ts-expect-error no trait, no field
bare.version;
// @ts-expect-error no trait, no method
plain.archive(1);
// @ts-expect-error no trait, no expected version
plain.update(1, {}, { version: 1 });
// @ts-expect-error no trait, no filter
plain.list({ where: unarchived() });

const full = createRecords({
  table,
  schema,
  id: "serial",
  auditable: true,
  archivable: true,
  versionable: true,
});
is<{ id: number; createdAt: Date; archived: boolean; version: number }>(
  await full.archive(1, { by }),
);
full.update(1, { note: null }, { by, version: 1, set: { updatedAt: new Date() } });
const list = full.list({
  where: allOf(ownedBy(1), unarchived(), where({ name: "A" })),
  orderBy: ["-name"],
});
is<string>((await getPage(1, list, { perPage: 5 })).items[0]!.name);
// @ts-expect-error the actor is required
full.create({ name: "A" });
// @ts-expect-error input cannot set the version
full.update(1, { version: 2 }, { by });
// @ts-expect-error a misspelt field
full.count(where({ nmae: "A" }));
// @ts-expect-error a misspelt order
full.list({ orderBy: ["-nmae"] });

createRecords({ table, schema, auditable: { requireActor: false } }).create({ name: "A" });
