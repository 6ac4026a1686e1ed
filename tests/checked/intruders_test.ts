// Ordinary writes that must open no other tenant's rows, and leave no former member inside.
import { assertEquals, assertRejects } from "@std/assert";
import { eq } from "drizzle-orm";
import { createAuthz, definePolicy, PermissionDenied, resource } from "@postern/authz";
import { checkedDb, drizzleRows } from "@postern/authz/drizzle";
import { openRows, testRows } from "../support/rows.ts";

const LOWER = "aaaaaaaa-0000-4000-8000-00000000000a";
const UPPER = "BBBBBBBB-0000-4000-8000-00000000000B";
const FREE = "cccccccc-0000-4000-8000-00000000000c";

const all = (name) => ["view", "add", "change", "delete"].map((action) => `${name}.${action}`);
const policy = definePolicy({
  tenant: "org",
  resources: {
    org: resource(),
    member: resource({ parents: { org: "orgId" } }),
    team: resource({ parents: { org: "orgId" } }),
    seat: resource({ parents: { team: "teamId" } }),
    deal: resource({ parents: { org: "orgId" } })
      .closed({ when: { secret: true }, except: ["admin"] }),
    share: resource({ parents: { team: "teamId", deal: "dealId" } }),
  },
  roles: {
    teammate: ["team.view"],
    seller: ["deal.view", "deal.change"],
    admin: ["teammate", ...["member", "deal", "share"].flatMap(all)],
    owner: ["admin", "org.delete"],
  },
}).rolesFrom(
  {
    resource: "member",
    user: "userId",
    role: { field: "role" },
    on: "org",
    when: { active: true },
  },
  { resource: "seat", user: "userId", role: "teammate", on: "team" },
  { resource: "share", holders: { role: "teammate", on: "team" }, role: "seller", on: "deal" },
);

function testDeals(name, run) {
  testRows(name, async (place) => {
    const member = (id, orgId, userId, role) => ({ id, orgId, userId, role, active: true });
    const app = await openRows(place, "drizzle", {
      tables: {
        org: { id: "id" },
        member: { id: "id", orgId: "id", userId: "text", role: "text", active: "boolean" },
        team: { id: "id", orgId: "id" },
        seat: { id: "id", teamId: "id", userId: "text" },
        deal: { id: "text", orgId: "id", name: "text", secret: "boolean" },
        share: { id: "id", teamId: "id", dealId: "text" },
      },
      data: {
        org: [{ id: 1 }, { id: 2 }],
        member: [
          member(2, 1, "admin", "admin"),
          member(3, 1, "seller", "seller"),
          member(4, 2, "rival", "admin"),
        ],
        team: [{ id: 1, orgId: 1 }],
        seat: [{ id: 1, teamId: 1, userId: "agent" }],
        deal: [LOWER, UPPER].map((id) => ({ id, orgId: 1, name: "Lease", secret: true })),
      },
    });
    const { db, tables: t } = app;
    const store = await app.openStore();
    const authz = createAuthz({ policy, rows: drizzleRows(db, t), store, journal: {} });
    const as = (id) => checkedDb(db, authz.for({ id }));
    await run({ db, t, authz, as, seen: (id) => as(id).$count(t.deal) });
  }, (kind) => kind === "drizzle");
}

const denied = (query, words) =>
  assertRejects(async () => await query, PermissionDenied).then(({ reason }) =>
    assertEquals(reason.includes(words), true, reason)
  );

testDeals("an id is refused that another row has in another letter case", async (app) => {
  const { t, as, authz, seen } = app;
  const deal = (id) => ({ id, orgId: 2, secret: false });
  const add = (...ids) => as("rival").insert(t.deal).values(ids.map(deal));
  for (const id of [LOWER.toUpperCase(), UPPER.toLowerCase()]) {
    await denied(add(id), "another letter case");
    await denied(add(id).onConflictDoNothing(), "another letter case");
    await denied(authz.for({ id: "rival" }).assertCreate("deal", deal(id)), "another letter case");
  }
  await denied(add(FREE, FREE.toUpperCase()), "another letter case");
  await denied(add(FREE.replace("c", "C")), "mixed letter case");
  await add(FREE.toUpperCase());
  await add(FREE.toUpperCase()).onConflictDoNothing();
  assertEquals(await seen("rival"), 1);
  assertEquals((await authz.journal.query({ within: { org: 1 } })).entries, []);
});

testDeals("a team's share of a closed row is given and used through the handle", async (app) => {
  const { t, as, seen } = app;
  const share = (user) => as(user).insert(t.share).values({ id: 1, teamId: 1, dealId: LOWER });
  await assertRejects(async () => await share("rival"), PermissionDenied);
  await share("admin");
  assertEquals(await seen("agent"), 1);
  const renamed = await as("agent").update(t.deal).set({ name: "Sale" }).returning();
  assertEquals(renamed.map(({ id }) => id), [LOWER]);
});

testDeals("a member whose row stops giving them a role keeps no stored grant", async (app) => {
  const { db, t, as, authz, seen } = app;
  const theirs = eq(t.member.id, 3);
  const set = (db, changes) => db.update(t.member).set(changes).where(theirs);
  const ways = [
    [1, () => set(as("admin"), { role: "admin" }).then(() => set(as("admin"), { role: "seller" }))],
    [0, () => set(as("admin"), { active: false })],
    [0, () => set(as("admin"), { userId: "successor" })],
    [0, () => set(db, { active: false }).then(() => as("admin").delete(t.member).where(theirs))],
  ];
  for (const [left, write] of ways) {
    await set(db, { active: true, userId: "seller" });
    await authz.grant({ to: { user: "seller" }, roles: ["seller"], on: { deal: LOWER } });
    await write();
    assertEquals(await seen("seller"), left, `${write}`);
  }
});

testDeals(
  "a refused role is journalled as the write that was tried, in its tenant",
  async (app) => {
    const { t, as, authz } = app;
    const promotion = as("admin").update(t.member).set({ role: "owner" }).where(eq(t.member.id, 2));
    await assertRejects(async () => await promotion, PermissionDenied);
    const draft = { orgId: 1, userId: "friend", role: "owner", active: true };
    await assertRejects(() => authz.for({ id: "admin" }).assertCreate("member", draft));
    await authz.journal.flush();
    const told = async (org) =>
      (await authz.journal.query({ within: { org } })).entries
        .map(({ action, payload }) => `${action} ${payload.permission}`).sort();
    assertEquals([await told(1), await told(2)], [["deny member.add", "deny member.change"], []]);
  },
);

testDeals("a number in a text column is stored as the id that was checked", async ({ t, as }) => {
  const member = { id: 9, orgId: 1, userId: 5, role: "seller", active: true };
  assertEquals((await as("admin").insert(t.member).values(member).returning())[0].userId, "5");
});
