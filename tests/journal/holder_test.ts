import { assertEquals } from "@std/assert";
import * as v from "valibot";
import {
  createAuthz,
  createRecords,
  definePolicy,
  memoryStore,
  memoryTable,
  resource,
} from "@postern/authz";

/** Makes a seat, gives it these changes, and tells the last entry of its organisation's history. */
async function afterChange(changes, restrictions = {}) {
  const policy = definePolicy({
    resources: {
      org: resource(),
      seat: resource({ parents: { org: "orgId" } }).actions("identify").restrict(restrictions),
    },
    roles: { viewer: ["org.view"], admin: ["viewer", "org.change"] },
  }).rolesFrom({
    resource: "seat",
    user: "userId",
    role: { field: "role" },
    on: "org",
    when: { active: true },
  });
  const authz = createAuthz({ policy, store: memoryStore(), journal: {} });
  const schema = v.object({
    orgId: v.number(),
    userId: v.string(),
    role: v.string(),
    active: v.boolean(),
  });
  const table = memoryTable();
  const seats = createRecords({ table, schema, id: "serial", authz, resource: "seat" });
  const by = { id: "chief" };
  const seat = await seats.create({ orgId: 1, userId: "buyer", role: "viewer", active: true }, {
    by,
  });
  await seats.update(seat.id, changes, { by });
  const { entries: [entry] } = await authz.journal.query({ within: { org: 1 }, action: "change" });
  return [entry.payload.holder, authz.journal.describe(entry)];
}

Deno.test("the change of a membership's role says whose it is", async () => {
  assertEquals(await afterChange({ role: "admin" }), [
    { userId: "buyer" },
    "chief changed the role of buyer from Viewer to Admin.",
  ]);
});

Deno.test("a holder who is hidden, or who changes, is not named as the holder", async () => {
  const [holder, sentence] = await afterChange({ role: "admin" }, { userId: { view: "identify" } });
  assertEquals(sentence, "chief changed the role of seat 1 from Viewer to Admin.");
  assertEquals(JSON.stringify(holder).includes("buyer"), false);
  assertEquals((await afterChange({ role: "admin", userId: "seller" }))[0], undefined);
});

Deno.test("a membership that is switched off, or passed on, is told with its people", async () => {
  assertEquals((await afterChange({ active: false }))[1], "chief switched off the role of buyer.");
  assertEquals(
    (await afterChange({ userId: "seller" }))[1],
    "chief moved seat 1 from buyer to seller.",
  );
});
