// Postgres's common types of column, with values that try their edges.
const UUID = "abcdef00-0000-4000-a000-000000000001";
const OTHER = UUID.replace(/1$/, "2");
export const NOON = new Date("2030-06-01T12:00:00Z");
const TIMES = ["2030-06-01 12:00:00.0007Z", "2030-06-01 08:00Z", "2030-06-02 00:00Z", "infinity"];
const DATES = [NOON, new Date("2030-06-01T00:00:00Z"), new Date(8.64e15), new Date(-8.64e15)];
const WORDS = ["a", "A", "b", "7", "07", "", UUID.toUpperCase(), OTHER];
const WORD_VALUES = ["a", "B", "7", 7, "", UUID, OTHER.toUpperCase()];
const WHOLE_VALUES = [7, "7", "07", "7.0", 7.5, 40_000, 2n ** 70n, -Infinity, "x"];
const FRACTIONS = ["7", "7.5", "0.1", "NaN", "Infinity", "16777216"];
const FRACTION_VALUES = [7, "7", 7.5, "7.50", 0.1, 0.100000001, 16777217, 1e300, Infinity, "NaN"];

/** The values that a column holds, and values of its kind to compare it with. */
export const TYPES = {
  text: [WORDS, WORD_VALUES],
  "varchar(40)": [WORDS, WORD_VALUES],
  citext: [WORDS, WORD_VALUES],
  mood: [["sad", "ok", "7"], ["ok", "absent", 7, 8]],
  uuid: [[UUID, OTHER], [UUID, OTHER.toUpperCase(), "x", 7]],
  int2: [["7", "8", "32767"], WHOLE_VALUES],
  int4: [["7", "8", "40000"], WHOLE_VALUES],
  int8: [["7", "8", "9007199254740993"], [...WHOLE_VALUES, 2 ** 53, 9007199254740993n]],
  float4: [FRACTIONS, FRACTION_VALUES],
  float8: [FRACTIONS, FRACTION_VALUES],
  numeric: [[...FRACTIONS, "7.00", "7.50"], FRACTION_VALUES],
  bool: [["t", "f"], [true, false]],
  date: [TIMES, DATES],
  timestamp: [TIMES, DATES],
  timestamptz: [TIMES, DATES],
  jsonb: [['"a"', "7", "true", "null", '["a"]', '{"a":1}'], ["a", 7, true]],
  "text[]": [["{a,b}", "{}", "{NULL,7}", "{{a},{b}}", `{${UUID.toUpperCase()}}`], ["a", 7, UUID]],
  "int4[]": [["{7,8}", "{}", "{9}"], [7, "7", "07", 7.5]],
  "uuid[]": [[`{${UUID}}`, `{${OTHER}}`], [UUID.toUpperCase()]],
  "timestamptz[]": [['{"2030-06-01 12:00Z"}', "{infinity}", "{}"], [NOON]],
  "mood[]": [["{ok}", "{sad}"], ["ok", "absent"]],
};
