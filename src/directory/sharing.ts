import type { ResourceEntry } from "../policy/mod.ts";
import type { GrantRow } from "../storage/mod.ts";
import {
  an,
  checkKeys,
  checkList,
  invalid,
  isRecord,
  show,
  suggest,
  toId,
} from "../support/mod.ts";
import { distinctGrants, type GranteeColumns, REACHES } from "./grant_rows.ts";

/**
 * A list of actions, or lists by codename; those under `default` are added to what matches.
 * @internal
 */
export type Share<A extends string = string> =
  | readonly A[]
  | { readonly [codename: string]: readonly A[] };

/** The actions that an assignment gives, and to whom. */
export interface Sharing<A extends string = string> {
  /** To the owner; may be keyed by the owner's roles in the group. Default view, change, delete. */
  readonly owner?: Share<A>;
  /** To the group's members. Default view, change. */
  readonly group?: readonly A[];
  /** To the members of its ancestors; may be keyed by group type. Default view. */
  readonly upstream?: Share<A>;
  /** To the members of its descendants; may be keyed by group type. Default none. */
  readonly downstream?: Share<A>;
  /** To the members of its siblings; may be keyed by group type. Default view. */
  readonly siblings?: Share<A>;
}

const DEFAULTS: Required<Sharing> = {
  owner: ["view", "change", "delete"],
  group: ["view", "change"],
  upstream: ["view"],
  downstream: [],
  siblings: ["view"],
};

const AUDIENCES = ["owner", "group", "upstream", "downstream", "siblings"] as const;

/** One action for one audience; `codename` is a role or a group type, or "" for all. */
export interface Portion {
  readonly audience: keyof Sharing;
  readonly codename: string;
  readonly action: string;
}

/** Merges `layers`, the later over the earlier, over the defaults, and checks their shape. */
export function toPortions(...layers: (Sharing | undefined)[]): Portion[] {
  for (const layer of layers) if (layer !== undefined) checkKeys(layer, AUDIENCES, "share");
  return AUDIENCES.flatMap((audience) => {
    const given = layers.map((layer) => layer?.[audience]).findLast((share) => share !== undefined);
    const share = given === undefined ? DEFAULTS[audience] : given;
    const lists = isRecord(share) && audience !== "group" ? share : { default: share };
    return Object.entries(lists).flatMap(([key, actions]) => {
      const codename = key === "default" ? "" : toId(key, `key of sharing.${audience}`);
      return Array.from(
        checkList(actions as string[], `sharing.${audience}`),
        (action) => ({ audience, codename, action }),
      );
    });
  });
}

export function checkActions(resource: ResourceEntry, portions: readonly Portion[]): void {
  for (const { audience, action } of portions) {
    if (resource.actions.includes(action)) continue;
    const hint = suggest(action, resource.actions) || `; it has ${resource.actions.join(", ")}`;
    throw invalid(
      `Cannot share ${an(resource.name)}: unknown action ${
        show(action)
      } in sharing.${audience}${hint}`,
    );
  }
}

/** The grants that an assignment stands for. Their number does not depend on the tree. */
export function sharedGrants(
  target: Pick<GrantRow, "resource" | "objectId" | "source">,
  portions: readonly Portion[],
  owner: { readonly userId: string; readonly roles: readonly string[] } | undefined,
): GrantRow[] {
  return distinctGrants(portions.flatMap(({ audience, codename, action }) => {
    const reach = REACHES.find((reach) => reach === audience) ?? "";
    let to: Omit<GranteeColumns, "role" | "reach">;
    if (audience !== "owner") {
      to = { userId: "", groupId: target.source, groupType: codename };
    } else if (owner && (!codename || owner.roles.includes(codename))) {
      to = { userId: owner.userId, groupId: "", groupType: "" };
    } else {
      return [];
    }
    return [{ ...target, ...to, action, reach, role: "", expiresAt: null }];
  }));
}

/** The app's own defaults, over Postern's. */
export function withDefaults(sharing: Sharing = {}): Required<Sharing> {
  const given = Object.entries(sharing).filter(([, share]) => share !== undefined);
  return structuredClone({ ...DEFAULTS, ...Object.fromEntries(given) });
}
