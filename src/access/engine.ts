import type { AppRows, RowLoaders } from "../directory/mod.ts";
import type { Definition, User } from "../policy/mod.ts";
import type { Backend } from "../storage/mod.ts";
import type { Checker } from "./checker.ts";
import type { FinishedLog } from "./logbook.ts";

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
  readonly now: () => number;
  readonly onError: (error: unknown) => void;
  readonly onLogEnd: ((log: FinishedLog, user: User | null) => unknown) | undefined;
}
