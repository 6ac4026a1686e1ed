import { type Authz, type AuthzOptions, createAuthz } from "../authz/mod.ts";
import type { AnyGrantOptions, MembershipTerms, NewGroup } from "../directory/mod.ts";
import type { AnyPolicy, Permission, RoleName } from "../policy/mod.ts";
import { memoryStore } from "../stores/memory/mod.ts";
import type { Id } from "../support/mod.ts";

/**
 * A group for {@linkcode testAuthz}, with its members. Its name defaults to its id.
 * @internal
 */
export interface GroupFixture extends Omit<NewGroup, "id" | "name"> {
  /** The group's id. */
  readonly id: Id;
  /** The group's name. */
  readonly name?: string;
  /** User ids, or users with roles and an expiry. */
  readonly members?: readonly (Id | (MembershipTerms & { readonly user: Id }))[];
}

/** Options of {@linkcode testAuthz}. */
export interface TestAuthzOptions<P extends AnyPolicy> extends Omit<AuthzOptions<P>, "store"> {
  /** Groups, parents first. */
  readonly groups?: readonly GroupFixture[];
  /** Grants of permissions and of roles. */
  readonly grants?: readonly AnyGrantOptions<
    NoInfer<P>,
    Permission<NoInfer<P>>,
    RoleName<NoInfer<P>>
  >[];
}

/** An authz on a fresh memory store, with these groups and grants. They leave no journal entry. */
export async function testAuthz<P extends AnyPolicy>(
  options: TestAuthzOptions<P>,
): Promise<Authz<P>> {
  const { groups = [], grants = [], ...rest } = options;
  const store = memoryStore();
  const quiet = createAuthz({ policy: rest.policy, properties: rest.properties, store });
  for (const { members = [], ...group } of groups) {
    await quiet.groups.create({ name: `${group.id}`, ...group });
    await quiet.groups.addMembers(group.id, members);
  }
  await quiet.grantMany(grants);
  return createAuthz({ ...rest, store });
}
