import { assertEquals } from "@std/assert";
import { matchesSearch } from "@postern/authz";

Deno.test("a search needs each of its words, in any order, case or accents", () => {
  const finds = (text) => matchesSearch(text, "Élodie Müller", "buyer@example.com");
  const found = ["elodie", "MULLER", " muller\u00a0e\u0301lo ", "buyer@", ""];
  assertEquals([...found, "elodie seller", "müllerbuyer", "%"].filter(finds), found);
});
