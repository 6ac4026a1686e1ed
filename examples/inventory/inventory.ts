import {
  type Authz,
  createAuthz,
  createRecords,
  type Records,
  type RecordTable,
  type RowSource,
  type Store,
} from "@postern/authz";
import { ProductFields, SupplierFields } from "./model.ts";
import { policy } from "./policy.ts";

/** Where an inventory keeps its data. */
export interface Storage {
  readonly store: Store;
  /** On SQL: the tables, so that a policy that does not fit them is an error. */
  readonly rows?: RowSource;
  table(name: "products" | "suppliers"): RecordTable;
  migrate(): Promise<void>;
  close(): Promise<void>;
}

const PRODUCTS = {
  schema: ProductFields,
  id: "serial",
  auditable: true,
  versionable: true,
} as const;
const SUPPLIERS = { schema: SupplierFields, id: "serial", auditable: true } as const;

export interface Inventory {
  readonly authz: Authz<typeof policy>;
  readonly products: Records<typeof PRODUCTS>;
  readonly suppliers: Records<typeof SUPPLIERS>;
}

/** It does no I/O, so a Worker can call it for each request. */
export function createInventory({ store, rows, table }: Storage, now?: () => number): Inventory {
  const authz = createAuthz({ policy, rows, store, journal: {}, now });
  return {
    authz,
    products: createRecords({ ...PRODUCTS, table: table("products"), authz, resource: "product" }),
    suppliers: createRecords({
      ...SUPPLIERS,
      table: table("suppliers"),
      authz,
      resource: "supplier",
    }),
  };
}
