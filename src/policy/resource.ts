import { checkKeys, invalid, show } from "../support/mod.ts";
import { type Closed, type ClosedOptions, toClosed } from "./closed.ts";
import { checkRestrictions, type FieldActions } from "./field_actions.ts";
import { checkName } from "./names.ts";
import type { When } from "./when.ts";

/** The actions that every resource has. */
export type StandardAction = "add" | "view" | "change" | "delete";

export const STANDARD_ACTIONS: readonly StandardAction[] = ["add", "view", "change", "delete"];

/**
 * One of a resource's `parents`, with options.
 * @internal
 */
export interface ParentOptions<T> {
  /** The field that holds the parent's id, or their ids. */
  readonly field: FieldOf<T>;
  /** The action that changing this parent takes. Default `"delete"`. */
  readonly move?: string;
  /** The rows in which the field names this resource. Default: all of them. */
  readonly when?: When<T>;
}

/** Options of {@linkcode resource}. */
export interface ResourceOptions<T> {
  /** The field that holds an object's id. Default `"id"`. */
  readonly id?: keyof T & string;
  /** By resource: the field that holds the id of the object that this one is beneath, or their ids. */
  readonly parents?: Readonly<Record<string, NoInfer<FieldOf<T> | ParentOptions<T>>>>;
  /** How logs and the journal name an object. */
  readonly label?: (object: T) => string;
  /** The fields that conditions may name, for apps without a type checker. */
  readonly fields?: readonly (keyof T & string)[];
  /** Recognises an object of this kind at run time; checking any other is an error. */
  readonly is?: (object: object) => boolean;
}

/** A kind of object, with the actions that can be taken on it. `H` names its hidden fields. */
export interface Resource<T = unknown, A extends string = string, H extends string = never> {
  /** The same resource with more actions. */
  actions<const B extends string>(...names: readonly B[]): Resource<T, A | B, H>;
  /** The same resource, where these fields take an action of their own to view or to change. */
  restrict<
    const F extends { readonly [K in keyof F]: K extends FieldOf<T> ? FieldActions<A> : never },
  >(
    fields: F,
  ): Resource<T, A, H | HiddenIn<F>>;
  /** The same resource, whose closed objects let no role in from above but those in `except`. */
  closed(options?: ClosedOptions<T, A>): Resource<T, A, H>;
  /** Internal: it may change in any release. */
  readonly "~resource": {
    readonly options: ResourceOptions<Record<string, unknown>>;
    readonly actions: readonly A[];
    readonly restrictions: Readonly<Record<string, FieldActions>>;
    readonly closed?: object;
    readonly object?: T;
    readonly hidden?: readonly H[];
  };
}

/**
 * The names of the fields of `T`.
 * @internal
 */
export type FieldOf<T> = [keyof T] extends [never] ? string : keyof T & string;

/**
 * The fields that take an action to view.
 * @internal
 */
export type HiddenIn<F> =
  & { [K in keyof F]: F[K] extends { view: string } ? K : never }[keyof F]
  & string;

/**
 * Any resource. It leaves out the methods, which would make the type checker compare them.
 * @internal
 */
export type AnyResource = Pick<Resource<unknown, string, string>, "~resource">;

export function withActions<T, A extends string, H extends string = never>(
  options: ResourceOptions<Record<string, unknown>>,
  actions: readonly A[],
  restrictions: Readonly<Record<string, FieldActions>> = {},
  closed?: Closed,
): Resource<T, A, H> {
  return {
    "~resource": { options, actions, restrictions, closed },
    closed(given = {}) {
      if (closed) throw invalid("Cannot close a resource: it is closed already");
      return withActions(options, actions, restrictions, toClosed(given));
    },
    restrict(fields) {
      checkRestrictions(fields, actions);
      const again = Object.keys(fields).find((field) => Object.hasOwn(restrictions, field));
      if (again) throw invalid(`Cannot restrict ${show(again)}: it is restricted already`);
      return withActions(options, actions, { ...restrictions, ...fields }, closed);
    },
    actions(...names) {
      for (const name of names) {
        checkName(name, "action");
        if (name === "deny") {
          throw invalid('Invalid action "deny": the journal uses it for denials');
        }
      }
      return withActions(options, [...new Set([...actions, ...names])], restrictions, closed);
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
    STANDARD_ACTIONS,
  );
}
