import { createInventory, type Inventory, type Storage } from "../inventory.ts";
import { findUser, USERS } from "./users.ts";

const HOUR = 3_600_000;
const admin = { by: findUser("admin")! };

/** Id, name, parent, type, and members as "user" or "user role". */
const GROUPS: readonly (readonly [string, string, string | null, string, ...string[]])[] = [
  ["acme", "Acme Outdoor", null, "company", "admin", "auditor"],
  ["operations", "Operations", "acme", "division", "manager lead"],
  ["purchasing", "Purchasing", "operations", "team", "buyer"],
  ["warehouse", "Warehouse", "operations", "team", "leaver"],
  ["sales", "Sales", "acme", "division", "sales-lead lead"],
  ["sales-north", "North", "sales", "team", "seller"],
  ["sales-south", "South", "sales", "team"],
  ["globex", "Globex Trading", null, "company", "partner"],
];

const GOODS = ["rope", "carabiner", "harness", "helmet", "tent", "stove", "lantern", "compass"];

async function addOrganisation({ authz }: Inventory): Promise<void> {
  const { groups, catalogue, profiles } = authz;
  for (const label of ["Company", "Division", "Team"]) {
    await catalogue.types.add({ label, ...admin });
  }
  for (const label of ["Lead", "Trainee"]) await catalogue.roles.add({ label, ...admin });
  await catalogue.entities.add({ label: "Europe", ...admin });
  for (const { id, label } of USERS) {
    await profiles.set(id, { name: label, email: `${id}@example.com`, ...admin });
  }
  for (const [id, name, parent, type, ...members] of GROUPS) {
    await groups.create({
      id,
      name,
      parent,
      type,
      entities: type === "division" ? ["europe"] : [],
      ...admin,
    });
    for (const [user, ...roles] of members.map((member) => member.split(" "))) {
      await groups.addMember(id, user!, { roles, ...admin });
    }
  }
  const expiresAt = new Date(Date.now() + 30 * 24 * HOUR);
  await groups.addMember("sales-south", "seller", { roles: ["trainee"], expiresAt, ...admin });
  await authz.grantMany([
    {
      to: { group: "operations", role: "lead" },
      permissions: ["product.add", "product.change", "product.delete", "supplier.manage"],
    },
    { to: { group: "purchasing" }, permissions: ["product.add"] },
    { to: { group: "sales" }, permissions: ["product.sell"] },
    { to: { group: "sales", reach: "downstream" }, permissions: ["product.sell"] },
    { to: { user: "auditor" }, permissions: ["postern_journal.view", "postern_why.view"] },
    {
      to: { user: "sales-lead" },
      object: "sales",
      permissions: [
        "postern_group.view",
        "postern_group.add",
        "postern_group.change",
        "postern_group.delete",
      ],
    },
    {
      to: { user: "sales-lead" },
      object: "sales",
      permissions: [
        "postern_member.view",
        "postern_member.add",
        "postern_member.change",
        "postern_member.delete",
      ],
    },
    {
      to: { user: "sales-lead" },
      object: "sales",
      permissions: ["postern_grant.view", "postern_grant.add", "postern_grant.delete"],
    },
  ], admin);
}

async function addStock({ authz, products, suppliers }: Inventory): Promise<void> {
  const [manager, buyer] = [findUser("manager")!, findUser("buyer")!];
  const supply = async (name: string, tenant: string) =>
    (await suppliers.create({ name, tenant }, admin)).id;
  const own = [await supply("Harbour Ropeworks", "acme"), await supply("Summit Metals", "acme")];
  for (const [line, range] of ["Climbing", "Alpine", "Trail"].entries()) {
    for (const [index, good] of GOODS.entries()) {
      const [retired, draft] = [index === 7, index === 6];
      const { id } = await products.create({
        name: `${range} ${good}`,
        tenant: "acme",
        supplierId: own[index % 2]!,
        stock: retired ? line : 12 + index * 3,
        active: !retired,
        published: !draft,
      }, { by: draft ? buyer : manager });
      if (draft) {
        await authz.assign({
          resource: "product",
          object: id,
          group: "purchasing",
          owner: buyer.id,
          by: buyer,
        });
      }
      if (index === 0) {
        await products.update(id, { description: "Dry-treated, 60 m." }, { by: manager });
      }
    }
  }
  const supplierId = await supply("Delta Freight", "globex");
  await products.create({ name: "Cargo net", tenant: "globex", supplierId, published: true }, {
    by: findUser("partner")!,
  });
}

/** Fills an empty storage, on a clock that spreads the journal over the last weeks. */
export async function addSampleData(storage: Storage): Promise<void> {
  const start = Date.now();
  let hoursAgo = 60 * 24;
  const inventory = createInventory(storage, () => start - (hoursAgo *= 0.97) * HOUR);
  if (await inventory.products.count() > 0) return;
  await addOrganisation(inventory);
  await addStock(inventory);
}
