/** Checks go in slices, so that one read serves many objects and the first refusal ends the work. */
const SLICE = 500;

export async function inSlices<T>(
  items: readonly T[],
  check: (item: T) => Promise<void>,
): Promise<void> {
  for (let start = 0; start < items.length; start += SLICE) {
    const results = await Promise.allSettled(items.slice(start, start + SLICE).map(check));
    for (const result of results) if (result.status === "rejected") throw result.reason;
  }
}
