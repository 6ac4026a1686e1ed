import { checkKeys, invalid, show, toId } from "../support/mod.ts";

/** The actions that every resource has. */
export type StandardAction = "add" | "view" | "change" | "delete";

export const STANDARD_ACTIONS: readonly string[] = ["add", "view", "change", "delete"];

/** Options of {@linkcode resource}. */
export interface ResourceOptions<T> {
  /** The field that holds an object's id. Default `"id"`. */
  readonly id?: keyof T & string;
  /** By resource: the field that holds the id of the object that this one is beneath, or their ids. */
  readonly parents?: Readonly<Record<string, keyof T & string>>;
  /** How logs and the journal name an object. */
  readonly label?: (object: T) => string;
  /** The fields that conditions may name, for apps without a type checker. */
  readonly fields?: readonly (keyof T & string)[];
  /** Recognises an object of this kind at run time; checking any other is an error. */
  readonly is?: (object: object) => boolean;
}

/** A kind of object, with the actions that can be taken on it. */
export interface Resource<T = unknown, A extends string = string> {
  /** The same resource with more actions. */
  actions<const B extends string>(...names: readonly B[]): Resource<T, A | B>;
  /** Internal: it may change in any release. */
  readonly "~resource": {
    readonly options: ResourceOptions<Record<string, unknown>>;
    readonly actions: readonly A[];
    readonly object?: T;
  };
}

/** A resource or action name: a permission joins the two with a dot. */
export function checkName(name: unknown, what: string): void {
  if (typeof name !== "string" || toId(name, what).includes(".")) {
    throw invalid(`Invalid ${what} ${show(name)}: expected a string without a dot`);
  }
}

export function withActions<T, A extends string>(
  options: ResourceOptions<Record<string, unknown>>,
  actions: readonly A[],
): Resource<T, A> {
  return {
    "~resource": { options, actions },
    actions(...names) {
      for (const name of names) {
        checkName(name, "action");
        if (name === "deny") {
          throw invalid('Invalid action "deny": the journal uses it for denials');
        }
      }
      return withActions(options, [...new Set([...actions, ...names])]);
    },
  };
}

/** Declares a kind of object. It has `add`, `view`, `change` and `delete`; `.actions()` adds more. */
export function resource<T extends object = Record<string, unknown>>(
  options: ResourceOptions<T> = {},
): Resource<T, StandardAction> {
  checkKeys(options, ["id", "parents", "label", "fields", "is"], "define a resource");
  return withActions(
    { ...options } as ResourceOptions<Record<string, unknown>>,
    STANDARD_ACTIONS as StandardAction[],
  );
}
