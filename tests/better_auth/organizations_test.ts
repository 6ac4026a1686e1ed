import { assert, assertEquals } from "@std/assert";
import { expectStatus, testAuth } from "../support/better_auth.ts";

testAuth(
  "changing and deleting an organisation ask the policy, and its grants go with it",
  async (w) => {
    const { organizationId, owner, authz } = w;
    const boss = await w.join("boss", "admin");
    const update = (by, data) => by.send("organization/update", { organizationId, data });
    await expectStatus(403, update(boss, { metadata: { plan: "gold" } }));
    await expectStatus(200, update(owner, { metadata: { plan: "gold" } }));
    const renamed = await expectStatus(200, update(boss, { name: "Acme Ltd" }));
    assertEquals([renamed.name, renamed.metadata], ["Acme Ltd", undefined]);
    assertEquals((await w.history()).at(-1), "boss change org");

    await authz.grant({ to: { user: "auditor" }, roles: ["guest"], on: w.on });
    await authz.grant({ to: { user: "auditor" }, roles: ["teammate"], on: { team: w.teamId } });
    await expectStatus(403, boss.send("organization/delete", { organizationId }));
    await expectStatus(200, owner.send("organization/delete", { organizationId }));
    assertEquals((await authz.grants({ user: "auditor" })).items, []);
    const history = await w.history();
    for (const name of ["org", "membership", "seat"]) {
      assert(
        history.includes(`owner delete ${name}`),
      );
    }
  },
);

testAuth("a seat on a team is giving, and a team's grants go with it", async (w) => {
  const { organizationId, authz } = w;
  const [boss, hr] = [await w.join("boss", "admin"), await w.join("hr", "recruiter")];
  const send = (by, path, body) => by.send(`organization/${path}`, { organizationId, ...body });
  await expectStatus(403, send(hr, "create-team", { name: "Sales" }));
  const { id: teamId } = await expectStatus(200, send(boss, "create-team", { name: "Sales" }));
  const seat = { teamId, userId: hr.id };
  const rename = { teamId, data: { organizationId, name: "Trade" } };
  await expectStatus(403, send(hr, "add-team-member", seat));
  await expectStatus(403, send(hr, "update-team", rename));
  await expectStatus(200, send(boss, "add-team-member", seat));
  await expectStatus(200, send(hr, "update-team", rename));
  assertEquals((await hr.send(`organization/list-team-members?teamId=${teamId}`)).body.length, 1);
  await expectStatus(403, send(hr, "remove-team-member", seat));
  await expectStatus(200, send(boss, "remove-team-member", seat));
  await authz.grant({ to: { user: hr.id }, roles: ["teammate"], on: { team: teamId } });
  await expectStatus(403, send(hr, "remove-team", { teamId }));
  await w.auth.api.removeTeam({ body: { organizationId, teamId } });
  assertEquals((await authz.grants({ user: hr.id })).items, []);
  assertEquals(
    (await w.history()).filter((line) => /(add|change|delete) (team|seat)/.test(line)).slice(2),
    [
      ...[
        "boss add team",
        "boss add seat",
        "hr change team",
        "boss delete seat",
        "app delete team",
      ],
    ],
  );
});

testAuth("reads show only what the policy does", async (w) => {
  const { organizationId, owner, teamId } = w;
  const [guest, none] = [await w.join("guest", "guest"), await w.join("none", "stranger")];
  await owner.send("organization/update", { data: { metadata: { plan: "gold" } } });
  await owner.send("organization/invite-member", { email: "new@example.com", role: "member" });
  const get = (by, path, more = "") =>
    by.send(`organization/${path}?organizationId=${organizationId}${more}`);
  const outline = async (by) => {
    const full = await expectStatus(200, get(by, "get-full-organization"));
    return [full.members.length, full.teams.length, full.invitations.length, "metadata" in full];
  };
  assertEquals([await outline(owner), await outline(guest)], [[3, 1, 1, true], [1, 0, 0, false]]);
  const { members, total } = await expectStatus(200, get(guest, "list-members"));
  assertEquals([members.map(({ userId }) => userId), total], [[guest.id], 1]);
  const filter = "&filterField=role&filterValue=owner";
  await expectStatus(403, get(guest, "list-members", filter));
  assertEquals((await get(owner, "list-members", filter)).body.total, 1);
  assertEquals((await get(guest, "list-teams")).body, []);
  await expectStatus(403, get(guest, "list-invitations"));
  assertEquals((await get(owner, "list-invitations")).body.length, 1);
  await expectStatus(403, get(guest, "get-active-member-role", `&userId=${owner.id}`));
  assertEquals((await get(guest, "get-active-member-role")).body, { role: "guest" });
  await expectStatus(403, get(none, "get-organization"));
  assertEquals((await none.send("organization/list")).body, []);

  const active = await guest.send("organization/set-active", { organizationId });
  assert(active.cookie && active.body.name === "Acme" && !("metadata" in active.body));
  assertEquals((await guest.send("organization/get-active-member")).body.role, "guest");
  assertEquals((await owner.send("organization/set-active-team", { teamId })).body.id, teamId);
  assertEquals((await owner.send("organization/list-user-teams")).body.length, 1);
});
