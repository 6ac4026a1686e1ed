import { assertEquals, assertRejects } from "@std/assert";
import {
  createAuthz,
  definePolicy,
  hasRole,
  parent,
  PermissionDenied,
  resource,
  userType,
  where,
} from "@postern/authz";

const user = userType({ roles: (user) => user.roles, scopes: (user) => user.scopes });
const as = (authz, roles, more = {}) =>
  authz.for({ id: "member", roles: roles.map(([role, on]) => ({ role, on })), ...more });
const refusal = (write) => assertRejects(write, PermissionDenied);

Deno.test("a restricted field takes its permission beneath each parent", async () => {
  const authz = createAuthz({
    policy: definePolicy({
      user,
      resources: {
        org: resource(),
        team: resource({ parents: { org: "orgId" } }),
        queue: resource({ parents: { org: "orgId" } }),
        ticket: resource({ parents: { org: "orgId", team: "teamId", queue: "queueId" } })
          .actions("triage").restrict({ priority: { change: "triage" } }),
      },
      roles: { customer: ["ticket.add", "ticket.change"], owner: ["customer", "ticket.triage"] },
    }),
    loadMany: {
      team: () => [{ id: "a1", orgId: "A" }, { id: "b1", orgId: "B" }],
      queue: () => [{ id: "a2", orgId: "A" }],
    },
  });
  const customer = as(authz, [["customer", { org: "A" }], ["owner", { org: "B" }]]);
  const across = { orgId: "A", teamId: "b1" };
  const { field, permission } = await refusal(() =>
    customer.assertCreate("ticket", { ...across, priority: 1 })
  );
  assertEquals([field, permission], ["priority", "ticket.triage"]);
  const stored = { id: 1, ...across, priority: 3 };
  assertEquals(await customer.canUpdate("ticket", stored, { priority: 1 }), false);
  assertEquals(await customer.canUpdate("ticket", stored, { priority: 3, title: "Help" }), true);
  for (const ticket of [across, stored]) {
    assertEquals(await customer.lockedFields("ticket", ticket), ["priority"]);
  }
  assertEquals(await customer.canCreate("ticket", { orgId: "B", teamId: "b1", priority: 1 }), true);

  const lead = as(authz, [["owner", { team: "a1" }]]);
  const own = { orgId: "A", teamId: "a1" };
  assertEquals(await lead.canCreate("ticket", { ...own, priority: 1 }), true);
  const queued = { id: 2, ...own, queueId: "a2", priority: 3 };
  assertEquals(await lead.canUpdate("ticket", queued, { priority: 1 }), true);
});

function tracker({ project = (one) => one, task = (one) => one, rules = {} }) {
  return createAuthz({
    policy: definePolicy({
      user,
      resources: {
        org: resource(),
        project: project(resource({ parents: { org: "orgId" } }).actions("budget")),
        task: task(resource({ parents: { project: "projectId" } }).actions("cost", "rate")),
      },
      roles: {
        member: ["project.add", "project.change", "project.delete", "task.rate"],
        owner: ["member", "project.budget", "task.cost"],
      },
    }).rules(rules),
    loadMany: { org: () => [1, 2].map((id) => ({ id, founder: id === 2 ? "member" : "other" })) },
  });
}

Deno.test("a move is refused if it would open a restricted field, on the object or beneath it", async () => {
  const rate = (task) => task.restrict({ rate: { view: "rate" } });
  const founded = parent("project", parent("org", where({ founder: (user) => user.id })));
  for (
    const [setUp, permission] of [
      [{ project: (one) => one.restrict({ budget: { view: "budget" } }) }, "project.budget"],
      [{ project: (one) => one.restrict({ budget: { change: "budget" } }) }, "project.budget"],
      [{ task: (one) => one.restrict({ cost: { view: "cost" } }) }, "task.cost"],
      [{ task: rate, rules: { "task.rate": hasRole("owner") } }, "task.rate"],
      [{ task: rate, rules: { "task.rate": parent("project", "project.budget") } }, "task.rate"],
      [{ task: rate, rules: { "task.rate": founded } }, "task.rate"],
    ]
  ) {
    const authz = tracker(setUp);
    const roles = [["member", { org: 1 }], ["owner", { org: 2 }]];
    const project = { id: 1, orgId: 1, budget: 5 };
    for (const more of [{}, { scopes: ["member"] }]) {
      const error = await refusal(() =>
        as(authz, roles, more).assertUpdate("project", project, { orgId: 2 }, { handOver: true })
      );
      assertEquals([error.field, error.permission], ["orgId", permission]);
    }
    assertEquals(
      await as(authz, roles).canUpdate("project", { id: 1, orgId: 2 }, { orgId: 1 }),
      true,
    );
    const peer = as(authz, [["member", { org: 1 }], ["member", { org: 3 }]]);
    assertEquals(await peer.canUpdate("project", project, { orgId: 3 }), true);
  }
});

/** Folder 1 is in the organisation, and each further one in the one before. */
function drive(count) {
  const folders = Array.from({ length: count }, (_, at) => ({
    id: at + 1,
    orgId: at === 0 ? 1 : null,
    parentId: at || null,
  }));
  const authz = createAuthz({
    policy: definePolicy({
      user,
      resources: {
        org: resource(),
        folder: resource({ parents: { org: "orgId", folder: "parentId" } }),
        doc: resource({ parents: { folder: "folderId" } }),
      },
      roles: { editor: ["folder.add", "folder.change", "folder.delete", "doc.add"] },
    }),
    loadMany: {
      folder: (ids) => folders.filter(({ id }) => ids.includes(id)).map((row) => ({ ...row })),
    },
  });
  const editor = as(authz, [["editor", { org: 1 }]]);
  return { folders, editor, users: [editor, authz.for({ id: "root", superuser: true })] };
}

Deno.test("nobody puts a folder inside itself", async () => {
  const { folders, users, editor } = drive(4);
  for (const access of users) {
    for (const parentId of [2, 3, 4, "4", [1, 4]]) {
      const { field, reason } = await refusal(() =>
        access.assertUpdate("folder", folders[1], { parentId })
      );
      assertEquals([field, reason.includes("inside itself")], ["parentId", true]);
    }
    assertEquals(await access.canCreate("folder", { id: 9, orgId: 1, parentId: 9 }), false);
    assertEquals(await access.canUpdate("folder", folders[3], { parentId: 1 }), true);
  }
  folders[3].parentId = 1;
  folders[2].parentId = 4;
  assertEquals(await editor.canUpdate("folder", folders[3], { parentId: 3 }), false);
});

Deno.test("nobody makes a chain of parents that is past the limit", async () => {
  const { folders, users } = drive(64);
  for (const access of users) {
    assertEquals(await access.canCreate("folder", { parentId: 63 }), true);
    for (
      const write of [
        () => access.assertCreate("folder", { parentId: 64 }),
        () => access.assertCreate("doc", { folderId: 64 }),
        () => access.assertUpdate("folder", { ...folders[1], id: 99 }, { parentId: 64 }),
      ]
    ) assertEquals((await refusal(write)).reason.includes("limit of 64"), true);
  }
});

Deno.test("a parent is not dropped if only its tenant keeps a restricted field closed", async () => {
  for (const fee of [{ change: "bill" }, { view: "bill" }]) {
    const authz = createAuthz({
      policy: definePolicy({
        user,
        resources: {
          org: resource(),
          clinic: resource({ parents: { org: "orgId" } }),
          referral: resource({ parents: { org: "orgId", clinic: "clinicIds" } })
            .actions("bill").restrict({ fee }),
        },
        roles: {
          vet: ["referral.add", "referral.change", "referral.delete"],
          boss: ["vet", "referral.bill"],
        },
      }),
      loadMany: { clinic: () => [10, 20, 21].map((id) => ({ id, orgId: Math.floor(id / 10) })) },
    });
    const roles = [["vet", { org: 1 }], ["boss", { org: 2 }]];
    const [shared, listed] = [{ orgId: 1, clinicIds: [20] }, { orgId: null, clinicIds: [10, 20] }]
      .map((parents) => ({ id: 1, fee: 5, ...parents }));
    const boss = as(authz, [["boss", { org: 1 }], ["boss", { org: 2 }]]);
    const drops = [[shared, { orgId: null }], [shared, { orgId: 2 }], [listed, {
      clinicIds: [20],
    }]];
    for (const [row, changes] of drops) {
      for (const more of [{}, { scopes: ["vet"] }]) {
        const access = as(authz, roles, more);
        const { permission } = await refusal(() => access.assertUpdate("referral", row, changes));
        assertEquals(permission, "referral.bill");
      }
      assertEquals(await boss.canUpdate("referral", row, changes), true);
    }
    for (const clinicIds of [[], [21]]) {
      assertEquals(await as(authz, roles).canUpdate("referral", shared, { clinicIds }), true);
    }
  }
});
