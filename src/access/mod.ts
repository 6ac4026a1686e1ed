/** One user's checks, with their explanations, conditions and logs. */
export type { Access, UpdateCheckOptions } from "./access.ts";
export { Checker, type Engine, makerOf } from "./checker.ts";
export { Evaluator, outcomeOf } from "./evaluator.ts";
export { barredFields } from "./fields.ts";
export { type FinishedLog, Logbook } from "./logbook.ts";
export { insideItself } from "./moves.ts";
export { reportOnce } from "./oversights.ts";
export { type AssertObserver, PermissionDenied, type RefusedWrite } from "./permission_denied.ts";
export { mayBeOpen } from "./preload.ts";
export { rolesInRows, teamsOf } from "./rows_of_user.ts";
export { hasAnyRole } from "./closed_beneath.ts";
export { checkTogether } from "./together.ts";
export { twinAmong } from "./twins.ts";
export { UntypedAccess } from "./untyped_access.ts";
export { checkCreate, checkDelete, checkUpdate, type WriteVerdict } from "./writes.ts";
