/**
 * The admin console: groups, grants, the journal, and "why?".
 *
 * @module
 */
export { adminConsole } from "./console.tsx";
export type { AdminConsoleOptions, LayoutProps } from "./options.ts";
