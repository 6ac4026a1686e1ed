import {
  type Access,
  addMessage,
  type AnyPolicy,
  type Authz,
  type Delegated,
  type FoundObject,
  type Grant,
  type Guard,
  type GuardContext,
  guardContext,
  type HeldGrant,
  holdingsOf,
  type Id,
  PermissionDenied,
  PosternError,
  type TimeZone,
  timeZone,
  type User,
} from "../../mod.ts";
import { isSameId, show } from "../support/mod.ts";
import { Names } from "./names.ts";
import type { Context } from "./peer_types.ts";
import type { PeopleSource } from "./people.ts";
import { isInside, type Place, placeOfGrant } from "./places.ts";
import { type Labels, Words } from "./words.ts";

/** Where a name leads, for a viewer who may follow it. */
export type Linker = (kind: "user" | "group" | "object", place: Place) => string | undefined;

export interface ViewerOptions {
  readonly guard: Guard<AnyPolicy>;
  readonly labels?: Labels;
  readonly timeZone?: (c: Context) => string | undefined;
}

/** A policy made for each request is described for each, and one that lasts only once. */
const described = new WeakMap<object, readonly [AnyPolicy, Words]>();

function firstZone(names: readonly (string | undefined)[]): TimeZone {
  for (const name of names) {
    try {
      if (name) return timeZone(name);
    } catch {
      // A cookie or a user's field may hold anything.
    }
  }
  return timeZone("UTC");
}

/** Whoever is looking at a page of the console, or at one of the parts in an app's page. */
export abstract class Viewer {
  readonly c: Context;
  readonly context: GuardContext<AnyPolicy>;
  readonly access: Access<AnyPolicy>;
  /** For reads only. */
  readonly authz: Authz<AnyPolicy>;
  /** Every write goes through this. */
  readonly writes: Delegated<AnyPolicy>;
  readonly words: Words;
  readonly insight: GuardContext<AnyPolicy>["~insight"];
  readonly zone: TimeZone;
  readonly names: Names = new Names(this);
  abstract readonly people: PeopleSource;
  /** Whether they are staff, from whom no tenant is hidden. */
  abstract readonly seesAll: boolean;
  /** Whether they are in the console, which shows who has access to an object that they may not view. */
  abstract readonly isConsole: boolean;
  /** Whether `holder` can give the app's own users. */
  abstract readonly findsUsers: boolean;
  abstract readonly link: Linker;

  constructor(c: Context, options: ViewerOptions, chosenZone?: string) {
    this.c = c;
    this.context = guardContext(options.guard, c);
    this.access = this.context.access;
    this.authz = this.context.authz;
    this.insight = this.context["~insight"];
    this.writes = this.authz.as(this.access);
    const { policy } = this.authz;
    if (described.get(options)?.[0] !== policy) {
      described.set(options, [policy, new Words(policy, options.labels, this.insight.phrase)]);
    }
    this.words = described.get(options)![1];
    const own = (this.access.user as { timeZone?: string } | null)?.timeZone;
    this.zone = firstZone([chosenZone, options.timeZone?.(c), own]);
  }

  get posted(): boolean {
    return this.c.req.method === "POST";
  }

  /** The request's own path and query, in a form that no browser reads as another host. */
  get here(): string {
    const { pathname, search } = new URL(this.c.req.url);
    return pathname.replace(/^[/\\]+/, "/") + search;
  }

  /** A query parameter, exactly as it was sent; undefined if it is empty. */
  param(name: string): string | undefined {
    return new URL(this.c.req.url).searchParams.get(name) || undefined;
  }

  /** The app's user where it can be found, whose carried roles then count, or else the id. */
  holder(id: string): Promise<Id | User> {
    return Promise.resolve(id);
  }

  /** The resource that is the tenant of an object: unless the app says, the furthest above it. */
  tenantResource({ above }: FoundObject): string | undefined {
    return above.at(-1)?.resource;
  }

  /** Whether an object is one that these pages may tell of. */
  covers(_object: FoundObject): boolean {
    return true;
  }

  /** Whether the names of a resource's objects can be secrets from the viewer. */
  hasSecretNames(_resource: string): Promise<boolean> {
    return Promise.resolve(false);
  }

  /** The name is often what a closed object is closed for. */
  async mayName({ resource, row }: FoundObject): Promise<boolean> {
    return !await this.hasSecretNames(resource) ||
      (!!row && await this.access.can(`${resource}.view`, row));
  }

  isPast(time: Date | null | undefined): boolean {
    return !!time && time <= this.context.now();
  }

  isSelf(user: string | undefined): boolean {
    return user !== undefined && isSameId(user, `${this.access.user?.id ?? ""}`);
  }

  done(message: string, url = this.here): Response {
    addMessage(this.c, "success", message);
    return this.c.redirect(url, 303);
  }

  /** Why a write was refused, in words. It throws any other error again. `lost` is what it would take. */
  async refusal(
    error: unknown,
    lost: readonly Grant[] = [],
  ): Promise<[text: string, status: 403 | 422]> {
    const { names, words } = this;
    if (error instanceof PermissionDenied) {
      this.context.noteDenial(error);
      const { reason, permission = "" } = error;
      return [reason.replace(show(permission), () => `“${words.permission(permission)}”`), 403];
    }
    if (!(error instanceof PosternError) || error.code === "store" || error.code === "rule") {
      throw error;
    }
    const { code, message } = error;
    const last = code === "conflict" &&
      lost.find(({ role, object }) =>
        words.roles.get(role!)?.keepOne &&
        [role, object ?? role].every((one) => message.includes(show(one)))
      );
    if (!last) return [message, 422];
    await names.learn({ grants: [last] });
    const place = placeOfGrant(last);
    return [
      `${names.grantee(last.to)} is the last ${names.given(last)}${
        place ? ` of ${names.label(place)}` : ""
      }. Give that role to someone else first.`,
      422,
    ];
  }

  /** What reaches a user on an object and beneath it. */
  async heldWithin(user: Id | User, top: Place): Promise<HeldGrant[]> {
    const kinds = this.words.own.filter(({ name }) => this.words.isUnder(name, top.resource));
    const held = (await holdingsOf(this.authz, user))
      .filter(({ grant }) => kinds.some(({ name }) => name === placeOfGrant(grant)?.resource));
    await this.names.learn({ objects: held.map(({ grant }) => placeOfGrant(grant)!) });
    return held.filter(({ grant }) => isInside(this.names.object(placeOfGrant(grant)!)!, top));
  }
}
