import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import * as v from "valibot";
import {
  createRecords,
  memoryTable,
  PosternError,
  RecordError,
  timeZone,
  timeZoneSchema,
} from "@postern/authz";

Deno.test("a zone tells its own time and date", () => {
  const instant = new Date("2026-06-30T18:30:05Z");
  const times = ["UTC", "Asia/Kolkata", "US/Eastern", "America/St_Johns"].map((name) => {
    const { date, time, offset } = timeZone(name).at(instant);
    return `${date} ${time}${offset}`;
  });
  assertEquals(times, [
    "2026-06-30 18:30:05+00:00",
    "2026-07-01 00:00:05+05:30",
    "2026-06-30 14:30:05-04:00",
    "2026-06-30 16:00:05-02:30",
  ]);
  const zone = timeZone("Pacific/Kiritimati");
  const [before, today, after] = [zone.now(), zone.today(), zone.now()];
  assert(
    before.date <= today && today <= after.date &&
      today > timeZone("Pacific/Pago_Pago").at(before.instant).date,
  );
  assertEquals(timeZone("Pacific/Apia").instants("2011-12-30T12:00"), []);
  for (const name of ["", "Mars/Olympus", "+05:30", undefined]) {
    assertThrows(() => timeZone(name), PosternError, "Unknown time zone");
  }
});

Deno.test("a record can have a time zone", async () => {
  const offices = createRecords({
    table: memoryTable(),
    schema: v.object({ zone: timeZoneSchema() }),
  });
  assertEquals(timeZone((await offices.create({ zone: "US/Eastern" })).zone).name, "US/Eastern");
  await assertRejects(() => offices.create({ zone: "Eastern" }), RecordError, "time zone");
});
