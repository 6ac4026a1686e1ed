import { getCookie } from "hono/cookie";
import {
  type FoundObject,
  type Group,
  holdingsOf,
  PermissionDenied,
  PosternError,
  type ResourceDescription,
} from "../../mod.ts";
import { foldId, invalid, show, toId } from "../support/mod.ts";
import type { AdminConsoleOptions } from "./options.ts";
import type { Context } from "./peer_types.ts";
import type { PeopleSource } from "./people.ts";
import { staffPeople } from "./staff_people.ts";
import { type Linker, Viewer } from "./viewer.ts";
import type { PermissionName } from "./words.ts";

export const ZONE_COOKIE = "postern_zone";
const PAGE_SIZE = 50;

export type Query = Readonly<Record<string, string | readonly string[] | null | undefined>>;

/** One request to the console: who is asking, what they may do, and where things are. */
export class ConsoleRequest extends Viewer {
  readonly options: AdminConsoleOptions;
  readonly base: string;
  readonly seesAll = true;
  readonly people: PeopleSource = staffPeople(this);
  /** A UUID that this request shares with a repeat of it. */
  sending: string | undefined;
  #held: ReadonlySet<string> = new Set();
  #roots: Promise<Group[]> | undefined;

  /** `route` is the page's own path, below wherever the console is mounted. */
  constructor(c: Context, route: string, options: AdminConsoleOptions) {
    super(c, options, getCookie(c, ZONE_COOKIE));
    this.options = options;
    // Cut from the URL as it was sent: Hono's own path is decoded, and its `basePath` fails on a
    // request that another copy of Hono made.
    const segments = new URL(c.req.url).pathname.replace(/\/$/, "").split("/");
    const depth = segments.length - route.split("/").filter(Boolean).length;
    this.base = segments.slice(0, depth).join("/").replace(/^\/+/, "/");
  }

  /** Reads what `has` needs. */
  async open(): Promise<void> {
    const names = [...this.words.permissions.keys()].filter((name) => name.startsWith("postern_"));
    const answers = await Promise.all(names.map((name) => this.may(name)));
    this.#held = new Set(names.filter((_, index) => answers[index]));
  }

  /** Whether the user holds all of these permissions of the console everywhere, such as "grant.view". */
  has(...names: string[]): boolean {
    return names.every((name) => this.#held.has(`postern_${name}`));
  }

  readonly link: Linker = (kind, { id }) => {
    if (kind === "user") {
      return this.has("profile.view") ? this.url("/members/view", { id }) : undefined;
    }
    if (kind === "group") {
      return this.has("group.view") ? this.url("/groups/view", { id }) : undefined;
    }
  };

  /** Ids go in the query, where no character and no name such as ".." means anything. */
  url(path: string, query: Query = {}): string {
    const pairs = Object.entries(query)
      .flatMap(([name, values]) =>
        [values ?? []].flat().filter(Boolean).map((value) => [name, value])
      );
    return (this.base + path || "/") + (pairs.length > 0 ? `?${new URLSearchParams(pairs)}` : "");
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
    if (object.row !== null) return object;
    throw new PosternError(
      "not-found",
      `There is no ${this.words.noun(resource)} with the id ${show(id)}`,
    );
  }
}
