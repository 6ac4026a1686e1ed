import { getCookie } from "hono/cookie";
import {
  type FoundObject,
  type Group,
  holdingsOf,
  type Id,
  PermissionDenied,
  PosternError,
  type ResourceDescription,
  type User,
} from "../../mod.ts";
import { foldId, invalid, show, toId } from "../support/mod.ts";
import type { AdminConsoleOptions } from "./options.ts";
import type { Rights } from "./parts/share_form.tsx";
import type { Context } from "./peer_types.ts";
import type { PeopleSource } from "./people.ts";
import { isInside, type Place } from "./places.ts";
import { staffPeople } from "./staff_people.ts";
import {
  type Area,
  openTenant,
  tenancyOf,
  type Tenant,
  tenantPeople,
  tenantsOf,
} from "./tenants.ts";
import { type Linker, Viewer } from "./viewer.ts";
import type { PermissionName } from "./words.ts";

export const ZONE_COOKIE = "postern_zone";
export const TENANT_PATH = "/tenant";
const PAGE_SIZE = 50;

/** Where a page is, and whose. */
export interface Address {
  /** Below wherever the console is mounted. */
  readonly path: string;
  /** For a tenant's page: the user must have one of these there, or any if there are none. */
  readonly areas?: readonly Area[];
}

export type Query = Readonly<Record<string, string | readonly string[] | null | undefined>>;

/** One request to the console: who is asking, what they may do, and where things are. */
export class ConsoleRequest extends Viewer {
  readonly options: AdminConsoleOptions;
  readonly base: string;
  readonly seesAll: boolean;
  readonly isConsole = true;
  readonly findsUsers: boolean;
  readonly people: PeopleSource;
  /** On a tenant's pages, where no `postern_` permission counts. */
  tenant: Tenant | undefined;
  /** A UUID that this request shares with a repeat of it. */
  sending: string | undefined;
  #held: ReadonlySet<string> = new Set();
  #roots: Promise<Group[]> | undefined;
  #tenants: Promise<Tenant[]> | undefined;
  readonly #route: Address;
  readonly #users = new Map<string, Promise<User | undefined>>();

  constructor(c: Context, route: Address, options: AdminConsoleOptions) {
    super(c, options, getCookie(c, ZONE_COOKIE));
    this.options = options;
    this.#route = route;
    this.findsUsers = !!options.findUser;
    this.seesAll = !route.areas;
    this.people = route.areas ? tenantPeople(this) : staffPeople(this);
    // Cut from the URL as it was sent: Hono's own path is decoded, and its `basePath` fails on a
    // request that another copy of Hono made.
    const segments = new URL(c.req.url).pathname.replace(/\/$/, "").split("/");
    const depth = segments.length - route.path.split("/").filter(Boolean).length;
    this.base = segments.slice(0, depth).join("/").replace(/^\/+/, "/");
  }

  /** Reads what `has` needs or, on a tenant's page, refuses whoever may not open it. */
  async open(): Promise<void> {
    const tenant = this.options.tenant && tenancyOf(this, this.options.tenant);
    if (this.#route.areas) {
      this.tenant = await openTenant(this, tenant!, this.#route.areas);
      return;
    }
    const names = [...this.words.permissions.keys()].filter((name) => name.startsWith("postern_"));
    const answers = await Promise.all(names.map((name) => this.may(name)));
    this.#held = new Set(names.filter((_, index) => answers[index]));
  }

  /** Whether the user holds all of these permissions of the console everywhere, such as "grant.view". */
  has(...names: string[]): boolean {
    return names.every((name) => this.#held.has(`postern_${name}`));
  }

  /** What the user may do on the pages that staff and tenants share. */
  get rights(): Rights & Readonly<Record<"see" | "people" | "roles" | "history", boolean>> {
    const either = (area: Area, ...names: string[]) =>
      this.tenant?.areas.includes(area) ?? this.has(...names);
    return {
      see: either("people", "grant.view"),
      give: either("people", "grant.add"),
      take: either("people", "grant.delete"),
      people: either("people", "profile.view"),
      roles: either("roles", "grant.view", "grant.add", "grant.delete"),
      history: either("history", "journal.view") && this.context.journal === "readable",
    };
  }

  readonly link: Linker = (kind, { resource, id }) => {
    const { people, see } = this.rights;
    if (kind === "user") return people ? this.url("/members/view", { id }) : undefined;
    if (kind === "group") {
      return this.has("group.view") ? this.url("/groups/view", { id }) : undefined;
    }
    const object = this.names.object({ resource, id });
    const opens = see && object && object.row !== null && this.covers(object);
    return opens ? this.url("/objects/view", { resource, id }) : undefined;
  };

  override async holder(id: string): Promise<Id | User> {
    return await this.findUser(id) ?? id;
  }

  /** The app's user with this id, if the console can find users. */
  findUser(id: string): Promise<User | undefined> {
    const find = async () => await this.options.findUser?.(id, this.c) ?? undefined;
    return this.#users.get(id) ?? this.#users.set(id, find()).get(id)!;
  }

  override tenantResource(): string | undefined {
    return this.tenant?.object.resource;
  }

  override async hasSecretNames(resource: string): Promise<boolean> {
    return !!this.tenant && await this.insight.mayBeClosed(resource, this.tenant.object);
  }

  override covers(object: FoundObject): boolean {
    return this.seesAll || isInside(object, this.tenant!.object);
  }

  /** The tenants whose pages the user may open. */
  tenants(): Promise<Tenant[]> {
    const { tenant } = this.options;
    return this.#tenants ??= tenant
      ? tenantsOf(this, tenancyOf(this, tenant))
      : Promise.resolve([]);
  }

  /**
   * A page of the staff's or, among a tenant's pages, of that tenant's. Ids go in the query, where
   * no character and no name such as ".." means anything.
   */
  url(
    path: string,
    query: Query = {},
    tenant: string | null = this.tenant?.object.id ?? null,
  ): string {
    const pairs = Object.entries({ tenant, ...query })
      .flatMap(([name, values]) =>
        [values ?? []].flat().filter(Boolean).map((value) => [name, value])
      );
    const pathname = this.base + (tenant === null ? "" : TENANT_PATH) + path || "/";
    return pathname + (pairs.length > 0 ? `?${new URLSearchParams(pairs)}` : "");
  }

  id(name: string): string {
    return toId(this.param(name) ?? "", `parameter ${name}`);
  }

  paging(parameter = "cursor"): { limit: number; cursor: string | undefined } {
    return { limit: PAGE_SIZE, cursor: this.param(parameter) };
  }

  /** Whether the user holds a permission everywhere, or on one of the groups along `path`. */
  async may(permission: string, path: readonly string[] = []): Promise<boolean> {
    const name = permission as PermissionName;
    const answers = [this.access.can(name), ...path.map((id) => this.access.can(name, { id }))];
    return (await Promise.all(answers)).includes(true);
  }

  async need(permission: string, path: readonly string[] = []): Promise<void> {
    if (await this.may(permission, path)) return;
    const reason =
      `The user holds "${permission}" neither everywhere nor for this part of the tree.`;
    throw new PermissionDenied(reason, { permission });
  }

  /** A group that the user may see and do this to. To a delegate, one that is missing is outside. */
  async group(id: string, permission = "postern_group.view"): Promise<Group> {
    const group = await this.authz.groups.get(id);
    await this.need("postern_group.view", group?.path);
    await this.need(permission, group?.path);
    if (!group) throw new PosternError("not-found", `There is no group ${show(id)}`);
    return group;
  }

  /** Those of these groups that exist, in the same order. */
  async groups(ids: readonly string[]): Promise<Group[]> {
    await this.names.learn({ groups: ids });
    return [...new Set(ids.flatMap((id) => this.names.group(id) ?? []))];
  }

  /** The tops of the subtrees that were delegated to the user. */
  roots(): Promise<Group[]> {
    return this.#roots ??= (async () => {
      const held = await holdingsOf(this.authz, this.access.user!.id, {
        resource: "postern_group",
      });
      const objects = held.flatMap(({ grant: { object } }) => object ? { id: object } : []);
      const ids = (await this.access.filter("postern_group.view", objects)).map(({ id }) => id);
      const delegated = new Set(ids.map(foldId));
      return (await this.groups(ids)).filter(({ path }) =>
        !path.slice(0, -1).some((id) => delegated.has(foldId(id)))
      );
    })();
  }

  /** The groups along a path that the user may see, from the top down. */
  async visible(path: readonly string[]): Promise<Group[]> {
    const seen = await Promise.all(
      path.map((_, depth) => this.may("postern_group.view", path.slice(0, depth + 1))),
    );
    return await this.groups(path.filter((_, depth) => seen[depth]));
  }

  /** One of the app's resources. */
  resource(name: string): ResourceDescription {
    const resource = this.words.own.find((one) => one.name === name);
    if (resource) return resource;
    throw invalid(`The policy has no resource ${show(name)}`);
  }

  /** An object that someone named. One of a resource without a loader is taken on trust. */
  async object(resource: string, id: string): Promise<FoundObject> {
    const object = await this.context.find(this.resource(resource).name, id);
    if (object.row !== null && this.covers(object)) {
      await this.names.learn({ objects: [object, ...object.above] });
      // An object may have a parent in another tenant too.
      const isOwn = (one: Place) =>
        this.covers(this.names.object(one)!) || isInside(this.tenant!.object, one);
      return { ...object, above: object.above.filter(isOwn) };
    }
    throw this.missing({ resource, id });
  }

  missing({ resource, id }: Place): PosternError {
    return new PosternError(
      "not-found",
      `There is no ${this.words.noun(resource)} with the id ${show(id)}`,
    );
  }
}
