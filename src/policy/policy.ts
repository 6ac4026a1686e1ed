import { invalid, show } from "../support/mod.ts";
import type { BuiltInResources, ConsolePermission } from "./built_ins.ts";
import type { RulePart } from "./conditions.ts";
import { define } from "./define.ts";
import type { Definition } from "./definition.ts";
import type { Explanation } from "./explanation.ts";
import type { UserGroup } from "./group.ts";
import type { AnyResource, FieldOf } from "./resource.ts";
import type { RoleDefinition } from "./roles.ts";
import { addRowRoles } from "./row_roles.ts";
import { addRules } from "./rules.ts";
import type { User, UserType } from "./user.ts";
import type { When } from "./when.ts";

/**
 * The resources of a policy, by name.
 * @internal
 */
export type Resources = Readonly<Record<string, AnyResource>>;

/** Any policy; use it as the bound of a type parameter. */
export interface AnyPolicy<
  U extends User = User,
  R extends Resources = Resources,
  N extends string = string,
  O extends string = string,
> {
  /** Internal: it may change in any release. */
  readonly "~policy": {
    readonly definition: unknown;
    readonly user?: U;
    readonly resources?: R;
    readonly roles?: N;
    readonly open?: readonly O[];
  };
}

/**
 * The user type of a policy.
 * @internal
 */
export type UserOf<P extends AnyPolicy> = NonNullable<P["~policy"]["user"]>;

/** The resources of a policy. */
export type ResourcesOf<P extends AnyPolicy> = NonNullable<P["~policy"]["resources"]>;

/**
 * The permissions in a policy's `baseline.anyone`.
 * @internal
 */
export type OpenOf<P extends AnyPolicy> = NonNullable<P["~policy"]["open"]>[number];

/** The names of a policy's roles. */
export type RoleName<P extends AnyPolicy> = NonNullable<P["~policy"]["roles"]>;

/**
 * The names of a policy's resources.
 * @internal
 */
export type ResourceName<P extends AnyPolicy> = keyof ResourcesOf<P> & string;

/**
 * The actions of one resource.
 * @internal
 */
export type Action<P extends AnyPolicy, K extends ResourceName<P>> = ResourcesOf<
  P
>[K]["~resource"]["actions"][number];

/** The full names of a policy's permissions, or of those of some resources. */
export type Permission<P extends AnyPolicy, K extends ResourceName<P> = ResourceName<P>> = K extends
  unknown ? `${K}.${Action<P, K>}`
  : never;

/**
 * The resource that a permission belongs to.
 * @internal
 */
export type ResourceOf<N extends string> = N extends `${infer K}.${string}` ? K : N;

/**
 * The type of object that a permission, or a resource, is about.
 * @internal
 */
export type ObjectOf<P extends AnyPolicy, N extends string> = NonNullable<
  ResourcesOf<P>[ResourceOf<N>]["~resource"]["object"]
>;

/**
 * The object argument of a check: an object, or nothing to ask about the whole type.
 * @internal
 */
export type ObjectArgument<P extends AnyPolicy, N extends string> = [] | [object: ObjectOf<P, N>];

/**
 * Lines for a log, then optionally the tag that they get.
 * @internal
 */
export type LogArguments = string[] | [...lines: string[], options: { readonly tag?: string }];

/** What a rule's callback gets beside the object. */
export interface RuleContext<P extends AnyPolicy> {
  /** For the type checker only. */
  readonly "~policy"?: P;
  /** Never null: callbacks do not run for anonymous users. */
  readonly user: UserOf<P>;
  /** A nested check for the same user. */
  readonly can: <N extends Permission<P>>(
    permission: N,
    ...object: ObjectArgument<P, NoInfer<N>>
  ) => Promise<boolean>;
  /** A nested check with its grounds; pass its `log` to `log` to take its lines over. */
  readonly explain: <N extends Permission<P>>(
    permission: N,
    ...object: ObjectArgument<P, NoInfer<N>>
  ) => Promise<Explanation>;
  /** Says why, for `explain`, `PermissionDenied` and the automatic log. */
  readonly log: (...lines: LogArguments) => void;
}

/** What the `group` half of a rule gets beside the object. */
export interface GroupRuleContext<P extends AnyPolicy> extends RuleContext<P> {
  /** The groups that the user is a direct, unexpired member of. */
  readonly groups: readonly UserGroup[];
}

/** A condition, a callback, or a pair of which either half suffices. */
export type Rule<P extends AnyPolicy, T> =
  | RulePart<T, UserOf<P>, RuleContext<P>>
  | {
    readonly kind?: never;
    readonly user?: RulePart<T, UserOf<P>, RuleContext<P>>;
    readonly group?: RulePart<T, UserOf<P>, GroupRuleContext<P>>;
  };

/**
 * The resources of a policy, without the console's.
 * @internal
 */
export type OwnResource<P extends AnyPolicy> = Exclude<ResourceName<P>, `postern_${string}`>;

/**
 * Rules by permission, or by `"project.*"` for every action of a resource.
 * @internal
 */
export type Rules<P extends AnyPolicy> = {
  readonly [N in Permission<P> | `${OwnResource<P>}.*`]?: Rule<P, ObjectOf<P, N>>;
};

/** Which rows of the resource `K` give a role, to whom, and on what. */
export interface RolesFromEntry<P extends AnyPolicy, K extends string> {
  /** Whose rows give the role. */
  readonly resource: K;
  /** The field with the user's id, or with an array of ids. */
  readonly user?: NoInfer<FieldOf<ObjectOf<P, K>>>;
  /** In place of `user`: whoever has this role on the row's parent `on` itself, such as a team. */
  readonly holders?: { readonly role: RoleName<P>; readonly on: OwnResource<P> };
  /** A role of the policy, or the field that names one or a custom role's id, or several of them. */
  readonly role: RoleName<P> | {
    readonly field: NoInfer<FieldOf<ObjectOf<P, K>>>;
    readonly separator?: string;
  };
  /** The parent of the row on which the role is held. Default: the row itself. */
  readonly on?: OwnResource<P>;
  /** Fields that the row must match. */
  readonly when?: NoInfer<When<ObjectOf<P, K>>>;
  /** The field with the time at which the role ends, or with null. */
  readonly expiresAt?: NoInfer<FieldOf<ObjectOf<P, K>>>;
  /** It counts only while the user also has this role on that object or above it, closed or not. */
  readonly onlyWith?: RoleName<P>;
  /** Whoever is allowed this on that object may give and take the role without holding it. */
  readonly givenBy?: Permission<P, OwnResource<P>>;
}

/** Resources, permissions and rules. A policy never changes. */
export interface Policy<
  U extends User,
  R extends Resources,
  N extends string = string,
  O extends string = string,
> extends AnyPolicy<U, R, N, O> {
  /** A new policy with these rules added. A permission has at most one rule. */
  rules(rules: Rules<AnyPolicy<U, R, N>>): Policy<U, R, N, O>;
  /** A new policy in which the app's own rows give roles. An entry sees only those before it. */
  rolesFrom<K extends readonly OwnResource<AnyPolicy<U, R, N>>[]>(
    ...entries: { readonly [I in keyof K]: RolesFromEntry<AnyPolicy<U, R, N>, K[I]> }
  ): Policy<U, R, N, O>;
}

/** Options of {@linkcode definePolicy}. */
export interface PolicyOptions<U extends User, R extends Resources, N extends string = never> {
  /** The app's user type, from `userType<User>()`. */
  readonly user?: UserType<U>;
  /** The resource whose objects are the tenants. Nothing may then be in two, or change its own. */
  readonly tenant?: NoInfer<keyof R & string>;
  /** The kinds of object, by name. */
  readonly resources: R;
  /** By name: the permissions and other roles that a role gives on its object and beneath it. */
  readonly roles?: {
    readonly [K in N]: RoleDefinition<
      NoInfer<N> | NoInfer<Permission<AnyPolicy<User, R>>> | ConsolePermission
    >;
  };
  /** Permissions held without any grant: by everyone, or by every signed-in user. */
  readonly baseline?: {
    readonly anyone?: readonly NoInfer<Permission<AnyPolicy<User, R>>>[];
    readonly signedIn?: readonly NoInfer<Permission<AnyPolicy<User, R>>>[];
  };
  /** Whether rules bind superusers too. Default `false`. */
  readonly universalRules?: boolean;
  /** 1 writes a log of each check to `access.logs`; 2 adds who and what. Default 0. */
  readonly logVerbosity?: 0 | 1 | 2;
}

function toPolicy<U extends User, R extends Resources, N extends string, O extends string>(
  definition: Definition,
): Policy<U, R, N, O> {
  return {
    "~policy": { definition },
    rules: (rules) => toPolicy(addRules(definition, rules)),
    rolesFrom: (...entries) => toPolicy(addRowRoles(definition, entries)),
  };
}

/**
 * Declares resources, roles and the baseline. Add rules with `.rules()`.
 *
 * ```ts
 * import { definePolicy, resource, where } from "@postern/authz";
 *
 * const policy = definePolicy({
 *   resources: { note: resource<{ id: number; author: string }>() },
 *   baseline: { signedIn: ["note.view", "note.change"] },
 * }).rules({
 *   "note.change": where({ author: (user) => user.id }),
 * });
 * ```
 */
export function definePolicy<
  R extends Resources,
  U extends User = User,
  N extends string = never,
  O extends string = never,
>(
  options: PolicyOptions<U, R, N> & {
    readonly baseline?: { readonly anyone?: readonly (O | (string & Record<never, never>))[] };
  },
): Policy<U, R & BuiltInResources, N, O> {
  return toPolicy(define(options));
}

export function definitionOf(policy: AnyPolicy): Definition {
  const definition = policy?.["~policy"]?.definition;
  if (definition) return definition as Definition;
  throw invalid(`Expected a policy from definePolicy(), got ${show(policy)}`);
}
