/** The guard, and the other middleware for Hono. */
export { ajaxLoginRequired, ajaxResponse } from "./ajax.ts";
export { readSubmission, type Submission, toMaxBytes } from "./body.ts";
export type { RouteCheck } from "./checks.ts";
export { combinatorOf, PROBE, SOME_IS_NOT_OR } from "./combinators.ts";
export { CSRF_FIELD, CSRF_HEADER, type CsrfOptions, csrfProtection, csrfToken } from "./csrf.ts";
export { createGuard, GUARDS } from "./guard.ts";
export { type FoundObject, type GuardContext, guardContext } from "./guard_context.ts";
export type {
  AuthzOf,
  Check,
  Guard,
  GuardEnv,
  GuardMiddleware,
  GuardOptions,
  Loaded,
  RefusalOptions,
  RouteOptions,
} from "./guard_types.ts";
export { readJson } from "./json_body.ts";
export { journalNote, noteForm } from "./journal_note.ts";
export type { Message } from "./message.ts";
export { addMessage, classesOf, messages, peekMessages, takeMessages } from "./messages.ts";
export type { Child, Context, Markup } from "./peer_types.ts";
export { accessOf, isAjax, localPath, withParameter } from "./request.ts";
export { TEST_HOOK, type TestHook } from "./test_hook.ts";
