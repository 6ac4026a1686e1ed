/**
 * The admin console, and the parts of it that an app can put in its own pages.
 *
 * @module
 */
export { adminConsole } from "./console.tsx";
export type { AdminConsoleOptions, LayoutProps, TenantOptions } from "./options.ts";
export {
  type AdminParts,
  adminParts,
  type AdminPartsOptions,
  type PartOptions,
} from "./parts/admin_parts.ts";
export type { Part } from "./parts/part.tsx";
export type { Person } from "./people.ts";
