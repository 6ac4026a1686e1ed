import { createAuthz, definePolicy, memoryStore, resource } from "@postern/authz";

export const ALL = ["add", "view", "change", "delete", "sell"].map((action) => `product.${action}`);

export function policyWith(rules = {}, options = {}) {
  return definePolicy({
    resources: {
      product: resource({ label: (product) => product.name }).actions("sell"),
      supplier: resource().actions("manage"),
    },
    ...options,
  }).rules(rules);
}

/** An authz in which every signed-in user holds everything, so that the rules alone decide. */
export function ruled(rules, options = {}) {
  const baseline = { signedIn: [...ALL, "supplier.manage", "supplier.view"] };
  return createAuthz({ policy: policyWith(rules, { baseline, ...options }), store: memoryStore() });
}

/** A store that notes each read for checks, and can be made to fail. */
export function watched(store = memoryStore()) {
  const backend = store["~store"];
  const watch = { reads: [], failure: undefined, store: undefined };
  const holdings = (request) => {
    watch.reads.push(request);
    return watch.failure ? Promise.reject(watch.failure) : backend.holdings(request);
  };
  watch.store = { ...store, "~store": { ...backend, holdings } };
  return watch;
}

export async function conformance(name) {
  return JSON.parse(
    await Deno.readTextFile(new URL(`../conformance/${name}.json`, import.meta.url)),
  );
}

export function rowsOf({ columns, rows }) {
  return rows.map((row) => Object.fromEntries(columns.map((name, index) => [name, row[index]])));
}

export const tick = (ms = 0) => new Promise((resolve) => setTimeout(resolve, ms));

/** Every item of a listing, fetched a few at a time. */
export async function everything(list, limit = 3) {
  const items = [];
  let cursor = null;
  do {
    const part = await list({ limit, cursor });
    items.push(...part.items ?? part.entries);
    cursor = part.next;
  } while (cursor);
  return items;
}
