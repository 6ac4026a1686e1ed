import { assert, assertEquals, assertThrows } from "@std/assert";
import { Logbook, PosternError } from "@postern/authz";
import { conformance, tick } from "../support/fixtures.ts";

const MESSAGES = {
  alreadyActive: "already active",
  noActiveLog: "none is active",
  logNotFound: "No finished log is named",
  noFinishedLogs: "No log has finished",
};

Deno.test("all of djem's log sequences hold", async () => {
  const { sequences } = await conformance("logs");
  assert(sequences.length > 0);
  for (const { id, steps } of sequences) {
    const logs = new Logbook();
    for (const step of steps) {
      const reading = { tags: step.tags ?? undefined, raw: step.raw };
      const run = {
        start_log: () => logs.start(step.name),
        log: () => logs.log(...step.lines, { tag: step.tag ?? undefined }),
        end_log: () => logs.end(),
        discard_log: () => logs.discard(),
        get_log: () => logs.get(step.name, reading),
        get_last_log: () => logs.getLast(reading),
      }[step.op];
      if (step.error) assertThrows(run, PosternError, MESSAGES[step.error]);
      else assertEquals(run() ?? null, step.result, `${id} ${JSON.stringify(step)}`);
    }
  }
});

Deno.test("lines that were read are a copy", () => {
  const logs = new Logbook();
  logs.start("__proto__");
  logs.log("one");
  logs.end().lines.push("two");
  logs.get("__proto__", { raw: true }).push("three");
  assertEquals(logs.getLast(), "one");
});

Deno.test("a line that is not text is refused, and adds nothing", () => {
  const logs = new Logbook();
  logs.start("a");
  assertThrows(() => logs.log("one", ["two"]), PosternError, "expected a string");
  assertEquals(logs.end().lines, []);
});

Deno.test("the end hook gets ended logs only, and flush waits for it", async () => {
  const saved = [];
  const logs = new Logbook({ onEnd: (log) => tick(1).then(() => saved.push(log)) });
  logs.start("kept");
  logs.log("a line");
  logs.start("dropped");
  logs.discard();
  logs.end();
  await logs.flush();
  assertEquals(saved, [{ name: "kept", lines: ["a line"] }]);
});

Deno.test("a failing end hook is reported, and the log is kept", async () => {
  const errors = [];
  const failure = new Error("disk full");
  const logs = new Logbook({
    onEnd: () => Promise.reject(failure),
    onError: (e) => errors.push(e),
  });
  logs.start("a");
  logs.end();
  await logs.flush();
  assertEquals([errors, logs.get("a")], [[failure], ""]);
});
