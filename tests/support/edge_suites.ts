/** Tests of bulk, which take long and prove little more of a driver. */
export const BULK = /^(500 concurrent|purge removes|two jobs at once|an export streams)/;

/** The suites that a database from `standIn` must pass. They share one start of it. */
export async function importSuites() {
  await import("../stores/contract/forgetting_test.ts");
  await import("../stores/contract/grants_test.ts");
  await import("../stores/contract/groups_test.ts");
  await import("../stores/contract/races_test.ts");
  await import("../stores/contract/roles_test.ts");
  await import("../stores/contract/uuids_test.ts");
  await import("../journal/contract_test.ts");
  await import("../records/contract_test.ts");
  await import("../rows/checks_test.ts");
  await import("../rows/columns_test.ts");
  await import("../rows/lists_test.ts");
  await import("../rows/model_test.ts");
  await import("../rows/reach_test.ts");
  await import("../rows/sources_test.ts");
  await import("../stores/drizzle/lists_test.ts");
  await import("../stores/drizzle/loaders_test.ts");
  await import("../stores/drizzle/transaction_test.ts");
  await import("../stores/edge/transactions.ts");
  await import("../checked/reads_test.ts");
  await import("../checked/writes_test.ts");
  await import("../checked/races_test.ts");
}
