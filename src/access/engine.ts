import type { AppRows, RowChange, RowLoaders } from "../directory/mod.ts";
import type { Definition, ResourceEntry, User } from "../policy/mod.ts";
import type { Backend } from "../storage/mod.ts";
import type { Checker } from "./checker.ts";
import type { FinishedLog } from "./logbook.ts";
import type { AssertObserver } from "./permission_denied.ts";

/** What every access of one `Authz` shares. */
export interface Engine {
  readonly definition: Definition;
  readonly backend: Backend | undefined;
  /** Whether an explanation must leave out the values of this field. */
  readonly isSecret: ((field: string) => boolean) | undefined;
  readonly loadMany: RowLoaders;
  readonly rows: AppRows | undefined;
  /** Delegation is built on checks, so the authz hands it down. */
  readonly canGrant: (access: Checker, grant: unknown) => Promise<boolean>;
  /** Throws `PermissionDenied` unless the user may give and take the roles that a row would. */
  readonly judgeRow: (access: Checker, resource: ResourceEntry, change: RowChange) => Promise<void>;
  /** With a journal: records the asserts of an access that no guard is collecting for. */
  readonly observerOf?: (access: Checker) => AssertObserver;
  readonly now: () => number;
  readonly onError: (error: unknown) => void;
  readonly onLogEnd: ((log: FinishedLog, user: User | null) => unknown) | undefined;
}
