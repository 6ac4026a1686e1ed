import {
  checkInteger,
  checkKeys,
  invalid,
  isList,
  MAX_PAGE_SIZE,
  PosternError,
  show,
} from "../support/mod.ts";

/** Something that can be counted and read in parts, such as `records.list()`. */
export interface PageSource<T> {
  /** How many items there are. */
  count(): number | Promise<number>;
  /** The items from `start` up to but not including `end`, counted from 0. */
  slice(start: number, end: number): readonly T[] | Promise<readonly T[]>;
}

/** Options of {@linkcode getPage}. */
export interface PageOptions {
  /** Items on a page, up to 1,000. */
  readonly perPage: number;
  /** A last page with this many items or fewer joins the one before. Default 0. */
  readonly orphans?: number | undefined;
  /** Whether no items make one empty page, instead of an `EmptyPage` error. Default `true`. */
  readonly allowEmptyFirstPage?: boolean | undefined;
}

/** One page of a list. */
export interface Page<T> {
  /** The items on this page. */
  readonly items: readonly T[];
  /** This page's number, from 1. */
  readonly number: number;
  /** How many pages there are. */
  readonly numPages: number;
  /** How many items there are on all pages. */
  readonly count: number;
  /** The position of the first item, from 1; 0 on an empty page. */
  readonly startIndex: number;
  /** The position of the last item. */
  readonly endIndex: number;
  /** Whether a page follows. */
  readonly hasNext: boolean;
  /** Whether a page comes before. */
  readonly hasPrevious: boolean;
  /** All page numbers. It is made when read, and JSON leaves it out. */
  readonly pageRange: readonly number[];
}

/**
 * A page number as a URL or a program gives it.
 * @internal
 */
export type PageNumber = number | string | null | undefined;

/**
 * {@linkcode getPage} with defaults.
 */
export type Pager = <T>(
  number: PageNumber,
  source: readonly T[] | PageSource<T>,
  options?: Partial<PageOptions>,
) => Promise<Page<T>>;

/** There are no items, and `allowEmptyFirstPage` is off. Hono answers 404. */
export class EmptyPage extends PosternError {
  /** The class name, which survives minification. */
  override name = "EmptyPage";

  /** Makes the error. */
  constructor() {
    super("not-found", "Cannot get a page: the list is empty");
  }

  /** The 404 response. */
  getResponse(): Response {
    return Response.json({ error: "not_found" }, { status: 404 });
  }
}

function checked(options: PageOptions): Required<PageOptions> {
  checkKeys(options, ["perPage", "orphans", "allowEmptyFirstPage"], "get a page");
  return {
    perPage: checkInteger(options.perPage, "perPage", 1, MAX_PAGE_SIZE),
    orphans: checkInteger(options.orphans ?? 0, "orphans", 0, MAX_PAGE_SIZE),
    allowEmptyFirstPage: options.allowEmptyFirstPage ?? true,
  };
}

function wanted(number: PageNumber): number {
  if (typeof number === "number") return Number.isInteger(number) ? number : 1;
  const text = typeof number === "string" ? number.slice(0, 1000).normalize("NFKC").trim() : "";
  return /^\+?\d+$/.test(text) ? Number(text) : 1;
}

/**
 * One page of a list. A number that is malformed or too low gives the first page, and one that is
 * too high the last, so it can come straight from the URL.
 *
 * ```ts
 * import { getPage } from "@postern/authz";
 *
 * (await getPage("9", ["a", "b", "c"], { perPage: 2 })).items; // => ["c"]
 * ```
 */
export async function getPage<T>(
  number: PageNumber,
  source: readonly T[] | PageSource<T>,
  options: PageOptions,
): Promise<Page<T>> {
  const { perPage, orphans, allowEmptyFirstPage } = checked(options);
  if (!isList(source) && typeof source?.count !== "function") {
    throw invalid(`Cannot get a page of ${show(source)}: expected an array, or count and slice`);
  }
  const total = isList(source) ? source.length : await source.count();
  const count = checkInteger(total, "count", 0, Number.MAX_SAFE_INTEGER);
  if (count === 0 && !allowEmptyFirstPage) throw new EmptyPage();

  const numPages = Math.ceil(Math.max(1, count - orphans) / perPage);
  const current = Math.min(Math.max(wanted(number), 1), numPages);
  const start = (current - 1) * perPage;
  const end = current === numPages ? count : start + perPage;
  const page = {
    items: count === 0 ? [] : await source.slice(start, end),
    number: current,
    numPages,
    count,
    startIndex: count === 0 ? 0 : start + 1,
    endIndex: end,
    hasNext: current < numPages,
    hasPrevious: current > 1,
  };
  const get = () => Array.from({ length: numPages }, (_, index) => index + 1);
  return Object.defineProperty(page, "pageRange", { get }) as Page<T>;
}

/** A `getPage` with the app's own defaults, which each call can override. */
export function createPager(defaults: PageOptions): Pager {
  const settled = checked(defaults);
  return (number, source, options = {}) => {
    const given = Object.entries(options).filter(([, value]) => value !== undefined);
    return getPage(number, source, { ...settled, ...Object.fromEntries(given) });
  };
}
