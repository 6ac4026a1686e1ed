import { assertEquals, assertRejects } from "@std/assert";
import { honoTest } from "../support/hono_copies.ts";
import { journalled } from "../support/journalled.ts";

const pause = () => new Promise((resolve) => setTimeout(resolve, 15));
const refused = (c) => c.var.access.assert("product.delete", { id: 2 });

function serve({ Hono }, { guard }, handler, method = "GET") {
  const check = method === "POST" ? "product.sell" : "product.view";
  return new Hono().all("/:id", guard.require([check, "id"]), handler).request("/1", { method });
}

honoTest("a stream that is refused before it sends anything is a denial alone", async (hono) => {
  const w = journalled();
  for (const wait of [() => {}, pause]) {
    const run = (c) => async (out) => {
      await wait();
      await refused(c);
      await out.write("secret");
    };
    const handlers = [
      ...[hono.stream, hono.streamText, hono.streamSSE].map((helper) => (c) =>
        helper(c, run(c), () => {})
      ),
      (c) => c.body(hono.renderToReadableStream(hono.jsx(run(c), {}), () => {})),
    ];
    for (const handler of handlers) {
      for (const method of ["GET", "POST"]) {
        const text = await (await serve(hono, w, handler, method)).text();
        assertEquals([text.includes("secret"), await w.news()], [false, ["deny 2"]]);
      }
    }
  }
});

honoTest("a suspended component that is refused at once is a denial alone", async (hono) => {
  const { jsx, Suspense, ErrorBoundary } = hono;
  const w = journalled();
  const response = await serve(hono, w, (c) => {
    const part = jsx(Suspense, { fallback: "Loading" }, jsx(() => refused(c), {}));
    return c.body(hono.renderToReadableStream(jsx(ErrorBoundary, { fallback: "No" }, part)));
  });
  await response.text();
  assertEquals(await w.news(), ["deny 2"]);
});

honoTest("what a stream did send stays a view, and a later denial joins it", async (hono) => {
  const w = journalled();
  const gate = Promise.withResolvers();
  const response = await serve(hono, w, (c) =>
    hono.streamText(c, async (out) => {
      await out.write("shown");
      await gate.promise;
      await refused(c).catch(() => refused(c));
    }, () => {}));
  assertEquals(await w.news(), ["view 1"]);
  gate.resolve();
  assertEquals([await response.text(), await w.news()], ["shown", ["deny 2"]]);
});

honoTest("a denial that the handler dealt with before streaming leaves the view", async (hono) => {
  const w = journalled();
  const response = await serve(hono, w, async (c) => {
    await refused(c).catch(() => {});
    return hono.streamText(c, (out) => out.write("shown"));
  });
  assertEquals([await response.text(), (await w.news()).sort()], ["shown", ["deny 2", "view 1"]]);
});

honoTest("a quiet feed opens at once, and is recorded before its first event", async (hono) => {
  const w = journalled();
  const gate = Promise.withResolvers();
  const response = await serve(
    hono,
    w,
    (c) => hono.streamSSE(c, async (out) => await out.writeSSE({ data: await gate.promise })),
  );
  assertEquals([response.headers.get("content-type"), await w.news()], ["text/event-stream", []]);
  gate.resolve("one");
  assertEquals([await response.text(), await w.news()], ["data: one\n\n", ["view 1"]]);
});

honoTest("a stream that cannot be recorded shows nothing", async (hono) => {
  const w = journalled({ writers: [{ write: () => Promise.reject(new Error("down")) }] });
  const sending = (text) => (c) => hono.streamText(c, async (out) => await out.write(await text));
  assertEquals((await serve(hono, w, sending("secret"))).status, 503);
  const gate = Promise.withResolvers();
  const late = await serve(hono, w, sending(gate.promise));
  gate.resolve("secret");
  await assertRejects(() => late.text(), Error, "journal is unavailable");
});
