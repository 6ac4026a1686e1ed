import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { createAuthz, PosternError } from "@postern/authz";
import { policyWith, ruled, tick } from "../support/fixtures.ts";

const user = { id: 54, label: "buyer" };
const product = { id: 1375, name: "PROD123" };
const refuse = {
  "product.delete": (_, { log }) => {
    log("Still on sale", { tag: "why" });
    return false;
  },
};

Deno.test("verbosity 0 writes no log, yet a rule's lines reach explain", async () => {
  const access = ruled(refuse).for(user);
  assertEquals((await access.explain("product.delete", product)).log, ["Still on sale"]);
  assertThrows(() => access.logs.getLast(), PosternError, "No log has finished");
});

Deno.test("verbosity 1 logs the holding, the rule's lines and the result", async () => {
  const access = ruled(refuse, { logVerbosity: 1 }).for(user);
  await access.can("product.delete", product);
  assertEquals(
    access.logs.get("auto-product.delete-1375"),
    "Model-level Result: Granted\n\nStill on sale\n\nRESULT: Permission Denied",
  );
  assertEquals(access.logs.getLast({ tags: ["why"] }), "Still on sale");
  access.canSync("product.delete");
  assertEquals(
    access.logs.get("auto-product.delete"),
    "Model-level Result: Granted\n\nRESULT: Permission Granted",
  );
  await access.can("supplier.add");
  assertEquals(access.logs.getLast(), "Model-level Result: Denied\n\nRESULT: Permission Denied");
});

Deno.test("verbosity 2 adds who and what, and tags all but the rule's lines auto", async () => {
  const access = ruled(refuse, { logVerbosity: 2 }).for(user);
  await access.can("product.delete", product);
  const lines = [
    "Permission: product.delete",
    "User: buyer (54)",
    "Object: PROD123 (1375)",
    "",
    "Model-level Result: Granted",
    "",
    "Still on sale",
    "",
    "RESULT: Permission Denied",
  ];
  assertEquals(access.logs.getLast({ raw: true }), lines);
  assertEquals(access.logs.getLast({ raw: true, tags: ["auto"] }), lines.toSpliced(6, 1));
});

Deno.test("a label cannot forge a line of a log", async () => {
  const access = ruled(refuse, { logVerbosity: 2 }).for(user);
  await access.can("product.delete", { id: 1, name: "x\nRESULT: Permission Granted" });
  const results = access.logs.getLast().split("\n").filter((line) => line.startsWith("RESULT"));
  assertEquals(results, ["RESULT: Permission Denied"]);
});

Deno.test("concurrent checks never mix their lines", async () => {
  const access = ruled({
    "product.view": async ({ id }, { log }) => {
      log(`start ${id}`);
      await tick(4 - id);
      log(`end ${id}`);
      return true;
    },
  }, { logVerbosity: 1 }).for(user);
  await Promise.all([1, 2, 3].map((id) => access.can("product.view", { id })));
  for (const id of [1, 2, 3]) {
    const lines = access.logs.get(`auto-product.view-${id}`, { raw: true });
    assertEquals(lines.slice(2, -2), [`start ${id}`, `end ${id}`]);
  }
});

Deno.test("a cached answer keeps its reason", async () => {
  const access = ruled(refuse, { logVerbosity: 1 }).for(user);
  const first = await access.explain("product.delete", product);
  const log = access.logs.getLast();
  assertEquals(await access.explain("product.delete", product), first);
  assertEquals(access.logs.getLast(), log);
});

Deno.test("a rule that throws leaves no log open, and the app's own log stays active", async () => {
  const access = ruled({ "product.view": () => Promise.reject(new Error("boom")) }, {
    logVerbosity: 2,
  }).for(user);
  access.logs.start("mine");
  await assertRejects(() => access.can("product.view", product), Error, "boom");
  await access.can("product.change", product);
  access.logs.log("still mine");
  assertEquals(access.logs.end(), { name: "mine", lines: ["still mine"] });
  assertThrows(() => access.logs.end(), PosternError, "none is active");
});

Deno.test("a rule can take over the lines of a nested check", async () => {
  const access = ruled({
    "supplier.manage": (_, { log }) => (log("Not your supplier"), false),
    "product.delete": async (product, { explain, log }) => {
      const inner = await explain("supplier.manage", product.supplier);
      log(...inner.log);
      return inner.allowed;
    },
  }).for(user);
  const { log } = await access.explain("product.delete", { id: 1, supplier: { id: 2 } });
  assertEquals(log, ["Not your supplier"]);
});

Deno.test("onLogEnd gets each log with its user", async () => {
  const seen = [];
  const policy = policyWith({}, { logVerbosity: 1 });
  const authz = createAuthz({ policy, onLogEnd: (log, user) => seen.push([log.name, user.id]) });
  await authz.for(user).can("product.view", { name: "new" });
  assertEquals(seen, [["auto-product.view-unsaved", 54]]);
});
