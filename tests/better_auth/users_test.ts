import { assert, assertEquals } from "@std/assert";
import { expectStatus, testAuth } from "../support/better_auth.ts";

const request = (w, headers, method = "GET") =>
  w.app.request(`/orgs/${w.organizationId}`, { headers, method });

const keyOf = async (w, body) => ({
  "x-api-key": (await w.auth.api.createApiKey({ body: { userId: w.owner.id, ...body } })).key,
});

testAuth("a deleted user's grants go, but the last owner cannot be deleted", async (w) => {
  const { authz, owner } = w;
  const staff = await w.person("staff", "admin");
  const [one, two] = [await w.join("one", "member"), await w.join("two", "member")];
  for (const { id } of [one, two]) {
    await authz.grant({ to: { user: id }, roles: ["admin"], on: w.on });
  }
  await expectStatus(409, owner.send("delete-user", {}));
  await expectStatus(409, staff.send("admin/remove-user", { userId: owner.id }));
  await expectStatus(403, one.send("admin/remove-user", { userId: two.id }));
  await expectStatus(200, one.send("delete-user", {}));
  await expectStatus(200, staff.send("admin/remove-user", { userId: two.id }));
  assertEquals((await authz.grants({ on: w.on })).items, []);
  assertEquals((await w.all("member")).length, 1);
  assertEquals((await w.history()).filter((line) => /deny|delete membership/.test(line)), [
    ...["owner deny membership", "staff deny membership"],
    ...["one delete membership", "staff delete membership"],
  ]);
});

testAuth(
  "a banned user is inactive, with a session or with a key, until the ban ends",
  async (w) => {
    const { owner, organizationId } = w;
    const key = await keyOf(w, { permissions: { org: ["view"] } });
    const statuses = async () => [
      (await request(w, owner.headers)).status,
      (await request(w, key)).status,
      (await owner.send("organization/update", { organizationId, data: { name: "A" } })).status,
    ];
    await w.edit("user", owner.id, { banned: true });
    assertEquals(await statuses(), [403, 403, 403]);
    await w.edit("user", owner.id, { banExpires: new Date(Date.now() - 1000) });
    assertEquals(await statuses(), [200, 200, 200]);

    const staff = await w.person("staff", "admin");
    await w.edit("user", owner.id, { banned: false, banExpires: null });
    await expectStatus(200, staff.send("admin/ban-user", { userId: owner.id }));
    assertEquals((await w.history()).at(-1), "staff ban-user membership");
    assertEquals(await statuses(), [401, 403, 401]);
  },
);

testAuth("a key allows only its scopes, and one that is used up gets 429", async (w) => {
  const status = async (...given) => (await request(w, ...given)).status;
  const reader = await keyOf(w, { permissions: { org: ["view"] } });
  assertEquals([await status(reader), await status(reader, "PUT")], [200, 403]);
  assertEquals(await status({ authorization: `Bearer ${reader["x-api-key"]}` }), 200);
  assertEquals(await status(await keyOf(w, { permissions: { scopes: ["admin"] } }), "PUT"), 200);
  assertEquals(await status(await keyOf(w, {})), 403);
  assertEquals(await status(await keyOf(w, { permissions: { files: ["read"] } })), 403);
  assertEquals(await status({ ...w.owner.headers, "x-api-key": "wrong" }), 401);
  await expectStatus(401, w.sender(reader)("organization/list"));

  const limited = await keyOf(w, { permissions: { org: ["view"] }, rateLimitMax: 1 });
  assertEquals(await status(limited), 200);
  const refused = await request(w, limited);
  assert(refused.status === 429 && Number(refused.headers.get("retry-after")) > 0);
});

testAuth("an organisation's key does not pass for the user with its number", async (w) => {
  const body = { organizationId: w.organizationId, permissions: { org: ["view"] } };
  assertEquals(w.organizationId, w.owner.id);
  assertEquals((await request(w, await keyOf(w, { ...body, configId: "firm" }))).status, 401);
  assertEquals((await request(w, await keyOf(w, { ...body, configId: "default" }))).status, 200);
}, {
  generateId: "serial",
  keys: [{ configId: "default" }, { configId: "firm", references: "organization" }],
  bridge: { userKeys: ["default"] },
});

testAuth("the journal names an impersonator, and keeps no password", async (w) => {
  const staff = await w.person("staff", "admin");
  const { cookie } = await staff.send("admin/impersonate-user", { userId: w.owner.id });
  assertEquals((await w.history()).at(-1), "staff impersonate-user membership");
  const user = await (await request(w, { cookie })).json();
  assertEquals([user.id, user.impersonatedBy, user.plan], [w.owner.id, staff.id, "free"]);
  const change = { organizationId: w.organizationId, data: { name: "Taken" } };
  await expectStatus(200, w.sender({ cookie })("organization/update", change));
  const [entry] = (await w.authz.journal.query({ action: "change" })).entries;
  assertEquals([entry.userId, entry.impersonator.id], [w.owner.id, staff.id]);

  const reset = { userId: w.owner.id, newPassword: "swordfish" };
  await expectStatus(200, staff.send("admin/set-user-password", reset));
  assert(!JSON.stringify(await w.authz.journal.query({})).includes("swordfish"));
}, { bridge: { user: () => ({ plan: "free" }) } });

testAuth("an impersonation ends with its impersonator's right to it", async (w) => {
  const [staff, chief] = [await w.person("staff", "admin"), await w.person("chief", "admin")];
  const { cookie } = await staff.send("admin/impersonate-user", { userId: w.owner.id });
  const change = { organizationId: w.organizationId, data: { name: "Taken" } };
  const statuses = async () => [
    (await request(w, { cookie })).status,
    (await w.sender({ cookie })("organization/update", change)).status,
  ];
  for (
    const [lost, back] of [[{ banned: true }, { banned: false }], [{ role: "user" }, {
      role: "admin",
    }]]
  ) {
    await w.edit("user", staff.id, lost);
    assertEquals(await statuses(), [403, 403]);
    await w.edit("user", staff.id, back);
    assertEquals(await statuses(), [200, 200]);
  }

  const { key } = await expectStatus(
    200,
    w.sender({ cookie })("api-key/create", { name: "Spare" }),
  );
  const [made] = (await w.authz.journal.query({ action: "create-api-key" })).entries;
  assertEquals([made.userId, made.impersonator.id, made.payload.name], [
    w.owner.id,
    staff.id,
    "Spare",
  ]);
  assert(!JSON.stringify(made).includes(key));

  await expectStatus(200, chief.send("admin/remove-user", { userId: staff.id }));
  assertEquals(await statuses(), [403, 403]);
});
