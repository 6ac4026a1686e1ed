import { createAuthz, definePolicy, memoryStore, resource } from "@postern/authz";
import {
  duration,
  expectSame,
  type Figure,
  race,
  range,
  repeating,
  scatter,
  type Section,
} from "./measure.ts";
import {
  casbinAllows,
  casbinWith,
  caslFor,
  caslFunctionsFor,
  cedarAllows,
  permix3For,
  permixFor,
} from "./peers.ts";
import { byHand, CHECKS, policy, USERS } from "./workload.ts";

const authz = createAuthz({ policy });

async function checkAnswers(): Promise<void> {
  for (const user of USERS) {
    const [access, casl, permix] = [authz.for(user), caslFor(user), permixFor(user)];
    const [permix3, caslFunctions] = [permix3For(user), caslFunctionsFor(user)];
    expectSame("In process", {
      "by hand": CHECKS.map(({ item }) => byHand(user, item)),
      canSync: CHECKS.map(({ permission, item }) => access.canSync(permission, item)),
      can: await Promise.all(CHECKS.map(({ permission, item }) => access.can(permission, item))),
      CASL: CHECKS.map(({ action, item }) => casl.can(action, item as never)),
      "CASL with functions": CHECKS.map(({ action, item }) =>
        caslFunctions.can(action, item as never)
      ),
      "permix 3": CHECKS.map(({ action, item }) => permix3.check(item.type, action, item)),
      "permix 4": CHECKS.map(({ permission, item }) => permix.check(permission, item)),
      casbin: CHECKS.map((check) => casbinAllows(user, check)),
      Cedar: CHECKS.map((check) => cedarAllows(user, check)),
    });
  }
}

// Every loop returns its count of allows, so that no compiler can drop the checks.
function warm(): Promise<Record<string, number>> {
  const user = USERS[0]!;
  const [access, casl, permix] = [authz.for(user), caslFor(user), permixFor(user)];
  const [permix3, caslFunctions] = [permix3For(user), caslFunctionsFor(user)];
  return race({
    "A hand-written if"(count) {
      let allowed = 0;
      for (let at = 0; at < count; at++) allowed += +byHand(user, CHECKS[at & 1023]!.item);
      return allowed;
    },
    "Postern canSync"(count) {
      let allowed = 0;
      for (let at = 0; at < count; at++) {
        const { permission, item } = CHECKS[at & 1023]!;
        allowed += +access.canSync(permission, item);
      }
      return allowed;
    },
    async "Postern await can"(count) {
      let allowed = 0;
      for (let at = 0; at < count; at++) {
        const { permission, item } = CHECKS[at & 1023]!;
        allowed += +await access.can(permission, item);
      }
      return allowed;
    },
    "permix 3"(count) {
      let allowed = 0;
      for (let at = 0; at < count; at++) {
        const { action, item } = CHECKS[at & 1023]!;
        allowed += +permix3.check(item.type, action, item);
      }
      return allowed;
    },
    "permix 4"(count) {
      let allowed = 0;
      for (let at = 0; at < count; at++) {
        const { permission, item } = CHECKS[at & 1023]!;
        allowed += +permix.check(permission, item);
      }
      return allowed;
    },
    CASL(count) {
      let allowed = 0;
      for (let at = 0; at < count; at++) {
        const { action, item } = CHECKS[at & 1023]!;
        allowed += +casl.can(action, item as never);
      }
      return allowed;
    },
    "CASL with functions"(count) {
      let allowed = 0;
      for (let at = 0; at < count; at++) {
        const { action, item } = CHECKS[at & 1023]!;
        allowed += +caslFunctions.can(action, item as never);
      }
      return allowed;
    },
    casbin: (count) => range(count).filter((at) => casbinAllows(user, CHECKS[at & 1023]!)),
    Cedar: (count) => range(count).filter((at) => cedarAllows(user, CHECKS[at & 1023]!)),
  });
}

/** Only Postern's checks are awaited; the peers' are synchronous, and are left so. */
function requests(): Promise<Record<string, number>> {
  const tenChecks = (request: number) => range(10).map((at) => CHECKS[(request * 10 + at) & 1023]!);
  return race({
    async Postern(count) {
      let allowed = 0;
      for (let request = 0; request < count; request++) {
        const access = authz.for(USERS[request & 7]);
        for (let at = 0; at < 10; at++) {
          const { permission, item } = CHECKS[(request * 10 + at) & 1023]!;
          allowed += +await access.can(permission, item);
        }
      }
      return allowed;
    },
    "permix 3"(count) {
      let allowed = 0;
      for (let request = 0; request < count; request++) {
        const permix3 = permix3For(USERS[request & 7]!);
        for (let at = 0; at < 10; at++) {
          const { action, item } = CHECKS[(request * 10 + at) & 1023]!;
          allowed += +permix3.check(item.type, action, item);
        }
      }
      return allowed;
    },
    "permix 4"(count) {
      let allowed = 0;
      for (let request = 0; request < count; request++) {
        const permix = permixFor(USERS[request & 7]!);
        for (let at = 0; at < 10; at++) {
          const { permission, item } = CHECKS[(request * 10 + at) & 1023]!;
          allowed += +permix.check(permission, item);
        }
      }
      return allowed;
    },
    CASL(count) {
      let allowed = 0;
      for (let request = 0; request < count; request++) {
        const casl = caslFor(USERS[request & 7]!);
        for (let at = 0; at < 10; at++) {
          const { action, item } = CHECKS[(request * 10 + at) & 1023]!;
          allowed += +casl.can(action, item as never);
        }
      }
      return allowed;
    },
    "CASL with functions"(count) {
      let allowed = 0;
      for (let request = 0; request < count; request++) {
        const casl = caslFunctionsFor(USERS[request & 7]!);
        for (let at = 0; at < 10; at++) {
          const { action, item } = CHECKS[(request * 10 + at) & 1023]!;
          allowed += +casl.can(action, item as never);
        }
      }
      return allowed;
    },
    casbin: (count) =>
      range(count).map((at) =>
        tenChecks(at).filter((check) => casbinAllows(USERS[at & 7]!, check))
      ),
    Cedar: (count) =>
      range(count).map((at) => tenChecks(at).filter((check) => cedarAllows(USERS[at & 7]!, check))),
  });
}

async function amongGrants(): Promise<Record<string, number>> {
  const grants = range(10_000).map((id) => [`group${id % 100}`, `${id}`, "view"]);
  const memberships = range(1000).map((id) => [`user${id}`, `group${id % 100}`]);
  const policy = definePolicy({ resources: { document: resource<{ id: string }>() } });
  const authz = createAuthz({ policy, store: memoryStore() });
  for (const id of range(100)) await authz.groups.create({ id: `group${id}`, name: "Group" });
  for (const [user, group] of memberships) await authz.groups.addMember(group!, user!);
  await authz.grantMany(
    grants.map(([group, object]) => ({
      to: { group: group! },
      permissions: ["document.view"],
      object,
    })),
  );
  const casbin = await casbinWith(grants, memberships);

  // Every other question is about an object of the user's own group.
  const asked = range(64).map((at) => {
    const user = scatter(at, 0, 1000);
    return [`user${user}`, `${scatter(at, 1, 100) * 100 + (user + at % 2) % 100}`] as const;
  });
  const can = (user: string, id: string) => authz.for({ id: user }).can("document.view", { id });
  expectSame("Among grants", {
    expected: asked.map((_, at) => at % 2 === 0),
    Postern: await Promise.all(asked.map((question) => can(...question))),
    casbin: asked.map((question) => casbin(...question)),
  });
  return await race({
    Postern: repeating((turn) => can(...asked[turn & 63]!)),
    casbin: (count) =>
      asked.slice(0, 8).forEach((question) => range(count).forEach(() => casbin(...question))),
  }).then(({ Postern, casbin }) => ({ Postern, casbin: casbin / 8 }));
}

export async function inProcess(): Promise<Section> {
  await checkAnswers();
  const [check, request, grants] = [await warm(), await requests(), await amongGrants()];
  const faster = (
    work: string,
    times: Record<string, number>,
    own: string,
    peer: string,
    atLeast?: number,
  ): Figure => ({
    work,
    measured: duration(times[own]!),
    against: `${peer}: ${duration(times[peer]!)}`,
    ratio: times[peer]! / times[own]!,
    atLeast,
  });
  const sync = (peer: string, atLeast?: number) =>
    faster("`canSync`, warm", check, "Postern canSync", peer, atLeast);
  const whole = (peer: string, atLeast?: number) =>
    faster("A new user and 10 awaited checks", request, "Postern", peer, atLeast);
  return {
    title: "In process",
    chart: { "One check, warm": check, "A request: a new user and 10 checks": request },
    figures: [
      sync("CASL", 10),
      sync("CASL with functions"),
      sync("permix 3", 1),
      sync("permix 4", 1),
      sync("casbin"),
      sync("Cedar"),
      faster("`await can`, warm", check, "Postern await can", "CASL", 4),
      whole("CASL", 15),
      whole("CASL with functions"),
      whole("permix 3", 4),
      whole("permix 4", 4),
      faster(
        "A new request's check among 10,000 grants to 100 groups",
        grants,
        "Postern",
        "casbin",
        1000,
      ),
    ],
  };
}
