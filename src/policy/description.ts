import { checkKeys, inSentence, toText } from "../support/mod.ts";
import { type AnyPolicy, definitionOf, type Permission, type ResourceName } from "./policy.ts";
import { toWords } from "./roles.ts";

/* A policy as plain data, for pages that show it. */

/** One permission of a {@linkcode PolicyDescription}. */
export interface PermissionDescription<P extends AnyPolicy = AnyPolicy> {
  /** Such as `"project.view"`. */
  readonly name: Permission<P>;
  /** Such as `"project"`. */
  readonly resource: string;
  /** Such as `"view"`. */
  readonly action: string;
  /** Such as `"View project"`. */
  readonly label: string;
  /** Who holds it without any grant. */
  readonly baseline: "anyone" | "signedIn" | null;
  /** Whether a rule may refuse someone who holds it. */
  readonly hasRule: boolean;
}

/** One resource of a {@linkcode PolicyDescription}. */
export interface ResourceDescription {
  /** Such as `"project"`. */
  readonly name: string;
  /** Such as `"Project"`. */
  readonly label: string;
  /** The field that holds an object's id. */
  readonly idField: string;
  /** Whether it is one of the console's, which every policy has. */
  readonly builtIn: boolean;
  /** The resources that its objects can be beneath, at any depth. */
  readonly ancestors: readonly string[];
}

/** One role of a {@linkcode PolicyDescription}. */
export interface RoleDescription {
  /** Such as `"admin"`. */
  readonly name: string;
  /** Such as `"Admin"`. */
  readonly label: string;
  /** Whether an object's last holder of it is kept. */
  readonly keepOne: boolean;
  /** Every permission that it gives, through other roles too. */
  readonly permissions: readonly string[];
}

/** What a policy declares, in the order in which it does. The console's own resources come last. */
export interface PolicyDescription<P extends AnyPolicy = AnyPolicy> {
  /** The kinds of object. */
  readonly resources: readonly ResourceDescription[];
  /** The permissions of all of them. */
  readonly permissions: readonly PermissionDescription<P>[];
  /** The policy's own roles. Custom ones are in `authz.roles`. */
  readonly roles: readonly RoleDescription[];
  /** Whether it declares roles or parents, which custom roles and `within` need. */
  readonly usesRoles: boolean;
  /** The resource whose objects are the tenants, if it names one. */
  readonly tenant?: string;
}

const BUILT_IN_LABELS = new Map([
  ["postern_group", "Groups"],
  ["postern_member", "Group members"],
  ["postern_grant", "Grants"],
  ["postern_profile", "People"],
  ["postern_catalogue", "The catalogue"],
  ["postern_journal", "The journal"],
  ["postern_why", "Explanations"],
]);

/**
 * A policy as plain data with words for people. `labels` replaces those made from the names.
 *
 * ```ts
 * import { definePolicy, describePolicy, resource } from "@postern/authz";
 *
 * const policy = definePolicy({ resources: { org: resource() } });
 * describePolicy(policy, { org: "Organisation" }).permissions[1]?.label; // => "View organisation"
 * ```
 */
export function describePolicy<P extends AnyPolicy>(
  policy: P,
  labels: { readonly [K in ResourceName<NoInfer<P>> | Permission<NoInfer<P>>]?: string } = {},
): PolicyDescription<P> {
  const { resources, permissions, roles, usesRoles, tenant } = definitionOf(policy);
  checkKeys(labels, [...resources.keys(), ...permissions.keys()], "label a policy");
  const given = new Map<string, unknown>(Object.entries(labels));
  const labelFor = (name: string, usual: string) => toText(given.get(name) ?? usual, "label");
  const described = [...resources.values()].sort((a, b) => +a.builtIn - +b.builtIn)
    .map(({ name, id, builtIn, ancestors }) => ({
      name,
      label: labelFor(name, BUILT_IN_LABELS.get(name) ?? toWords(name)),
      idField: id,
      builtIn,
      ancestors: [...ancestors],
    }));
  return {
    resources: described,
    permissions: described.flatMap(({ name: resource, label }) =>
      resources.get(resource)!.actions.map((action) => {
        const { name, baseline, rule } = permissions.get(`${resource}.${action}`)!;
        return {
          name: name as Permission<P>,
          resource,
          action,
          label: labelFor(name, `${toWords(action)} ${inSentence(label)}`),
          baseline,
          hasRule: rule !== undefined,
        };
      })
    ),
    roles: [...roles.values()].map(({ name, label, keepOne, gives }) => ({
      name,
      label,
      keepOne,
      permissions: [...gives].filter((one) => permissions.has(one)),
    })),
    usesRoles,
    ...tenant && { tenant: tenant.name },
  };
}
