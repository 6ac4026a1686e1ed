// The tracker's rows as tables.
import { openRows } from "./rows.ts";
import { tracker } from "./tracker.ts";

export const TRACKER_TABLES = {
  org: { id: "id", name: "text" },
  project: {
    id: "id",
    orgId: "id",
    name: "text",
    private: "boolean",
    archived: "boolean",
    budget: "integer",
  },
  task: { id: "id", projectId: "id", title: "text" },
};

export function openTrackerRows(place, kind, settings = {}) {
  return openRows(place, kind, { tables: TRACKER_TABLES, data: tracker().rows, ...settings });
}

/** A user who carries one role. */
export const memberOf = (on, role = "member") => ({ id: "buyer", carried: [{ role, on }] });
