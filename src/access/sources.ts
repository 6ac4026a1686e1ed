import type { AppRows, RowLoaders } from "../directory/mod.ts";
import type { Definition, User } from "../policy/mod.ts";
import type { Backend } from "../storage/mod.ts";
import type { FinishedLog } from "./logbook.ts";

/** What the decisions of one `Authz` are made from, and whom they tell. */
export interface Sources {
  readonly definition: Definition;
  readonly backend: Backend | undefined;
  /** Whether an explanation must leave out the values of this field. */
  readonly isSecret: ((field: string) => boolean) | undefined;
  readonly loadMany: RowLoaders;
  readonly rows: AppRows | undefined;
  readonly now: () => number;
  readonly onError: (error: unknown) => void;
  readonly onLogEnd: ((log: FinishedLog, user: User | null) => unknown) | undefined;
}
