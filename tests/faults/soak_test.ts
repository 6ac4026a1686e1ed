import { assert, assertEquals } from "@std/assert";
import { Ledger } from "../../bench/soak/ledger.ts";
import { soak } from "../../bench/soak/soak.ts";
import { STORES } from "../../bench/soak/stores.ts";

for (const [name, start] of Object.entries(STORES)) {
  Deno.test(`one of each fault does no harm, and the app recovers [${name}]`, async () => {
    const store = await start();
    if (!store) return;
    const { details, failed, requests, contests } = await soak(store, 1, 7).finally(store.stop);
    assertEquals(details, []);
    assert(contests > 0, "no writes raced");
    assert(failed > 0 && requests > failed, `${failed} of ${requests} requests failed`);
  });
}

Deno.test("the ledger notices each harm that it counts", () => {
  const ledger = new Ledger();
  ledger.answered("never granted", true, undefined);
  ledger.answered("revoked", true, "off");
  ledger.answered("granted", false, "on");
  for (const operation of ["lost", "twice", "in both", "fell back"]) ledger.acknowledged(operation);
  ledger.unanswered("effect alone", true);
  ledger.unanswered("entry alone", false);
  const entry = (userLabel, id = userLabel) => ({ id, userLabel, request: null });
  ledger.audit(
    [entry("twice", "1"), entry("twice", "2"), entry("in both"), entry("entry alone")],
    [entry("in both"), entry("fell back")],
  );
  assertEquals(ledger.details, [
    "wrong allows: never granted",
    "allows after an acknowledged revocation: revoked",
    "wrong denials: granted",
    "doubled journal entries: twice",
    "lost journal entries: lost",
    "half-applied writes: effect alone",
    "half-applied writes: entry alone",
  ]);
});

Deno.test("the ledger tells the entry of a refusal from that of a write", () => {
  const ledger = new Ledger();
  for (const operation of ["refused", "untold", "written"]) ledger.refused(operation, 403);
  ledger.refused("conflict", 409);
  ledger.acknowledged("done");
  ledger.unanswered("cut off", false);
  ledger.unanswered("took effect", true);
  const entry = (action) => (id) => ({ id, userLabel: id, action, request: null });
  const refusals = ["refused", "conflict", "done", "cut off", "took effect"].map(entry("deny"));
  ledger.audit([...refusals, entry("grant")("written")], []);
  assertEquals(ledger.details, [
    "lost journal entries: untold",
    "half-applied writes: written",
    "half-applied writes: conflict",
    "half-applied writes: done",
    "half-applied writes: took effect",
  ]);
});
