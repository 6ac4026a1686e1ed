/** Who may give what: nobody hands out, or takes away, more than they hold. */
export { canGrant } from "./can_grant.ts";
export { supervisorFor } from "./supervisor.ts";
