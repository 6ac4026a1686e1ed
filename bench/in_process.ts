import { type AnyPolicy, createAuthz, type User } from "@postern/authz";
import { amongGrants } from "./among_grants.ts";
import {
  type Contender,
  duration,
  expectSame,
  type Figure,
  race,
  type Section,
  within,
} from "./measure.ts";
import { PEERS, type Peers } from "./peers.ts";
import {
  COLLEAGUES,
  loadMany,
  ROLE_CHECKS,
  ROLE_PEERS,
  rolePolicy,
  ROLES_BY_HAND,
} from "./role_workload.ts";
import { BY_HAND, type Check, CHECKS, policy, type Row, USERS, written } from "./workload.ts";

interface Workload<U> {
  readonly users: readonly U[];
  readonly checks: readonly Check[];
  readonly byHand: Record<string, Record<string, (user: U, row: Row) => boolean>>;
  readonly peers: Peers<U>;
  readonly policy: AnyPolicy;
  readonly loadMany?: object;
}

/** By contender: how it is set up for `user`, and how `it` then answers one check. */
function callsOf<U>({ peers }: Workload<U>): Record<string, readonly [setUp: string, ask: string]> {
  return {
    "A hand-written if": ["user", "byHand[type][action](it, row)"],
    "Postern canSync": ["authz.for(user)", "it.canSync(permission, row)"],
    "Postern await can": ["authz.for(user)", "await it.can(permission, row)"],
    "permix 3": ["peers.permix3(user)", "it.check(type, action, row)"],
    "permix 4": ["peers.permix4(user)", "it.check(permission, row)"],
    CASL: ["peers.casl(user)", "it.can(action, row)"],
    ...Object.fromEntries(
      Object.keys(peers.others).map((name) => [name, ["user", `peers.others.${name}(it, check)`]]),
    ),
  };
}

/** The contenders for one warm check, and for a request of a new user and ten checks. */
async function contenders<U extends User>(
  workload: Workload<U>,
): Promise<Record<string, Contender>[]> {
  const { users, checks, byHand, peers, policy, loadMany } = workload;
  const authz = createAuthz({ policy, loadMany });
  const [warm, requests]: Record<string, Contender>[] = [{}, {}];
  const answers: Record<string, boolean[]> = {};
  for (const [name, [setUp, ask]] of Object.entries(callsOf(workload))) {
    // Each gets loops of its own, which return their counts so that no compiler drops a check.
    const write = <T>(source: string) =>
      written<T>(source, { users, checks, byHand, peers, authz });
    const step = (at: string) =>
      `const check = checks[(${at}) & 1023], { type, action, permission, row } = check; allowed += +(${ask});`;
    const loop = write<(it: unknown, from: number, count: number) => Promise<number>>(
      `async (it, from, count) => {
        let allowed = 0;
        for (let at = from; at < from + count; at++) { ${step("at")} }
        return allowed;
      }`,
    );
    const ready = await Promise.all(users.map(write<(user: U) => Promise<unknown>>(
      `async (user) => {
        const it = ${setUp};
        ${
        name.startsWith("Postern")
          ? "for (const { permission, row } of checks) await it.preload(permission, [row]);"
          : ""
      }
        return [it];
      }`,
    ))) as [unknown][];
    answers[name] = [];
    for (const [it] of ready) {
      for (const at of checks.keys()) answers[name].push(await loop(it, at, 1) === 1);
    }
    warm![name] = (count) => loop(ready[0]![0], 0, count);
    if (name === "Postern canSync") continue;
    requests![name.replace(" await can", "")] = write(
      `async (count) => {
        let allowed = 0;
        for (let request = 0; request < count; request++) {
          const user = users[request & 7], it = ${setUp};
          for (let at = 0; at < 10; at++) { ${step("request * 10 + at")} }
        }
        return allowed;
      }`,
    );
  }
  expectSame("In process", answers);
  return [warm!, requests!];
}

export async function inProcess(): Promise<Section> {
  // Both policies run before either is timed, as an app has conditions and roles side by side.
  const all = [
    ...await contenders({ users: USERS, checks: CHECKS, byHand: BY_HAND, peers: PEERS, policy }),
    ...await contenders({
      users: COLLEAGUES,
      checks: ROLE_CHECKS,
      byHand: ROLES_BY_HAND,
      peers: ROLE_PEERS,
      policy: rolePolicy,
      loadMany,
    }),
  ];
  const times: Record<string, number>[] = [];
  for (const one of all) times.push(await race(one));
  const [check = {}, request = {}, roleCheck = {}, roleRequest = {}] = times;
  const against = (
    work: string,
    times: Record<string, number>,
    own: string,
    targets: Record<string, number> = {},
  ) =>
    Object.keys(times).filter((name) => !name.startsWith("Postern")).map((peer): Figure => ({
      work,
      measured: duration(times[own]!),
      against: `${peer.replace("A hand", "a hand")}: ${duration(times[peer]!)}`,
      ratio: times[peer]! / times[own]!,
      atLeast: targets[peer],
    }));
  const sync = "Postern canSync";
  return {
    title: "In process",
    chart: {
      "Flat policy: one warm check": check,
      "Flat policy: a new user and 10 checks": request,
      "Roles and parents: one warm check": roleCheck,
      "Roles and parents: a new user and 10 checks": roleRequest,
    },
    figures: [
      ...against("Flat: `canSync`, warm", check, sync, { "permix 3": 1, "permix 4": 4, CASL: 6 }),
      { work: "Flat: `await can`, warm", measured: duration(check["Postern await can"]!) },
      ...against("Flat: a new user and 10 awaited checks", request, "Postern", {
        "permix 3": 1.5,
        CASL: 15,
      }),
      within("Roles: `canSync`, warm", roleCheck[sync]!, "the flat policy", check[sync]!, 2),
      ...against("Roles: `canSync`, warm", roleCheck, sync),
      ...against("Roles: a new user and 10 awaited checks", roleRequest, "Postern", { CASL: 1 }),
      ...against(
        "A new request's check among 10,000 grants to 100 groups",
        await amongGrants(),
        "Postern",
      ),
    ],
  };
}
