import type { Context } from "hono";
import { getCookie } from "hono/cookie";
import { addMessage, type Group, PermissionDenied, type TimeZone, timeZone } from "../../mod.ts";
import type { Checker } from "../access/mod.ts";
import { type Settings, UntypedAuthz } from "../authz/mod.ts";
import { grantedObjects, groupsById, noSuchGroup, toGroup } from "../directory/mod.ts";
import { accessOf, type Loader } from "../hono/mod.ts";
import type { Subject } from "../policy/mod.ts";
import { storeOf } from "../storage/mod.ts";
import { foldId, isId, isSameId, toId } from "../support/mod.ts";
import { isTimeZone } from "../ui/mod.ts";
import type { AdminConsoleOptions } from "./options.ts";

export const ZONE_COOKIE = "postern_zone";
const PAGE_SIZE = 50;

export type Query = Readonly<Record<string, string | readonly string[] | null | undefined>>;

/** One request to the console: who is asking, what they may do, and where things are. */
export class ConsoleRequest {
  readonly c: Context;
  readonly options: AdminConsoleOptions;
  readonly access: Checker;
  readonly settings: Settings;
  readonly authz: UntypedAuthz;
  readonly zone: TimeZone;
  readonly base: string;
  /** What this request shares with a repeat of it, if it is a form's. */
  sending: string | undefined;
  /** The message and the next address, once a change is made. */
  outcome: readonly [message: string, url: string] | undefined;
  readonly #loaders: Readonly<Record<string, Loader | undefined>>;
  #roots: Promise<Group[]> | undefined;

  /** `route` is the page's own path, below wherever the console is mounted. */
  constructor(
    c: Context,
    route: string,
    options: AdminConsoleOptions,
    loaders: Readonly<Record<string, Loader>>,
  ) {
    this.c = c;
    this.options = options;
    this.access = accessOf(c, "The console");
    this.settings = this.access.evaluator.engine as Settings;
    this.authz = new UntypedAuthz(
      { "~policy": { definition: this.settings.definition } },
      this.settings,
    );
    const own = (this.access.user as { timeZone?: string } | null)?.timeZone;
    const names = [getCookie(c, ZONE_COOKIE), options.timeZone?.(c), own];
    this.zone = timeZone(names.find((name) => name && isTimeZone(name)) ?? "UTC");
    // Cut from the URL as it was sent: Hono's own path is decoded, and its `basePath` fails on a
    // request that another copy of Hono made.
    const segments = new URL(c.req.url).pathname.replace(/\/$/, "").split("/");
    const depth = segments.length - route.split("/").filter(Boolean).length;
    this.base = segments.slice(0, depth).join("/").replace(/^\/+/, "/");
    this.#loaders = loaders;
  }

  get by(): { readonly by: Checker } {
    return { by: this.access };
  }

  get posted(): boolean {
    return this.c.req.method === "POST";
  }

  /** Ids go in the query, where no character and no name such as ".." means anything. */
  url(path: string, query: Query = {}): string {
    const pairs = Object.entries(query)
      .flatMap(([name, values]) =>
        [values ?? []].flat().filter(Boolean).map((value) => [name, value])
      );
    return (this.base + path || "/") + (pairs.length > 0 ? `?${new URLSearchParams(pairs)}` : "");
  }

  /** A query parameter, exactly as it was sent; undefined if it is empty. */
  param(name: string): string | undefined {
    return new URL(this.c.req.url).searchParams.get(name) || undefined;
  }

  id(name: string): string {
    return toId(this.param(name) ?? "", `parameter ${name}`);
  }

  paging(parameter = "cursor"): { limit: number; cursor: string | undefined } {
    return { limit: PAGE_SIZE, cursor: this.param(parameter) };
  }

  done(message: string, url: string): Response {
    this.outcome = [message, url];
    addMessage(this.c, "success", message);
    return this.c.redirect(url, 303);
  }

  /** Whether the user holds a permission everywhere, or on one of the groups along `path`. */
  async may(
    permission: string,
    path: readonly string[] = [],
    access = this.access,
  ): Promise<boolean> {
    const answers = [access.can(permission), ...path.map((id) => access.can(permission, { id }))];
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
    if (!group) throw noSuchGroup(id, "show this page");
    return group;
  }

  async groups(ids: readonly string[]): Promise<Map<string, Group>> {
    const rows = await groupsById(storeOf(this.settings), ids);
    const found = new Map([...rows.values()].map((row) => [foldId(row.id), toGroup(row)]));
    // Under the spellings that were asked for, which need not be the stored ones.
    return new Map(ids.flatMap((id) => {
      const group = found.get(foldId(id));
      return group ? [[id, group] as const] : [];
    }));
  }

  /** The tops of the subtrees that were delegated to the user. */
  roots(): Promise<Group[]> {
    return this.#roots ??= (async () => {
      const { backend, now } = this.settings;
      const entry = this.access.entry("postern_group.view");
      const ids = backend
        ? await grantedObjects(backend, this.access.evaluator.userId, entry, now())
        : [];
      const groups = ids.length > 0 ? [...new Set((await this.groups(ids)).values())] : [];
      const delegated = new Set(ids.map(foldId));
      return groups.filter(({ path }) =>
        !path.slice(0, -1).some((id) => delegated.has(foldId(id)))
      );
    })();
  }

  /** The groups along a path that the user may see, from the top down. */
  async visible(path: readonly string[]): Promise<Group[]> {
    const [groups, ...seen] = await Promise.all([
      this.groups(path),
      ...path.map((_, depth) => this.may("postern_group.view", path.slice(0, depth + 1))),
    ]);
    return path.flatMap((id, depth) => (seen[depth] && groups.get(id)) || []);
  }

  /** What to call users: their profile's name, for those who may read profiles, or else their id. */
  async names(ids: readonly string[]): Promise<(id: string) => string> {
    const users = await this.may("postern_profile.view") ? [...new Set(ids)] : [];
    if (users.length === 0) return (id) => id;
    const { items } = await this.authz.profiles.list({ users, limit: 1000 });
    return (id) => items.find(({ user }) => isSameId(user, id))?.name || id;
  }

  hasLoader(resource: string): boolean {
    return Object.hasOwn(this.#loaders, resource);
  }

  /** One of the app's objects, through the guard's loader if it has one. */
  async load(resource: string, id: string): Promise<Subject | undefined> {
    if (!this.hasLoader(resource) || !isId(id)) return undefined;
    return await this.#loaders[resource]!(id, this.c) as Subject | null ?? undefined;
  }
}
