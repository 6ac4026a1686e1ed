import * as v from "valibot";
import type { Audited, User } from "@postern/authz";

export interface Staff extends User {
  readonly id: string;
  readonly tenant: string;
  readonly timeZone?: string;
}

const name = v.pipe(v.string(), v.trim(), v.nonEmpty(), v.maxLength(80));

export const SupplierFields = v.object({ name, tenant: v.string() });

/** What people may type. The app adds the tenant. */
export const ProductInput = v.object({
  name,
  supplierId: v.number(),
  stock: v.optional(v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(1_000_000)), 0),
  description: v.optional(v.pipe(v.string(), v.maxLength(2000))),
  restockAt: v.optional(v.date()),
  published: v.optional(v.boolean(), false),
  active: v.optional(v.boolean(), true),
});

export const ProductFields = v.object({ ...ProductInput.entries, tenant: v.string() });

export interface Supplier {
  readonly id: number;
  readonly name: string;
  readonly tenant: string;
}

export interface Product extends Audited {
  readonly id: number;
  readonly name: string;
  readonly tenant: string;
  readonly supplierId: number;
  readonly stock: number;
  readonly description: string | null;
  readonly restockAt: Date | null;
  readonly published: boolean;
  readonly active: boolean;
  readonly version: number;
}
