import type {
  AnyPolicy,
  Authz,
  CustomRole,
  FoundObject,
  Grant,
  Grantee,
  Group,
  GuardContext,
} from "../../mod.ts";
import { foldId, isId } from "../support/mod.ts";
import { distinctPeople, nameOfPerson, type PeopleSource, type Person } from "./people.ts";
import { isInside, keyOfPlace, type Place, placeIn, placeOfGrant } from "./places.ts";
import type { Words } from "./words.ts";

/* What to call the people, groups, objects and custom roles of one page. */

export interface Wanted {
  readonly users?: readonly string[];
  readonly groups?: readonly string[];
  readonly objects?: readonly Place[];
  readonly roles?: readonly string[];
  /** Stands for all that these name. */
  readonly grants?: readonly Grant[];
  /** Set it to false to leave out whom the grants are for. */
  readonly people?: false;
}

/** A grant on one of these has a group's id as its object. */
export const GROUP_RESOURCES: readonly string[] = [
  "postern_group",
  "postern_member",
  "postern_grant",
];

/** Where names come from, and how much the viewer may be told. */
interface NameSources {
  readonly authz: Authz<AnyPolicy>;
  readonly context: GuardContext<AnyPolicy>;
  readonly insight: { readonly hasStore: boolean };
  readonly people: PeopleSource;
  readonly words: Words;
  readonly seesAll: boolean;
  mayName(object: FoundObject): Promise<boolean>;
}

/** `learn` reads in batches, and the other methods then answer at once. */
export class Names {
  readonly #viewer: NameSources;
  readonly #people = new Map<string, Person | undefined>();
  readonly #groups = new Map<string, Group | undefined>();
  readonly #objects = new Map<string, FoundObject>();
  readonly #nameless = new Set<string>();
  readonly #roles = new Map<string, CustomRole | null>();

  constructor(viewer: NameSources) {
    this.#viewer = viewer;
  }

  async learn({ grants = [], ...wanted }: Wanted): Promise<void> {
    const { authz, context, insight, people, words } = this.#viewer;
    const lacking = (known: Map<string, unknown>, ids: readonly string[] = [], more: string[]) =>
      [...new Set([...ids, ...more])].filter((id) => isId(id) && !known.has(foldId(id)));
    const places = [...wanted.objects ?? [], ...grants.flatMap((one) => placeOfGrant(one) ?? [])];
    const grantees = wanted.people === false ? [] : grants.map(({ to }) => to);
    const users = lacking(this.#people, wanted.users, grantees.flatMap(({ user }) => user ?? []));
    const groups = lacking(this.#groups, wanted.groups, [
      ...grantees.flatMap(({ group }) => group ?? []),
      ...places.flatMap(({ resource, id }) => GROUP_RESOURCES.includes(resource) ? id : []),
    ]);
    const roles = lacking(
      this.#roles,
      wanted.roles,
      grants.flatMap((one) => one.custom ? one.role! : []),
    );
    const objects = places.filter(({ resource, id }) =>
      words.resources.get(resource)?.builtIn === false && isId(id)
    );
    const [found, { items }] = await Promise.all([
      users.length > 0 ? people.named(users) : [],
      groups.length > 0 ? authz.groups.list({ ids: groups, limit: 1000 }) : { items: [] },
      ...roles.map(async (id) =>
        this.#roles.set(foldId(id), insight.hasStore ? await authz.roles.get(id) : null)
      ),
      ...objects.map(async (place) => {
        const object = await context.findStored(place.resource, place.id);
        const isNamed = await this.#viewer.mayName(object);
        if (!isNamed) this.#nameless.add(keyOfPlace(place));
        this.#objects.set(keyOfPlace(place), isNamed ? object : { ...object, label: null });
      }),
    ]);
    for (const id of users) this.#people.set(foldId(id), undefined);
    for (const person of distinctPeople(found)) this.#people.set(foldId(`${person.id}`), person);
    for (const group of items) this.#groups.set(foldId(group.id), group);
  }

  person(id: string): Person {
    return this.#people.get(foldId(id)) ?? { id };
  }

  user(id: string): string {
    return nameOfPerson(this.person(id));
  }

  group(id: string): Group | undefined {
    return this.#groups.get(foldId(id));
  }

  object(place: Place): FoundObject | undefined {
    return this.#objects.get(keyOfPlace(place));
  }

  customRole(id: string): CustomRole | undefined {
    return this.#roles.get(foldId(id)) ?? undefined;
  }

  /** Such as "North", or "Project 12" for one without a label. */
  label(place: Place & { readonly label?: string | null }): string {
    const label = this.#nameless.has(keyOfPlace(place))
      ? null
      : place.label ?? this.object(place)?.label;
    return label ??
      `${this.#viewer.words.resource(place.resource)} ${place.id}`;
  }

  /** A custom role, unless it belongs elsewhere than `place`: then even its label is not theirs. */
  #customOn(id: string, place: Place | undefined): CustomRole | undefined {
    const role = this.customRole(id);
    const object = place && this.object(place);
    const fits = role && (this.#viewer.seesAll || (object && isInside(object, placeIn(role.of))));
    return fits ? role : undefined;
  }

  role(name: string, isCustom: boolean, place: Place | undefined): string {
    if (!isCustom) {
      return this.#viewer.words.roles.get(name)?.label ?? `${name} (not in the policy)`;
    }
    return this.#customOn(name, place)?.label ??
      (this.customRole(name) ? "A role from elsewhere" : "An unknown role");
  }

  /** The label of a grant's role or permission. */
  given(grant: Grant): string {
    return grant.role === undefined
      ? this.#viewer.words.permission(grant.permission)
      : this.role(grant.role, !!grant.custom, placeOfGrant(grant));
  }

  /** The policy's roles and permissions that a grant stands for. */
  gives(grant: Grant): readonly string[] {
    const { role, custom, permission } = grant;
    if (role === undefined) return [permission];
    return custom ? this.#customOn(role, placeOfGrant(grant))?.gives ?? [] : [role];
  }

  /** The permissions that a grant gives where it stands. */
  permissions(grant: Grant): string[] {
    const { words } = this.#viewer;
    const top = placeOfGrant(grant)?.resource;
    return words.expand(this.gives(grant)).filter((name) =>
      !top || words.isUnder(name.split(".")[0]!, top)
    );
  }

  grantee(to: Grantee | "anyone" | "signedIn"): string {
    if (typeof to === "string") return to === "anyone" ? "Anyone" : "Everyone who is signed in";
    return to.user === undefined ? this.group(to.group)?.name ?? to.group : this.user(to.user);
  }
}
