import type { Engine } from "../access/mod.ts";
import type { JournalledDirectory } from "../journal/mod.ts";

export type Settings = Engine & JournalledDirectory;
