import type {
  Access,
  AnyPolicy,
  CsrfOptions,
  Guard,
  Id,
  Permission,
  SealOptions,
} from "../../mod.ts";
import type { PolicyLabels } from "./parts/admin_parts.ts";
import type { Child, Context, Markup } from "./peer_types.ts";
import type { FoundPeople } from "./people.ts";

/** The pieces of one page of the console, for a layout to arrange. */
export interface LayoutProps {
  /** The request. */
  readonly c: Context;
  /** The page's title. */
  readonly title: string;
  /** The console's name. */
  readonly name: string;
  /** The URL of the stylesheet. */
  readonly stylesheet: string;
  /** The links to the sections that this user may open. */
  readonly sidebar: Child;
  /** The way from the home page to this one. */
  readonly breadcrumbs: Child;
  /** The messages, the heading and the content. */
  readonly children: Child;
}

/**
 * A user of the policy, or nothing.
 * @internal
 */
export type MaybeUser<P extends AnyPolicy> = Access<P>["user"] | undefined;

/** Opens the console to each tenant's own administrators, for that tenant alone. */
export interface TenantOptions<P extends AnyPolicy = AnyPolicy> {
  /** The resource whose objects are the tenants, such as `"org"`. Default: the policy's `tenant`. */
  readonly resource?: string;
  /** Its permission that opens who has access to the tenant and beneath it, and changing that. */
  readonly people?: Permission<P>;
  /** Its permission that opens the tenant's custom roles, and changing them. */
  readonly roles?: Permission<P>;
  /** Its permission that opens the tenant's history. */
  readonly history?: Permission<P>;
  /** With `people`: those who match the text, among the people whom this tenant may know of. */
  readonly searchUsers?: (text: string, tenant: string, c: Context) => FoundPeople;
}

/**
 * What someone is looking for among the app's objects.
 * @internal
 */
export interface ObjectSearch {
  /** The resource's name. */
  readonly resource: string;
  /** What was typed, or "" for the first few. */
  readonly text: string;
  /** The tenant to look in, or `null` for staff. The console drops what is outside it. */
  readonly tenant: string | null;
}

/** Options of `adminConsole`. */
export interface AdminConsoleOptions<P extends AnyPolicy = AnyPolicy> {
  /** The app's guard, whose users, loaders and refusals the console uses. */
  readonly guard: Guard<P>;
  /** Signs CSRF tokens and messages: at least 32 characters. */
  readonly secret: CsrfOptions["secret"];
  /** Finds any user by id, as the guard's `user` would give them. "Why?" and "Who can?" need it. */
  readonly findUser?: (
    id: string,
    c: Context,
  ) => MaybeUser<NoInfer<P>> | Promise<MaybeUser<NoInfer<P>>>;
  /** Finds people by name or address for staff, who see every tenant. Default: `authz.profiles`. */
  readonly searchUsers?: ((text: string, c: Context) => FoundPeople) | undefined;
  /** The ids of up to 20 objects that match. Default: those of `rows`, by their labels. */
  readonly searchObjects?: (
    search: ObjectSearch,
    c: Context,
  ) => readonly Id[] | Promise<readonly Id[]>;
  /** Lets the administrators of one tenant in. */
  readonly tenant?: TenantOptions<NoInfer<P>> | undefined;
  /** Words for resources and permissions, such as `{ org: "Organisation" }`. */
  readonly labels?: PolicyLabels<NoInfer<P>> | undefined;
  /** The viewer's zone, until they choose one. Default: the user's `timeZone` field, or UTC. */
  readonly timeZone?: (c: Context) => string | undefined;
  /** The key of the journal's seals, for a button that verifies them. */
  readonly sealKey?: (SealOptions["key"] | ((c: Context) => SealOptions["key"])) | undefined;
  /** The console's name. Default `"Postern"`. */
  readonly name?: string | undefined;
  /** Where “Back to the app” leads, or `false` for no such link. Default `"/"`. */
  readonly appUrl?: string | false | undefined;
  /** Makes the whole `html` element. */
  readonly layout?: ((props: LayoutProps) => Markup) | undefined;
  /** CSS to serve in place of the console's own, or a function that changes that. */
  readonly stylesheet?: (string | ((original: string) => string)) | undefined;
  /** In place of the strict default, for a layout that loads scripts, images or fonts. */
  readonly contentSecurityPolicy?: string | undefined;
  /** The app's public origins, if they differ from the request's URL. */
  readonly origin?: string | string[] | undefined;
}
