import { assertEquals } from "@std/assert";
import { createAuthz, memoryStore, PermissionDenied } from "@postern/authz";
import { conformance, policyWith, rowsOf } from "../support/fixtures.ts";

const USERS = {
  anonymous: null,
  regular: { id: 1 },
  inactive: { id: 1, active: false },
  superuser: { id: 1, superuser: true },
  inactiveSuperuser: { id: 1, superuser: true, active: false },
};

for (const mode of ["sync", "async"]) {
  Deno.test(`all 640 of djem's decisions hold with ${mode} callbacks`, async () => {
    const rows = rowsOf(await conformance("decisions"));
    assertEquals(rows.length, 640);
    for (const row of rows) {
      const calls = [];
      const pair = {};
      for (const half of ["user", "group"]) {
        const behaviour = row[`${half}Method`];
        const callback = () => {
          calls.push(half);
          if (behaviour === "raises") throw new PermissionDenied();
          return behaviour === "true";
        };
        if (behaviour === "absent") continue;
        pair[half] = mode === "sync" ? callback : () => Promise.resolve().then(callback);
      }
      const rules = Object.keys(pair).length ? { "product.sell": pair } : {};
      const policy = policyWith(rules, { universalRules: row.universalRules });
      const authz = createAuthz({ policy, store: memoryStore() });
      await authz.groups.create({ id: "staff", name: "Staff" });
      await authz.groups.addMember("staff", 1);
      if (row.modelPermission !== "none") {
        const to = row.modelPermission === "direct" ? { user: 1 } : { group: "staff" };
        await authz.grant({ to, permissions: ["product.sell"] });
      }
      const fresh = () => authz.for(USERS[row.user]);
      const product = { id: 7 };
      const listed = async (through) =>
        (await fresh().permissions("product", product, { through })).includes("product.sell");

      assertEquals({
        onType: await fresh().can("product.sell"),
        onObject: await fresh().can("product.sell", product),
        calls: [...calls],
        all: await listed(undefined),
        user: await listed("user"),
        group: await listed("group"),
      }, {
        onType: row.hasPerm,
        onObject: row.hasPermOnObject,
        calls: row.calls,
        all: row.inAllPermissions,
        // djem can list a permission that its check denies; Postern never does.
        user: row.inUserPermissions && row.hasPermOnObject,
        group: row.inGroupPermissions && row.hasPermOnObject,
      }, JSON.stringify(row));
    }
  });
}
