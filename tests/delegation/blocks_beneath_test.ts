import { assertEquals } from "@std/assert";
import {
  definePolicy,
  granted,
  hasRole,
  memoryRows,
  not,
  parent,
  resource,
  where,
} from "@postern/authz";
import { testAuthz } from "@postern/authz/testing";

const data = {
  ward: [{ id: 1, clinicId: 1, shut: true }, { id: 2, clinicId: 2, shut: false }],
  patient: [{ id: 1, wardId: 1 }, { id: 2, wardId: 2 }],
};

/** Whether a nurse of both clinics who has this grant too may make a nurse of each. */
async function mayGive(rules, grant, options = {}) {
  const policy = definePolicy({
    resources: {
      clinic: resource(),
      ward: resource({ parents: { clinic: "clinicId" } }).actions("bar"),
      patient: resource({ parents: { ward: "wardId" } }).actions("review"),
    },
    roles: { nurse: ["clinic.view", "patient.review"], barred: ["ward.bar"], marked: [] },
    ...options,
  }).rules(rules);
  const to = { user: "nurse" };
  const seats = [1, 2].map((clinic) => ({ roles: ["nurse"], on: { clinic } }));
  const grants = [...seats, grant].map((one) => ({ to, ...one }));
  const access = (await testAuthz({ policy, rows: memoryRows(data), grants })).for({ id: "nurse" });
  return await Promise.all(seats.map((seat) => access.canGrant(seat)));
}

const byWard = { "patient.review": not(parent("ward", "ward.bar")) };

Deno.test("every kind of block in one tenant stops a gift of all of it, and of no other", async () => {
  const cases = [
    [{ "patient.review": not(granted()) }, { permissions: ["patient.review"], object: 1 }],
    [{ "patient.review": not(granted()) }, { roles: ["nurse"], on: { patient: 1 } }],
    [byWard, { permissions: ["ward.bar"], object: 1 }],
    [byWard, { roles: ["barred"], on: { ward: 1 } }],
    [byWard, { roles: ["barred"], on: { clinic: 1 } }],
    [{ ...byWard, "ward.bar": where({ shut: true }) }, { roles: ["barred"], on: { ward: 1 } }],
    ...[{ ward: 1 }, { clinic: 1 }].map((on) => [
      { ...byWard, "ward.bar": hasRole("marked") },
      { roles: ["marked"], on },
      { baseline: { signedIn: ["ward.bar"] } },
    ]),
  ];
  for (const one of cases) {
    assertEquals(await mayGive(...one), [false, true], JSON.stringify(one[1]));
  }
  assertEquals(await mayGive(byWard, { permissions: ["ward.bar"] }), [false, false]);
});

Deno.test("what blocks nothing stops no gift", async () => {
  const narrowed = { ...byWard, "ward.bar": where({ shut: true }) };
  assertEquals(await mayGive(narrowed, { roles: ["barred"], on: { ward: 2 } }), [true, true]);
  const expired = { roles: ["barred"], on: { ward: 1 }, expiresAt: new Date(0) };
  assertEquals(await mayGive(byWard, expired), [true, true]);
});
