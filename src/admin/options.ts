import type { Access, AnyPolicy, CsrfOptions, Guard, SealOptions } from "../../mod.ts";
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

/** Options of `adminConsole`. */
export interface AdminConsoleOptions<P extends AnyPolicy = AnyPolicy> {
  /** The app's guard, whose users, loaders and refusals the console uses. */
  readonly guard: Guard<P>;
  /** Signs CSRF tokens and messages: at least 32 characters. */
  readonly secret: CsrfOptions["secret"];
  /** Finds any user by id, as the guard's `user` would give them. The "Why?" page needs it. */
  readonly findUser?: (
    id: string,
    c: Context,
  ) => MaybeUser<NoInfer<P>> | Promise<MaybeUser<NoInfer<P>>>;
  /** Finds people by name or address for staff, who see every tenant. Default: `authz.profiles`. */
  readonly searchUsers?: (text: string, c: Context) => FoundPeople;
  /** Words for resources and permissions, such as `{ org: "Organisation" }`. */
  readonly labels?: PolicyLabels<NoInfer<P>>;
  /** The viewer's zone, until they choose one. Default: the user's `timeZone` field, or UTC. */
  readonly timeZone?: (c: Context) => string | undefined;
  /** The key of the journal's seals, for a button that verifies them. */
  readonly sealKey?: SealOptions["key"] | ((c: Context) => SealOptions["key"]);
  /** The console's name. Default `"Postern"`. */
  readonly name?: string;
  /** Makes the whole `html` element. */
  readonly layout?: (props: LayoutProps) => Markup;
  /** CSS to serve in place of the console's own, or a function that changes that. */
  readonly stylesheet?: string | ((original: string) => string);
  /** In place of the strict default, for a layout that loads scripts, images or fonts. */
  readonly contentSecurityPolicy?: string;
  /** The app's public origins, if they differ from the request's URL. */
  readonly origin?: string | string[];
}
