/* Ten resources with four actions, each "same tenant, and published or mine", over 1,024 objects. */
import {
  allOf,
  anyOf,
  definePolicy,
  type Resource,
  resource,
  userType,
  where,
} from "@postern/authz";
import { range, scatter } from "./measure.ts";

export interface Member {
  readonly id: string;
  readonly tenant: string;
}

export interface Item {
  readonly id: number;
  readonly type: string;
  readonly tenant: string;
  readonly published: boolean;
  readonly createdBy: string;
}

/** Strings as source code has them: interned, which is how every library would get its names. */
function literal<T extends string>(text: T): T {
  return Object.keys({ [text]: true })[0] as T;
}

export const ACTIONS = ["view", "add", "change", "delete"] as const;
export const TYPES: readonly string[] = range(10).map((index) => literal(`type${index}`));
export const USERS: readonly Member[] = range(8).map((index) => ({
  id: `user${index}`,
  tenant: `tenant${index % 2}`,
}));

export const CHECKS = range(1024).map((id) => {
  const [type, action] = [TYPES[scatter(id, 0, 10)]!, ACTIONS[scatter(id, 1, 4)]!];
  const { id: createdBy, tenant } = USERS[scatter(id, 2, 8)]!;
  const item: Item = { id, type, tenant, published: scatter(id, 3, 2) === 0, createdBy };
  return { permission: literal(`${type}.${action}` as const), action, item };
});

export type Check = typeof CHECKS[number];

export function byHand(user: Member, item: Item): boolean {
  return item.tenant === user.tenant && (item.published || item.createdBy === user.id);
}

const permissions = TYPES.flatMap((type) => ACTIONS.map((action) => `${type}.${action}` as const));
const resources: Record<string, Resource<Item, typeof ACTIONS[number]>> = Object.fromEntries(
  TYPES.map((type) => [type, resource<Item>()]),
);
const rule = allOf<Item, Member>(
  where({ tenant: (user) => user.tenant }),
  anyOf(where({ published: true }), where({ createdBy: (user) => user.id })),
);

export const policy = definePolicy({
  user: userType<Member>(),
  resources,
  baseline: { signedIn: permissions },
})
  .rules(Object.fromEntries(permissions.map((name) => [name, rule])) as never);
