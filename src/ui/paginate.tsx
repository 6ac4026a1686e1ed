/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { withParameter } from "../hono/request.ts";
import type { Page } from "./pagination.ts";
import type { Markup } from "./permissions.tsx";

/** The words of {@linkcode Paginate}. */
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
  /** The page that is shown. */
  readonly page: Pick<Page<unknown>, "number" | "numPages">;
  /** The current URL, such as `c.req.url`. Links keep the rest of its query. */
  readonly url: string | URL;
  /** The query parameter. Default `"page"`. */
  readonly parameter?: string;
  /** Adds links to this many pages on each side of the current one; `true` means 3. */
  readonly numbers?: boolean | number;
  /** Other words. */
  readonly labels?: PaginateLabels;
}

/** Links to the first, previous, next and last page. */
export function Paginate(
  { page, url, parameter = "page", numbers, labels = {} }: PaginateProps,
): Markup {
  const { number, numPages } = page;
  // Only the query, so that no URL can make a link leave the page.
  const query = `${url}`.replace(/^[^?#]*|#.*$/gs, "");
  const link = (kind: string, target: number, label: string, rel?: string) => (
    <li class={`pagination__${kind}`}>
      <a
        href={withParameter(query, parameter, `${target}`)}
        rel={rel}
        aria-current={target === number ? "page" : undefined}
      >
        {label}
      </a>
    </li>
  );
  const reach = numbers === true ? 3 : numbers || -1;
  const from = Math.max(number - reach, 1);
  const near = Array.from(
    { length: Math.min(number + reach, numPages) - from + 1 },
    (_, at) => from + at,
  );
  return (
    <nav aria-label={labels.navigation ?? "Pages"}>
      <ol class="pagination">
        {number > 1 && link("first", 1, labels.first ?? "First")}
        {number > 1 && link("previous", number - 1, labels.previous ?? "Previous", "prev")}
        <li class="pagination__status">
          {labels.status?.(number, numPages) ?? `Page ${number} of ${numPages}`}
        </li>
        {near.map((target) => link("number", target, `${target}`))}
        {number < numPages && link("next", number + 1, labels.next ?? "Next", "next")}
        {number < numPages && link("last", numPages, labels.last ?? "Last")}
      </ol>
    </nav>
  );
}
