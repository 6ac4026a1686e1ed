import { assert, assertEquals, assertRejects } from "@std/assert";
import { PosternError } from "@postern/authz";
import { redisStore } from "@postern/authz/redis";
import { Connection, FORMAT } from "../../src/stores/redis/connection.ts";
import { VIEW, world } from "../support/directory.ts";
import { startProxy } from "../support/proxy.ts";
import { testOn } from "../support/stores.ts";
import { startBridge } from "../support/upstash_bridge.ts";

const test = (name, run) => testOn(["redis"], name, run);
const grant = { to: { user: 1 }, permissions: VIEW };

test("a write that arrives again does not undo a later revocation", async (place) => {
  const { redis, name: prefix } = await place.open();
  const sent = [];
  const spy = { eval: (...call) => (sent.push(call), redis.eval(...call)) };
  const w = world(redisStore(spy, { prefix }));
  await w.authz.grant(grant);
  const granting = [...sent];
  await w.authz.revoke(grant);
  for (const call of granting) await redis.eval(...call);
  assertEquals(await w.viewers([1], 1), []);
});

for (const delay of [0, 300]) {
  test(`a commit past its deadline does not undo a revocation, its reads ${delay} ms late`, async (place) => {
    const { redis, store, name: prefix } = await place.open();
    const sent = [];
    let committing;
    const stuck = {
      async eval(...call) {
        if (sent.push(call) === 1) await new Promise((resolve) => setTimeout(resolve, delay));
        return await (call[0].includes("'stale'")
          ? new Promise(() => committing = call)
          : redis.eval(...call));
      },
    };
    const slow = world(redisStore(stuck, { prefix, timeoutMs: 1500 }));
    await assertRejects(() => slow.authz.grant(grant), PosternError, "did not answer");
    const w = world(store);
    await w.authz.revoke(grant);
    // First the commit alone, and then behind copies of the reads.
    for (const call of [committing, ...sent]) await redis.eval(...call);
    assertEquals(await w.viewers([1], 1), []);
  });
}

test("a write whose reply is lost succeeds once when the client sends it again", async (place) => {
  const proxy = await startProxy(place.url);
  place.later(() => proxy.close());
  const seen = [];
  const { store } = await place.open({
    url: proxy.url,
    client: { retry: { backoff: () => 1 }, responseEncoding: false },
  });
  const w = world(store, { onChange: ({ type }) => seen.push(type) });
  let lost = 0;
  proxy.onReply = (text) => text().includes("~done") && lost++ < 2 ? "cut" : 0;
  await w.groups.create({ name: "Generated id" });
  assertEquals([lost, seen, (await w.groups.list()).items.length], [3, ["group.create"], 1]);
});

test("a reply that is not what the script returns is an error", async () => {
  const replies = [
    null,
    "timeout",
    1,
    [],
    [`~${FORMAT}`],
    [`~${FORMAT}`, []],
    [`~${FORMAT}`, [[], [], [], ["~x"], ["~"], []]],
    [`~${FORMAT}`, [["unmarked"], [], [], [], [], []]],
    [1, []],
  ];
  for (const reply of replies) {
    const w = world(redisStore({ eval: () => Promise.resolve(reply) }));
    await assertRejects(() => w.viewers([1], 1), PosternError);
    await assertRejects(() => w.authz.grant(grant), PosternError);
  }
});

test("a script's lists arrive item for item, whatever they hold and however long", async (place) => {
  const { redis, name } = await place.open();
  const connection = new Connection(redis, name, 5000);
  const script = "local list = {} for i = 1, #ARGV do list[i] = ARGV[i] end return reply({ list })";
  const awkward = ["", "\x01", "\x02", "\x01\x02", "\x01\x03", "\x01\x01\x02\x03", "~", "7", "é\0"];
  for (const length of [0, 1, 9, 99, 100, 101, 200, 201]) {
    const items = Array.from({ length }, (_, index) => awkward[index % awkward.length]);
    assertEquals(await connection.run(script, [], items, 1), [items]);
  }
});

test("an aborted request is an error, and no error quotes the command", async (place) => {
  const { name } = await place.open();
  const signal = AbortSignal.abort("timeout");
  const clients = [{ signal }, { signal, enableAutoPipelining: false }, { token: "wrong" }];
  for (const client of clients) {
    const w = world(place.connect({ name, client }).store);
    const error = await assertRejects(() => w.viewers(["private-id"], 1), PosternError);
    assert(!Deno.inspect(error).includes("private-id"));
  }
});

test("a key of the wrong type fails a write before any of it is made", async (place) => {
  const { redis, store, name } = await place.open();
  const w = world(store);
  await redis.set(`${name}:grants:user:2`, "foreign");
  await assertRejects(
    () => w.authz.grantMany([grant, { ...grant, to: { user: 2 } }]),
    PosternError,
  );
  assertEquals(await w.viewers([1], 1), []);
});

test("deleting everything leaves no keys but the format and recent operations", async (place) => {
  const { redis, store, name } = await place.open();
  const w = world(store);
  await w.tree("a", "a/b", "c");
  await w.groups.update("b", { name: "renamed" });
  await w.groups.move("a", "c");
  await w.authz.assign({ resource: "product", object: 1, group: "b", owner: "b" });
  await w.authz.grant({ to: { group: "a" }, permissions: VIEW, expiresAt: w.after(1) });
  await w.groups.delete("c", { subtree: true });
  await w.authz.forgetUser("b");
  const keys = (await redis.keys(`${name}:*`)).filter((key) => !key.includes(":op:"));
  assertEquals(keys, [`${name}:format`]);
});

test("a server that refuses Upstash's key-locking flag works too", async (place) => {
  const bridge = startBridge(Number(Deno.env.get("POSTERN_TEST_REDIS_PORT")), "pass");
  place.later(() => bridge.stop());
  const w = world((await place.open({ url: bridge.url })).store);
  await w.authz.grant(grant);
  assertEquals(await w.viewers([1, 2], 1), [1]);
});

test("a check gets no larger a reply among many rows than among few", async (place) => {
  const { redis, name: prefix } = await place.open();
  let last;
  const w = world(
    redisStore({ eval: async (...call) => last = await redis.eval(...call) }, { prefix }),
  );
  await w.tree("a", "a/b");
  await w.authz.assign({ resource: "product", object: 1, group: "b" });
  await w.viewers(["b"], 1);
  const few = last;
  const many = Array.from({ length: 2000 }, (_, index) => index + 2);
  await w.groups.addMembers("b", many);
  await w.authz.grantMany(many.flatMap((id) => [
    { to: { user: id }, permissions: VIEW, object: 1 },
    { to: { user: id }, permissions: VIEW },
    { to: { group: "b" }, permissions: VIEW, object: id },
  ]));
  await w.viewers(["b"], 1);
  assertEquals(last, few);
});
