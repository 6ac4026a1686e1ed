/* The roles that a policy names, and what each gives. */
import {
  checkKeys,
  checkList,
  invalid,
  isList,
  isRecord,
  show,
  suggest,
  toText,
} from "../support/mod.ts";
import type { Definition, RoleEntry } from "./definition.ts";
import { checkName } from "./names.ts";

/**
 * A role: the permissions and other roles that it gives, alone or with options.
 * @internal
 */
export type RoleDefinition<Gives extends string = string> = readonly Gives[] | {
  /** Permissions and other roles. */
  readonly gives: readonly Gives[];
  /** What people see. Default: the name, as words. */
  readonly label?: string;
  /** Refuses a write that would take an object's last holder of this role away. */
  readonly keepOne?: boolean;
};

export function toWords(name: string): string {
  const words = name.replace(/(?<=\p{Ll})(?=\p{Lu})|[_-]+/gu, " ").toLowerCase().trim();
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** Refuses an item of a role that is neither a permission nor one of `roles`. */
export function checkGives(
  gives: readonly string[],
  permissions: Definition["permissions"],
  roles: ReadonlyMap<string, unknown>,
  doing: string,
): string[] {
  return [...new Set(checkList(gives, `list to ${doing}`))].map((name) => {
    if (permissions.has(name) || roles.has(name)) return name;
    const what = `${name}`.includes(".") ? "permission" : "role";
    const hint = suggest(name, [...permissions.keys(), ...roles.keys()]);
    throw invalid(`Cannot ${doing}: unknown ${what} ${show(name)}${hint}`);
  });
}

export function defineRoles(
  declared: Readonly<Record<string, RoleDefinition>>,
  permissions: Definition["permissions"],
): Map<string, RoleEntry> {
  if (!isRecord(declared)) {
    throw invalid(`Cannot define roles: expected an object, got ${show(declared)}`);
  }
  const given = new Map(Object.entries(declared));
  const roles = new Map<string, RoleEntry>();

  function resolve(name: string, chain: readonly string[]): RoleEntry {
    if (roles.has(name)) return roles.get(name)!;
    checkName(name, "role name");
    const doing = `define the role ${show(name)}`;
    if (chain.includes(name)) {
      throw invalid(`Cannot ${doing}: it includes itself (${[...chain, name].join(" → ")})`);
    }
    const role = given.get(name)!;
    if (!isList(role)) checkKeys(role, ["gives", "label", "keepOne"], doing);
    const { gives, label = toWords(name), keepOne = false } = isList(role) ? { gives: role } : role;
    if (typeof keepOne !== "boolean") {
      throw invalid(`Cannot ${doing}: keepOne must be a boolean, got ${show(keepOne)}`);
    }
    const items = checkGives(gives, permissions, given, doing)
      .flatMap((item) => given.has(item) ? [...resolve(item, [...chain, name]).gives] : item);
    const entry = {
      name,
      label: toText(label, "label"),
      keepOne,
      gives: new Set([name, ...items]),
    };
    roles.set(name, entry);
    return entry;
  }

  return new Map([...given.keys()].map((name) => [name, resolve(name, [])]));
}

/** All that a custom role leads to. What has left the policy since gives nothing. */
export function expand({ roles, permissions }: Definition, gives: readonly string[]): Set<string> {
  return new Set(
    gives.flatMap((name) => [...roles.get(name)?.gives ?? (permissions.has(name) ? [name] : [])]),
  );
}
