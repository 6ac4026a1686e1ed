import { assert, assertEquals, assertRejects } from "@std/assert";
import { isAPIError } from "better-auth/api";
import { bearer } from "better-auth/plugins";
import { expectStatus, testAuth } from "../support/better_auth.ts";

const INVITE = "organization/invite-member";
const ACCEPT = "organization/accept-invitation";
const CHANGE = "organization/update-member-role";
const REMOVE = "organization/remove-member";

for (const generateId of [undefined, "uuid", "serial"]) {
  testAuth(
    `an invitation is judged when sent and accepted, with ${generateId ?? "text"} ids`,
    async (w) => {
      const { organizationId, teamId } = w;
      const [boss, hr] = [await w.join("boss", "admin"), await w.join("hr", "recruiter")];
      const recruit = await w.person("recruit");
      const invite = (by, more) =>
        by.send(INVITE, { organizationId, email: recruit.email, role: "member", ...more });
      await expectStatus(403, invite(boss, { role: ["member", "accountant"] }));
      await expectStatus(403, invite(boss, { role: "stranger" }));
      await expectStatus(403, invite(hr, { teamId }));
      const { id: invitationId } = await expectStatus(200, invite(boss, { role: "admin", teamId }));
      await expectStatus(403, invite(hr, { resend: true }));
      await expectStatus(200, invite(boss, { resend: true }));

      await expectStatus(403, hr.send(ACCEPT, { invitationId }));
      await w.edit("member", boss.memberId, { role: "recruiter" });
      await expectStatus(403, recruit.send(ACCEPT, { invitationId }));
      await w.edit("member", boss.memberId, { role: "admin" });
      await w.edit("user", boss.id, { banned: true });
      await expectStatus(403, recruit.send(ACCEPT, { invitationId }));
      await w.edit("user", boss.id, { banned: false });
      await expectStatus(200, recruit.send(ACCEPT, { invitationId }));
      await expectStatus(400, recruit.send(ACCEPT, { invitationId }));
      await expectStatus(200, recruit.send("organization/leave", { organizationId }));
      assertEquals(await w.history(), [
        ...["owner add org", "owner add membership", "owner add team", "owner add seat"],
        ...["app add membership", "app add membership"],
        ...["boss deny membership", "boss deny membership", "hr deny seat", "boss invite org"],
        ...["hr deny membership", "boss invite org", "recruit deny org", "recruit deny org"],
        ...["recruit add membership", "recruit add seat", "recruit accept-invitation org"],
        ...["recruit delete membership", "recruit delete seat"],
      ]);
    },
    { generateId },
  );
}

testAuth("an invitation can be cancelled by whoever may invite, or rejected", async (w) => {
  const [member, recruit] = [await w.join("member", "member"), await w.person("recruit")];
  const invite = async () => ({
    invitationId: (await w.owner.send(INVITE, { email: recruit.email, role: "member" })).body.id,
  });
  const first = await invite();
  await expectStatus(403, member.send("organization/cancel-invitation", first));
  await expectStatus(200, w.owner.send("organization/cancel-invitation", first));
  await expectStatus(200, recruit.send("organization/reject-invitation", await invite()));
  assertEquals((await w.history()).slice(-4), [
    ...["member deny membership", "owner cancel-invitation org"],
    ...["owner invite org", "recruit reject-invitation org"],
  ]);
});

testAuth(
  "a change of role is giving, over HTTP, with a bearer token and through auth.api",
  async (w) => {
    const { organizationId } = w;
    const [boss, { memberId, id }] = [await w.join("boss", "admin"), await w.join("m", "member")];
    const body = { organizationId, memberId, role: "member, accountant" };
    const refusal = await expectStatus(403, boss.send(CHANGE, body));
    assertEquals([refusal.code, refusal.field], ["PERMISSION_DENIED", "role"]);
    const withToken = w.sender({ authorization: `Bearer ${boss.token}` });
    await expectStatus(403, withToken(CHANGE, body));
    const error = await assertRejects(() =>
      w.auth.api.updateMemberRole({ body, headers: boss.headers })
    );
    assert(isAPIError(error));
    assertEquals(error.getResponse().status, 403);
    await expectStatus(401, w.sender({})(CHANGE, body));
    await expectStatus(400, boss.send(CHANGE, { ...body, memberId: [memberId] }));
    await expectStatus(200, withToken(CHANGE, { ...body, role: "admin" }));
    assert(await w.authz.for({ id }).can("org.change", { id: organizationId }));
    assertEquals((await w.history()).at(-1), "boss change membership");

    const added = { organizationId, userId: (await w.person("new")).id, role: "accountant" };
    await assertRejects(() => w.auth.api.addMember({ body: added, headers: boss.headers }));
    await assertRejects(() => w.auth.api.addMember({ body: added, headers: {} }));
    assertEquals((await w.all("member")).length, 3);
  },
  { plugins: [bearer()] },
);

testAuth("leaving and removal take the stored grants in that organisation", async (w) => {
  const { organizationId, on, authz, owner } = w;
  const boss = await w.join("boss", "admin");
  const [one, two] = [await w.join("one", "member"), await w.join("two", "member")];
  const other = (await owner.send("organization/create", { name: "B", slug: "b" })).body.id;
  for (const { id: user } of [one, two]) {
    await authz.grant({ to: { user }, roles: ["accountant"], on });
    await authz.grant({ to: { user }, roles: ["teammate"], on: { team: w.teamId } });
    await authz.grant({ to: { user }, roles: ["guest"], on: { org: other } });
  }
  const removal = { organizationId, memberIdOrEmail: two.email.toUpperCase() };
  await expectStatus(403, boss.send(REMOVE, removal));
  await expectStatus(403, one.send(REMOVE, { organizationId, memberIdOrEmail: boss.memberId }));
  await expectStatus(200, one.send("organization/leave", { organizationId }));
  w.hooks.afterRemoveMember = () => Promise.reject(new Error("The app's own hook failed"));
  await assertRejects(() => w.auth.api.removeMember({ body: removal, headers: owner.headers }));
  for (const { id: user } of [one, two]) {
    assertEquals((await authz.grants({ user })).items.map(({ on }) => on), [{ org: other }]);
  }
  const history = await w.history();
  assert(history.includes("one delete membership") && history.includes("owner delete membership"));
});

testAuth("an outsider cannot tell who is a member from a refusal", async (w) => {
  const outsider = await w.person("outsider");
  const remove = (memberIdOrEmail) =>
    expectStatus(403, outsider.send(REMOVE, { organizationId: w.organizationId, memberIdOrEmail }));
  assertEquals(await remove(w.owner.email), await remove("nobody@example.com"));
});

testAuth("the last owner stays, even if two remove or demote each other at once", async (w) => {
  const { organizationId, owner } = w;
  await expectStatus(409, owner.send("organization/leave", { organizationId }));
  await expectStatus(409, owner.send(CHANGE, { memberId: owner.memberId, role: "admin" }));
  assertEquals((await w.history()).at(-1), "owner deny membership");
  const second = await w.join("second", "owner", { teamId: w.teamId });
  const owners = async () => (await w.all("member")).filter(({ role }) => role === "owner");

  /** Holds each of two calls until both have come this far. */
  function meeting() {
    const { promise, resolve } = Promise.withResolvers();
    let count = 0;
    return () => (++count === 2 && resolve(), promise);
  }
  for (const [hook, path] of [["UpdateMemberRole", CHANGE], ["RemoveMember", REMOVE]]) {
    w.hooks[`before${hook}`] = meeting();
    w.hooks[`after${hook}`] = meeting();
    const answers = await Promise.all(
      [[owner, second], [second, owner]].map(([by, { memberId }]) =>
        by.send(path, { organizationId, memberId, memberIdOrEmail: memberId, role: "admin" })
      ),
    );
    const refused = answers.filter(({ status }) => status === 409).length;
    assert(refused > 0);
    assertEquals((await owners()).length, refused);
    assertEquals((await w.all("teamMember")).length, (await w.all("member")).length);
    for (const { memberId } of [owner, second]) await w.edit("member", memberId, { role: "owner" });
  }
});

testAuth("an invitation whose inviter was demoted is good again once it is resent", async (w) => {
  const { owner, organizationId } = w;
  const [admin, recruit] = [await w.join("admin", "admin"), await w.person("recruit")];
  const body = { organizationId, email: recruit.email, role: "admin" };
  const { id } = await expectStatus(200, admin.send("organization/invite-member", body));
  await w.edit("member", admin.memberId, { role: "member" });
  const accept = () => recruit.send("organization/accept-invitation", { invitationId: id });
  assertEquals((await expectStatus(403, accept())).message.includes("ask for a new one"), true);
  await expectStatus(200, owner.send("organization/invite-member", { ...body, resend: true }));
  await expectStatus(200, accept());
  const { journal } = w.authz;
  const { entries } = await journal.query({ resource: "org" });
  const object = () => "Acme";
  assertEquals(entries.slice(0, 3).map((entry) => journal.describe(entry, { object })), [
    "recruit accepted the invitation of recruit@example.com to org “Acme” with the role Admin.",
    "owner invited recruit@example.com to org “Acme” with the role Admin.",
    "recruit could not join org “Acme”, since whoever invited them may no longer give that role.",
  ]);
});
