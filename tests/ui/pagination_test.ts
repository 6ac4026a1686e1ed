import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { createPager, EmptyPage, getPage, PosternError } from "@postern/authz";
import { conformance, rowsOf } from "../support/fixtures.ts";

const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);

Deno.test("all of djem's pages hold, over an array and over a source", async () => {
  const rows = rowsOf(await conformance("pagination"));
  assert(rows.length > 1000);
  for (const { count, perPage, orphans, allowEmptyFirstPage, input, error, ...expected } of rows) {
    const items = upTo(count);
    const source = {
      count: () => Promise.resolve(count),
      slice: (start, end) => Promise.resolve(items.slice(start, end)),
    };
    for (const list of [items, source]) {
      const get = () => getPage(input, list, { perPage, orphans, allowEmptyFirstPage });
      if (error) {
        assertEquals((await assertRejects(get, EmptyPage)).getResponse().status, 404);
        continue;
      }
      const page = await get();
      const onPage = items.slice(Math.max(expected.startIndex - 1, 0), expected.endIndex);
      assertEquals({ ...page }, { ...expected, count, items: onPage });
      assertEquals(page.pageRange, upTo(expected.numPages));
    }
  }
});

Deno.test("a page number is read as people type it, and never guessed", async () => {
  const numbers = {
    "\u00a02": 2,
    "２": 2,
    "+2": 2,
    "02": 2,
    "2abc": 1,
    "0x2": 1,
    "2e0": 1,
    ["9".repeat(400)]: 3,
  };
  for (const [text, number] of Object.entries(numbers)) {
    assertEquals((await getPage(text, upTo(3), { perPage: 1 })).number, number, text);
  }
});

Deno.test("a pager keeps its own defaults", async () => {
  const [small, large] = [createPager({ perPage: 2 }), createPager({ perPage: 5 })];
  const pages = [
    small(1, upTo(9), { perPage: undefined }),
    large(1, upTo(9)),
    small(1, upTo(9), { perPage: 3 }),
  ];
  assertEquals((await Promise.all(pages)).map(({ items }) => items.length), [2, 5, 3]);
});

Deno.test("a bad page size or count is refused", async () => {
  for (const perPage of [0, 1001, 1.5, "10", undefined]) {
    assertThrows(() => createPager({ perPage }), PosternError, "perPage");
  }
  const source = { count: () => "12", slice: () => [] };
  await assertRejects(() => getPage(1, source, { perPage: 1 }), PosternError, 'count "12"');
});
