import type { AnyPolicy, Guard } from "../../mod.ts";
import type { Child, Context, Found, Markup, Secret } from "../hono/mod.ts";
import type { SealKey } from "../journal/mod.ts";
import type { UserOf } from "../policy/mod.ts";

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

/** Options of `adminConsole`. */
export interface AdminConsoleOptions<P extends AnyPolicy = AnyPolicy> {
  /** The app's guard, whose users, loaders and refusals the console uses. */
  readonly guard: Guard<P>;
  /** Signs CSRF tokens and messages: at least 32 characters. */
  readonly secret: Secret;
  /** Finds any user by id, as the guard's `user` would give them. The "Why?" page needs it. */
  readonly findUser?: (id: string, c: Context) => Found<UserOf<NoInfer<P>>>;
  /** The viewer's zone, until they choose one. Default: the user's `timeZone` field, or UTC. */
  readonly timeZone?: (c: Context) => string | undefined;
  /** The key of the journal's seals, for a button that verifies them. */
  readonly sealKey?: SealKey | ((c: Context) => SealKey);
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
