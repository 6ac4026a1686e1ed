/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import type { Child } from "hono/jsx";
import { type Markup, withParameter } from "../hono/mod.ts";
import type { Page } from "./pagination.ts";

/**
 * Where in its list a page stands.
 * @internal
 */
export type NumberedPage = Pick<Page<unknown>, "number" | "numPages">;

/**
 * The words of {@linkcode Paginate}.
 * @internal
 */
export interface PaginateLabels {
  /** Default "First". */
  readonly first?: string;
  /** Default "Previous". */
  readonly previous?: string;
  /** Default "Next". */
  readonly next?: string;
  /** Default "Last". */
  readonly last?: string;
  /** Default "Page X of Y". */
  readonly status?: (number: number, numPages: number) => string;
  /** The name of the whole, for screen readers. Default "Pages". */
  readonly navigation?: string;
}

/** Props of {@linkcode Paginate}. */
export interface PaginateProps {
  /** The page that is shown, or a part of a listing that goes by cursor. */
  readonly page: NumberedPage | { readonly next: string | null };
  /** The current URL, such as `c.req.url`. Links keep the rest of its query. */
  readonly url: string | URL;
  /** The query parameter. Default `"page"`, or `"cursor"` for a listing. */
  readonly parameter?: string | undefined;
  /** Adds links to this many pages on each side of the current one; `true` means 3. */
  readonly numbers?: boolean | number | undefined;
  /** Other words. */
  readonly labels?: PaginateLabels | undefined;
}

function link(kind: string, href: string, label: string, attributes = {}): Markup {
  return (
    <li class={`pagination__${kind}`}>
      <a href={href} {...attributes}>{label}</a>
    </li>
  );
}

function numberedItems(
  { number, numPages }: NumberedPage,
  query: string,
  props: PaginateProps,
): Child[] {
  const { parameter = "page", numbers, labels = {} } = props;
  const to = (target: number) => withParameter(query, parameter, `${target}`);
  const reach = numbers === true ? 3 : numbers || -1;
  const from = Math.max(number - reach, 1);
  const near = Array.from(
    { length: Math.min(number + reach, numPages) - from + 1 },
    (_, at) => from + at,
  );
  const status = labels.status?.(number, numPages) ?? `Page ${number} of ${numPages}`;
  return [
    number > 1 && link("first", to(1), labels.first ?? "First"),
    number > 1 && link("previous", to(number - 1), labels.previous ?? "Previous", { rel: "prev" }),
    <li key="status" class="pagination__status">{status}</li>,
    ...near.map((target) =>
      link("number", to(target), `${target}`, target === number ? { "aria-current": "page" } : {})
    ),
    number < numPages && link("next", to(number + 1), labels.next ?? "Next", { rel: "next" }),
    number < numPages && link("last", to(numPages), labels.last ?? "Last"),
  ];
}

function cursorItems(
  next: string | null,
  query: string,
  { parameter = "cursor", labels = {} }: PaginateProps,
): Child[] {
  const rest = new URLSearchParams(query);
  const isFirst = !rest.get(parameter);
  rest.delete(parameter);
  return [
    !isFirst && link("first", `?${rest}`, labels.first ?? "First"),
    next !== null &&
    link("next", withParameter(query, parameter, next), labels.next ?? "Next", { rel: "next" }),
  ];
}

/** Links to the other pages of a list. */
export function Paginate(props: PaginateProps): Markup | null {
  const { page, url, labels } = props;
  // Only the query, so that no URL can make a link leave the page.
  const query = `${url}`.replace(/^[^?#]*|#.*$/gs, "");
  const items = "next" in page
    ? cursorItems(page.next, query, props)
    : numberedItems(page, query, props);
  if (!items.some(Boolean)) return null;
  return (
    <nav aria-label={labels?.navigation ?? "Pages"}>
      <ol class="pagination">{items}</ol>
    </nav>
  );
}
