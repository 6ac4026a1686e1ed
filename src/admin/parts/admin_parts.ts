import {
  type AnyPolicy,
  type describePolicy,
  type FoundObject,
  type Guard,
  type ObjectIn,
  type ObjectRef,
  type Permission,
  PosternError,
} from "../../../mod.ts";
import { checkKeys, invalid, isRecord, show, toId } from "../../support/mod.ts";
import type { Context } from "../peer_types.ts";
import { type FoundPeople, type PeopleSource, profilesOf, tidied } from "../people.ts";
import { refOf } from "../places.ts";
import { type Linker, Viewer } from "../viewer.ts";
import { activityFeed } from "./activity_feed.tsx";
import { membersList } from "./members_list.tsx";
import { type Part, toPart } from "./part.tsx";
import { shareForm } from "./share_form.tsx";
import { PARTS_STYLE } from "./style.ts";

/**
 * Words for resources and permissions, in place of those made from their names.
 * @internal
 */
export type PolicyLabels<P extends AnyPolicy> = Parameters<typeof describePolicy<P>>[1];

/** Options of {@linkcode adminParts}. */
export interface AdminPartsOptions<P extends AnyPolicy = AnyPolicy> {
  /** The app's guard, whose user and loaders the parts use. */
  readonly guard: Guard<P>;
  /**
   * The people who may be given access to an object and who match the text. `within` has the ids of
   * the object and of the nearest of each resource above it, such as `{ project: "3", org: "7" }`.
   * Whoever may share sees the result, so keep other tenants' people out of it.
   */
  readonly searchUsers?: ((text: string, within: ObjectRef, c: Context) => FoundPeople) | undefined;
  /** The names of those who are listed. Default: `authz.profiles`. */
  readonly findUsers?: ((ids: string[], c: Context) => FoundPeople) | undefined;
  /** Words for resources and permissions, such as `{ org: "Organisation" }`. */
  readonly labels?: PolicyLabels<NoInfer<P>> | undefined;
  /** The viewer's zone. Default: the user's `timeZone` field, or UTC. */
  readonly timeZone?: (c: Context) => string | undefined;
}

/** The object that a part is about, and who may use the part. */
export interface PartOptions<P extends AnyPolicy> {
  /** The row that the guard loaded, such as `{ org: c.var.org }`. */
  readonly on: ObjectIn<P>;
  /** What the user must be allowed on that object to make changes or, for a feed, to read it. */
  readonly permission: Permission<P>;
}

/** The parts of pages that administer one object. Each deals with its own form when that is posted. */
export interface AdminParts<P extends AnyPolicy> {
  /** Who has access to the object, and from where. With `permission`, a role can be changed or taken away. */
  membersList(c: Context, options: PartOptions<P>): Promise<Part>;
  /** Gives a person a role on the object, for good or until a time. Empty without `permission`. */
  shareForm(c: Context, options: PartOptions<P>): Promise<Part>;
  /**
   * The changes to the object and beneath it, as sentences. Empty without `permission`. It leaves
   * out objects that the user may not view, unless `all` is set.
   */
  activityFeed(c: Context, options: PartOptions<P> & { readonly all?: boolean }): Promise<Part>;
  /** CSS that lays the parts out, to add to the app's. */
  readonly stylesheet: string;
}

class PartViewer extends Viewer {
  readonly seesAll = false;
  readonly isConsole = false;
  readonly findsUsers = false;
  readonly link: Linker = () => undefined;
  readonly people: PeopleSource;
  within: ObjectRef = {};

  constructor(c: Context, options: AdminPartsOptions) {
    super(c, options);
    const { searchUsers, findUsers } = options;
    this.people = {
      named: (users) => findUsers ? findUsers([...users], c) : profilesOf(this, { users }),
      search: (text) => searchUsers!(tidied(text), this.within, c),
      takesUnknown: false,
    };
  }

  /** The object, and whether the user is allowed the permission on it. */
  async open({ on, permission }: PartOptions<AnyPolicy>): Promise<[FoundObject, boolean]> {
    const [[resource, given] = [], more] = Object.entries(isRecord(on) ? on : {});
    if (!resource || more || !`${permission}`.startsWith(`${resource}.`)) {
      throw invalid(
        `Cannot show a part with the permission ${show(permission)}: "on" must be one object of ` +
          "that resource, such as { org: c.var.org }",
      );
    }
    const id = isRecord(given) ? given[this.words.resources.get(resource)?.idField ?? "id"] : given;
    const object = await this.context.find(resource, toId(id, `id of the ${resource}`));
    const row = object.row === undefined && isRecord(given) ? given : object.row;
    if (!row) {
      throw new PosternError(
        "not-found",
        `There is no ${resource} ${show(object.id)}, or no loader for it`,
      );
    }
    this.within = Object.assign({}, ...[object, ...object.above].reverse().map(refOf));
    return [object, await this.access.can(permission, row)];
  }
}

/**
 * A members list, a share form and an activity feed for the app's own pages. Their routes need
 * `messages` and `csrfProtection`, and must take POST as well as GET.
 */
export function adminParts<P extends AnyPolicy>(given: AdminPartsOptions<P>): AdminParts<P> {
  checkKeys(given, ["guard", "searchUsers", "findUsers", "labels", "timeZone"], "create the parts");
  const options = given as unknown as AdminPartsOptions;
  const open = async (c: Context, part: PartOptions<AnyPolicy>, more: string[] = []) => {
    checkKeys(part, ["on", "permission", ...more], "show a part");
    const viewer = new PartViewer(c, options);
    const [object, allowed] = await viewer.open(part);
    return [viewer, object, { give: allowed, take: allowed }] as const;
  };
  const parts: AdminParts<AnyPolicy> = {
    membersList: async (c, part) => await membersList(...await open(c, part)),
    async shareForm(c, part) {
      if (!options.searchUsers) {
        throw invalid("A share form needs to find people: pass searchUsers to adminParts");
      }
      return await shareForm(...await open(c, part));
    },
    async activityFeed(c, part) {
      const [viewer, object, { give: allowed }] = await open(c, part, ["all"]);
      return await (allowed
        ? activityFeed(viewer, object, { all: part.all === true })
        : toPart(undefined, () => null));
    },
    stylesheet: PARTS_STYLE,
  };
  return parts as unknown as AdminParts<P>;
}
