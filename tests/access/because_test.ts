import { assertEquals, assertRejects } from "@std/assert";
import { Hono } from "hono";
import {
  allOf,
  anyOf,
  because,
  createAuthz,
  createGuard,
  definePolicy,
  memoryRows,
  not,
  parent,
  resource,
  where,
} from "@postern/authz";

const policy = definePolicy({
  resources: { org: resource(), report: resource({ parents: { org: "orgId" } }) },
  baseline: { signedIn: ["org.view", "report.view", "report.add", "report.change"] },
}).rules({
  "org.view": because(
    "plan",
    allOf(where({ paid: true }), because("trial", where({ ended: false }))),
  ),
  "report.view": allOf(where({ archived: false }), parent("org", "org.view")),
  "report.add": anyOf(because("quota", ({ pages }) => pages < 10), where({ free: true })),
  "report.change": not(because("locked", where({ locked: true }))),
  "report.delete": because("never", where({ id: 0 })),
});
const org = [[false, false], [true, true], [true, false]].map(([paid, ended], id) => ({
  id,
  paid,
  ended,
}));
const report = [0, 1, 2].map((id) => ({ id, orgId: id, archived: false }));
const authz = createAuthz({ policy, rows: memoryRows({ org, report }) });
const access = authz.for({ id: "reader" });

Deno.test("a refusal names the innermost part that refused, and only that", async () => {
  const cases = [
    ["report.view", report[0], "plan"],
    ["report.view", report[1], "trial"],
    ["report.view", report[2], undefined],
    ["report.view", { ...report[0], archived: true }, undefined],
    ["report.add", { pages: 20 }, "quota"],
    ["report.add", { pages: 20, free: true }, undefined],
    ["report.change", { locked: true }, "locked"],
    ["report.delete", report[2], undefined],
  ];
  for (const [permission, object, name] of cases) {
    assertEquals((await access.explain(permission, object)).because, name, JSON.stringify(object));
  }
  const denied = await assertRejects(() =>
    access.assertUpdate("report", report[2], { locked: true })
  );
  assertEquals((await denied.getResponse().json()).because, "locked");
});

Deno.test("the guard's 403 has the name, and a list is the same with it", async () => {
  const guard = createGuard({ authz, user: () => access.user });
  const app = new Hono().get("/:id", guard.require(["report.view", "id"]), (c) => c.body(null));
  assertEquals(await (await app.request("/0")).json(), {
    error: "forbidden",
    permission: "report.view",
    because: "plan",
  });
  assertEquals({ ...await access.condition("report.change") }, not(where({ locked: true })));
});
