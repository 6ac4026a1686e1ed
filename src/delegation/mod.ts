/** Who may give what: nobody hands out, or takes away, more than they hold. */
export { canGrant } from "./can_grant.ts";
export { judgeRow } from "./row_changes.ts";
export { supervisorFor } from "./supervisor.ts";
