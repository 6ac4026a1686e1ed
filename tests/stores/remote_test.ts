import { assert, assertEquals, assertRejects } from "@std/assert";
import { PosternError } from "@postern/authz";
import { VIEW, world } from "../support/directory.ts";
import { policyWith } from "../support/fixtures.ts";
import { startProxy } from "../support/proxy.ts";
import { freePort } from "../support/servers.ts";
import { REMOTE, testOn } from "../support/stores.ts";

async function everyCallFails(store, text) {
  const { authz, groups } = world(store);
  const calls = [
    () => authz.for({ id: 1 }).can("product.view", { id: 1 }),
    () => groups.get("a"),
    () => authz.grant({ to: { user: 1 }, permissions: VIEW }),
  ];
  for (const call of calls) {
    assertEquals((await assertRejects(call, PosternError, text)).code, "store");
  }
}

testOn(
  REMOTE,
  "a request's checks cost one round trip, for one object or a hundred",
  async (place) => {
    const proxy = await startProxy(place.url);
    place.later(() => proxy.close());
    const { name, store } = await place.open();
    const w = world(store);
    await w.tree("a", "a/b", "b/c", "a/s");
    await w.authz.assign({
      resource: "product",
      object: 42,
      group: "b",
      sharing: { downstream: ["view"] },
    });
    const policy = policyWith({ "product.view": { group: (_, { groups }) => groups.length > 0 } });
    for (const client of [{}, { prepare: false, enableAutoPipelining: false }]) {
      const other = place.connect({ name, url: proxy.url, client: { max: 1, ...client } });
      await (other.sql ? other.sql`select 1` : other.redis.ping());
      for (const [user, count] of [["a", 1], ["c", 100], ["s", 100]]) {
        const access = world(other.store, { policy }).authz.for({ id: user });
        proxy.trips = 0;
        const objects = Array.from({ length: count }, (_, index) => ({ id: 42 + index }));
        assertEquals(await access.filter("product.view", objects), [{ id: 42 }]);
        await access.permissions("product", objects[0]);
        await access.can("supplier.view");
        assertEquals(proxy.trips, 1);
      }
    }
  },
);

testOn(REMOTE, "a store that is down gives an error, not an answer", async (place) => {
  const url = place.url.replace(/127\.0\.0\.1:\d+/, `127.0.0.1:${freePort()}`);
  await everyCallFails(
    place.connect({ url, client: { retry: false, backoff: 0 } }).store,
    "failed",
  );
});

testOn(REMOTE, "a store that stops answering fails at its deadline", async (place) => {
  const proxy = await startProxy(place.url);
  const { name } = await place.open();
  const settings = { name, url: proxy.url, client: { retry: false }, options: { timeoutMs: 50 } };
  const { store } = place.connect(settings);
  place.later(() => proxy.close());
  proxy.onReply = () => "hold";
  await everyCallFails(store, "within 50 ms");
});

testOn(REMOTE, "a store that was never migrated says to run migrate()", async (place) => {
  await everyCallFails(place.connect().store, "run store.migrate()");
});

testOn(REMOTE, "a store of a newer format is refused", async (place) => {
  const { store, sql, redis, name } = await place.open();
  await (sql ? sql`update ${sql(name)}.state set format = 99` : redis.set(`${name}:format`, "99"));
  await everyCallFails(store, "format 99");
  await assertRejects(() => store.migrate(), PosternError, "format 99");
});

testOn(REMOTE, "several instances can migrate at once, and again", async (place) => {
  const first = place.connect();
  const stores = Array.from({ length: 6 }, () => place.connect({ name: first.name }).store);
  await Promise.all(stores.map((store) => store.migrate()));
  await world(first.store).tree("a");
  await first.store.migrate();
  assert(await world(stores[0]).groups.get("a"));
});

testOn(REMOTE, "two schemas or prefixes share nothing, whatever their names", async (place) => {
  const name = `A "b"; $$ ${crypto.randomUUID().slice(0, 8)}`;
  const [one, two] = [await place.open({ name }), await place.open()].map(({ store }) =>
    world(store)
  );
  await one.authz.grant({ to: { user: 1 }, permissions: VIEW });
  assertEquals([await one.viewers([1], 1), await two.viewers([1], 1)], [[1], []]);
});
