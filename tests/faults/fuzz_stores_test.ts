import { assert, assertEquals } from "@std/assert";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { PosternError } from "@postern/authz";
import { consoleOn, ROOT_USER } from "../support/console.ts";
import { VIEW, world } from "../support/directory.ts";
import { damaged, forAll, text } from "../support/fuzz.ts";
import { schema, tableOn, TRAITS } from "../support/records.ts";
import { PLAIN, testOn } from "../support/stores.ts";
import { createRecords } from "@postern/authz";

/** The result, or undefined for a refusal. Any other failure, a store's above all, is thrown. */
async function unlessRefused(call) {
  try {
    return { result: await call() };
  } catch (error) {
    if (!(error instanceof PosternError) || !["invalid", "not-found"].includes(error.code)) {
      throw error;
    }
    assert(error.message.length < 1000 && !/[\0\r\n]/.test(error.message), error.message);
  }
}

/** Cursors of the right form, with any text for a position. */
const forged = fc.array(text, { maxLength: 9, size: "max" })
  .map((position) => Buffer.from(JSON.stringify(position)).toString("base64url"));

testOn(PLAIN, "any cursor gives a page or a refusal", async (place) => {
  const { authz, groups } = world((await place.open()).store, { journal: {} });
  for (const id of ["a", "b"]) {
    await groups.create({ id, name: id });
    await groups.addMembers(id, [1, 2]);
    await authz.grant({ to: { group: id }, permissions: VIEW, object: 1 });
  }
  const listings = [
    (options) => groups.list(options),
    (options) => groups.members("a", options),
    (options) => authz.grants({ resource: "product", object: 1, ...options }),
    (options) => authz.journal.query(options),
  ];
  for (const list of listings) {
    const { next } = await list({ limit: 1 });
    const position = JSON.parse(Buffer.from(next, "base64url").toString());
    const altered = fc.tuple(fc.nat(position.length - 1), text)
      .map(([at, put]) =>
        Buffer.from(JSON.stringify(position.with(at, put))).toString("base64url")
      );
    const cursors = fc.oneof(text, forged, altered, damaged(next), fc.jsonValue());
    await forAll([cursors], (cursor) => unlessRefused(() => list({ cursor })), 200);
  }
});

testOn(PLAIN, "any id is refused, or stands for itself alone", async (place) => {
  const { authz } = world((await place.open()).store, { journal: {} });
  const can = (user, id) => authz.for({ id: user }).can("product.view", { id });
  let kept = 0;
  await forAll([text, text, text], async (user, object, other) => {
    const grant = { to: { user }, permissions: VIEW, object };
    if (!await unlessRefused(() => authz.grant(grant))) return;
    kept++;
    assertEquals(await can(user, object), true);
    assertEquals((await unlessRefused(() => can(other, object)))?.result ?? false, other === user);
    assertEquals((await unlessRefused(() => can(user, other)))?.result ?? false, other === object);
    await authz.revoke(grant);
    assertEquals(await can(user, object), false);
  }, 150);
  assert(kept > 50, `only ${kept} were kept`);
});

testOn(PLAIN, "any text as a record's id finds nothing, whatever the key's type", async (place) => {
  const storage = await place.open();
  const { authz } = world(storage.store);
  for (const id of ["serial", "uuid"]) {
    const table = await tableOn(storage, `by_${id}`, id);
    const records = createRecords({ table, schema, authz, resource: "product", ...TRAITS, id });
    await forAll([text], async (id) => {
      assertEquals((await unlessRefused(() => records.get(id)))?.result ?? null, null);
    }, 150);
  }
});

testOn(PLAIN, "no query or form makes the console fail", async (place) => {
  const { app, groups, get, post } = consoleOn((await place.open()).store);
  await groups.create({ id: "a", name: "A" });
  await groups.addMember("a", "a");
  const routes = app.routes.filter(({ method, path }) => method !== "ALL" && !/[*]/.test(path))
    .map(({ method, path }) => [method, path.replace("/t/:tenant/admin", "")]);
  assert(routes.length > 20);
  const plausible = {
    id: "a",
    group: "a",
    user: "a",
    object: "1",
    resource: "product",
    permission: "product.view",
  };
  const names = [
    ...Object.keys(plausible),
    ...[
      "cursor",
      "search",
      "name",
      "parent",
      "role",
      "reach",
      "from",
      "to",
      "properties",
      "expiresAt",
    ],
  ];
  const fields = fc.dictionary(fc.constantFrom(...names), fc.oneof(text, forged), { maxKeys: 3 })
    .map((odd) => ({ ...plausible, ...odd }));
  await forAll(
    [fc.constantFrom(...routes), fields, fields],
    async ([method, path], query, form) => {
      const response = await (method === "GET" ? get : post)(ROOT_USER, path, query, form);
      const body = await response.text();
      assert(response.status < 500, `${response.status} ${body.slice(0, 200)}`);
    },
  );
});
