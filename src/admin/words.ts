import {
  type AnyPolicy,
  describePolicy,
  type Permission,
  type PermissionDescription,
  type ResourceDescription,
  type RoleDescription,
  type RoleRow,
} from "../../mod.ts";
import { inSentence } from "../support/mod.ts";

/* The policy's words, by name. */

export type PermissionName = Permission<AnyPolicy>;
export type Labels = Readonly<Record<string, string | undefined>>;

const byName = <T extends { readonly name: string }>(items: readonly T[]) =>
  new Map(items.map((item) => [item.name, item]));

export class Words {
  readonly resources: ReadonlyMap<string, ResourceDescription>;
  readonly permissions: ReadonlyMap<string, PermissionDescription>;
  readonly roles: ReadonlyMap<string, RoleDescription>;
  readonly usesRoles: boolean;
  readonly tenant: string | undefined;

  constructor(
    policy: AnyPolicy,
    labels: Labels | undefined,
    phrase: (resource: string, action: string) => string,
  ) {
    const description = describePolicy(policy, labels);
    this.resources = byName(description.resources);
    this.permissions = byName(description.permissions.map((one) => {
      const verb = phrase(one.resource, one.action).replace(/ (to|of)$/, "$& the");
      const words = `${verb} ${this.noun(one.resource)}`;
      return labels?.[one.name] ? one : { ...one, label: words[0]!.toUpperCase() + words.slice(1) };
    }));
    this.roles = byName(description.roles);
    this.usesRoles = description.usesRoles;
    this.tenant = description.tenant;
  }

  /** The app's resources, without the console's. */
  get own(): ResourceDescription[] {
    return [...this.resources.values()].filter(({ builtIn }) => !builtIn);
  }

  /** Where a role that is not stored comes from. */
  source(row: RoleRow | undefined): string {
    return row ? `From the ${this.noun(row.resource)}` : "The app's own data";
  }

  resource(name: string): string {
    return this.resources.get(name)?.label ?? name;
  }

  /** For the middle of a sentence. */
  noun(resource: string): string {
    return inSentence(this.resource(resource));
  }

  permission(name: string): string {
    return this.permissions.get(name)?.label ?? name;
  }

  /** Whether objects of one resource can be, or be beneath, those of another. */
  isUnder(resource: string, top: string): boolean {
    return resource === top || !!this.resources.get(resource)?.ancestors.includes(top);
  }

  /** The permissions that mean something on an object of this resource or beneath it. */
  permissionsUnder(top: string): PermissionDescription[] {
    return [...this.permissions.values()].filter(({ resource }) => this.isUnder(resource, top));
  }

  /** The permissions that a custom role's list comes to. */
  expand(gives: readonly string[]): string[] {
    const all = new Set(gives.flatMap((name) => this.roles.get(name)?.permissions ?? name));
    return [...this.permissions.keys()].filter((name) => all.has(name));
  }
}
