// Random rules as plain descriptions, their Postern form, and a model that is obviously right.
import { allOf, anyOf, granted, inGroup, not, where } from "@postern/authz";

const day = (n) => new Date(Date.UTC(2026, 0, n));
const DOMAINS = {
  stock: [-1, 0, 1, 2],
  state: ["", "a", "B", "é", "o'k", "\u{1f600}", "\uffee"],
  published: [true, false],
  dueAt: [day(1), day(2), day(3)],
};

export function randomFields(random) {
  const fields = { tags: random.chance(0.2) ? null : random.some([...DOMAINS.state, null], 0.3) };
  for (const [name, values] of Object.entries(DOMAINS)) {
    if (random.chance(0.9)) fields[name] = random.chance(0.2) ? null : random.pick(values);
  }
  return fields;
}

export function randomRule(random, { callbacks }, depth = 3) {
  const parts = () =>
    random.times(random.below(4), () => randomRule(random, { callbacks }, depth - 1));
  const kind = random.pick([
    ...["field", "field", "field", "field", "granted", "inGroup"],
    ...callbacks ? ["callback"] : [],
    ...depth > 0 ? ["all", "all", "any", "any", "not", "not", "not"] : [],
  ]);
  if (kind === "all" || kind === "any") return { kind, parts: parts() };
  if (kind === "not") return { kind, part: randomRule(random, { callbacks }, depth - 1) };
  if (kind === "inGroup") return { kind, role: random.pick([undefined, "lead"]) };
  if (kind === "callback") return { kind, async: random.chance(0.5), stock: random.below(3) };
  if (kind === "granted") return { kind };
  const op = random.pick(["eq", "eq", "ne", "in", "lt", "lte", "gt", "gte", "contains"]);
  const source = op === "contains" ? "state" : random.pick(Object.keys(DOMAINS));
  const operand = () =>
    random.chance(0.3)
      ? { fromUser: source }
      : { value: random.chance(0.15) ? null : random.pick(DOMAINS[source]) };
  if (op !== "in") return { kind, op, field: op === "contains" ? "tags" : source, ...operand() };
  if (random.chance(0.2)) return { kind, op, field: "state", fromUser: "tags" };
  return { kind, op, field: source, list: random.times(random.below(4), operand) };
}

export function build(rule) {
  const operand = ({ fromUser, value }) => fromUser ? (user) => user[fromUser] : value;
  switch (rule.kind) {
    case "all":
      return allOf(...rule.parts.map(build));
    case "any":
      return anyOf(...rule.parts.map(build));
    case "not":
      return not(build(rule.part));
    case "granted":
      return granted();
    case "inGroup":
      return inGroup("sales", rule.role ? { role: rule.role } : {});
    case "callback":
      return ({ stock }) =>
        rule.async ? Promise.resolve(stock === rule.stock) : stock === rule.stock;
  }
  const value = rule.list ? rule.list.map(operand) : operand(rule);
  return where({ [rule.field]: rule.op === "eq" ? value : { [rule.op]: value } });
}

// Kleene's logic as numbers: not is 1 - x, all is the least, any is the greatest.
const UNKNOWN = 0.5;
const plain = (value) =>
  value instanceof Date
    ? value.getTime()
    : typeof value === "string"
    ? [...value].map((c) => c.codePointAt(0).toString(16).padStart(6, "0")).join("")
    : value ?? null;

function compared(op, actual, expected) {
  if (expected === undefined) return UNKNOWN;
  if (op === "contains") return +(actual ?? []).map(plain).includes(plain(expected));
  const [a, b] = [plain(actual), plain(expected)];
  if (op === "eq" || op === "ne") return +((a === b) === (op === "eq"));
  return +(a !== null && b !== null && { lt: a < b, lte: a <= b, gt: a > b, gte: a >= b }[op]);
}

/** 1, 0 or UNKNOWN. `world` has `user`, `granted`, and `roles` in "sales" (null if no member). */
export function model(rule, object, world) {
  const of = (part) => model(part, object, world);
  const operand = ({ fromUser, value }) => fromUser ? world.user?.[fromUser] ?? undefined : value;
  switch (rule.kind) {
    case "all":
      return Math.min(1, ...rule.parts.map(of));
    case "any":
      return Math.max(0, ...rule.parts.map(of));
    case "not":
      return 1 - of(rule.part);
    case "granted":
      return +world.granted;
    case "inGroup":
      return +(world.roles !== null && (!rule.role || world.roles.includes(rule.role)));
    case "callback":
      return world.user ? +(object.stock === rule.stock) : UNKNOWN;
  }
  if (rule.op !== "in") return compared(rule.op, object[rule.field], operand(rule));
  const list = rule.list?.map(operand) ?? operand(rule)?.map((item) => item ?? undefined);
  if (!list) return UNKNOWN;
  return Math.max(0, ...list.map((item) => compared("eq", object[rule.field], item)));
}
