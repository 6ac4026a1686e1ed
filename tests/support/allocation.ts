// Prints the bytes of heap that one call takes. The young generation is too large to be collected.
import { getHeapStatistics } from "node:v8";
import { allOf, anyOf, not, where } from "@postern/authz";
import { ruled } from "./fixtures.ts";

const access = ruled({
  "product.view": allOf(
    where({ tenant: (user) => user.tenant, stock: { gte: 0 } }),
    anyOf(where({ state: { in: ["new", "used"] } }), not(where({ owner: (user) => user.id }))),
  ),
}).for({ id: 1, tenant: "a" });
const products = [{ tenant: "a", stock: 1, state: "gone", owner: 1 }, { tenant: "b" }];
const kept = [];

function measure(call) {
  const calls = 100_000;
  const loop = () => {
    for (let index = 0; index < calls; index++) kept[0] = call(products[index & 1]);
  };
  for (let round = 0; round < 5; round++) loop();
  const rounds = [1, 2, 3].map(() => {
    globalThis.gc();
    const before = getHeapStatistics().used_heap_size;
    loop();
    return (getHeapStatistics().used_heap_size - before) / calls;
  });
  return rounds.sort((a, b) => a - b)[1];
}

console.log(JSON.stringify({
  control: measure((product) => ({ product })),
  canSync: measure((product) => access.canSync("product.view", product)),
  can: measure((product) => access.can("product.view", product)),
}));
