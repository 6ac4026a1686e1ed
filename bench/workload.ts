/*
 * A flat policy of a real app's size: 12 resources, 48 field names, 36 rules. It is written once, as
 * data, and each library gets the source code that a person would write for it, so that every rule
 * is a function of its own and no call site is warmer than it would be in an app.
 */
import { allOf, anyOf, definePolicy, resource, userType, where } from "@postern/authz";
import { range, scatter } from "./measure.ts";

export interface Member {
  readonly id: string;
  readonly tenant: string;
}

export type Row = { readonly id: number } & Readonly<Record<string, unknown>>;

/** A field, a comparison, and JSON or `user.field`. */
export type Test = readonly [field: string, op: "==" | "!=" | "<", value: string];

/** All of `all`, and one of `any`. */
export interface Rule {
  readonly type: string;
  readonly action: string;
  readonly all: readonly Test[];
  readonly any: readonly Test[];
}

/** By resource: the fields that hold its tenant, its owner, a flag, and a state or an amount. */
const FIELDS = {
  invoice: ["accountId", "issuerId", "paid", "total"],
  customer: ["companyId", "managerId", "shared", "stage"],
  ticket: ["deskId", "assigneeId", "resolved", "priority"],
  article: ["siteId", "authorId", "published", "status"],
  order: ["shopId", "buyerId", "shipped", "amount"],
  product: ["vendorId", "curatorId", "listed", "condition"],
  expense: ["employerId", "claimantId", "approved", "cost"],
  contract: ["firmId", "signerId", "executed", "phase"],
  report: ["workspaceId", "analystId", "pinned", "size"],
  comment: ["forumId", "posterId", "visible", "moderation"],
  shipment: ["carrierId", "driverId", "tracked", "weight"],
  event: ["calendarId", "hostId", "open", "kind"],
} as const;

export const RULES: readonly Rule[] = Object.entries(FIELDS).flatMap(
  ([type, [tenant, owner, flag, last]], index): Rule[] => {
    const ours: Test = [tenant, "==", "user.tenant"];
    const mine: Test = [owner, "==", "user.id"];
    const open: Test = index % 2 ? [last, "!=", '"closed"'] : [last, "<", "700"];
    return [
      { type, action: "view", all: [ours], any: [[flag, "==", "true"], mine] },
      { type, action: "change", all: [ours, open], any: [mine] },
      { type, action: "delete", all: [ours, mine], any: [[flag, "==", "false"]] },
    ];
  },
);

/** The value of a JavaScript expression, which sees `names`. */
export function written<T>(source: string, names: Record<string, unknown> = {}): T {
  return new Function(...Object.keys(names), `return (${source});`)(...Object.values(names));
}

/** As a request gets it from a session or a database: fresh strings, none of them interned. */
export const parsed = <T>(value: T): T => JSON.parse(JSON.stringify(value));

/** An id as long as a real one. */
export const uuid = (kind: number, index: number): string =>
  `${scatter(index, kind, 2 ** 32).toString(16).padStart(8, "0")}-0000-4000-8000-${
    `${index}`.padStart(12, "0")
  }`;

export const USERS: readonly Member[] = parsed(
  range(8).map((index) => ({ id: uuid(1, index), tenant: uuid(2, index >> 2) })),
);

export interface Check {
  readonly type: string;
  readonly action: string;
  readonly permission: string;
  readonly row: Row;
}

/** Names as source code has them: interned. */
export function checkOf(type: string, action: string, row: Row): Check {
  return { type, action, permission: written(`"${type}.${action}"`), row: parsed(row) };
}

/** In mixed order. Most rows that an app checks are of the user's own tenant. */
export const CHECKS: readonly Check[] = range(1024).map((id) => {
  const { type, action } = RULES[scatter(id, 0, RULES.length)]!;
  const index = Object.keys(FIELDS).indexOf(type);
  const [tenant, owner, flag, last] = Object.values(FIELDS)[index]!;
  const user = USERS[scatter(id, 1, 10) < 8 ? scatter(id, 2, 2) : 4]!;
  return checkOf(type, action, {
    id,
    title: `${type} ${id}`,
    [tenant]: user.tenant,
    [owner]: user.id,
    [flag]: scatter(id, 3, 2) === 0,
    [last]: index % 2 ? ["new", "active", "closed"][scatter(id, 4, 3)] : scatter(id, 4, 1000),
  });
});

/** A rule as an expression, given how a language writes one test. */
export function expression({ all, any }: Rule, test: (test: Test) => string): string {
  return [...all.map(test), `(${any.map(test).join(" || ")})`].join(" && ");
}

/** `{ type: { action: (parameters) => … } }`, as source code. */
export function functionsSource(parameters: string): string {
  const js = ([field, op, value]: Test) => `row.${field} ${op === "<" ? op : `${op}=`} ${value}`;
  return `{${
    Object.keys(FIELDS).map((type) =>
      `${type}: {${
        RULES.filter((rule) => rule.type === type).map((rule) =>
          `${rule.action}: (${parameters}) => ${expression(rule, js)}`
        )
      }}`
    )
  }}`;
}

export const BY_HAND = written<Record<string, Record<string, (user: Member, row: Row) => boolean>>>(
  functionsSource("user, row"),
);

function postern([field, op, value]: Test): string {
  const operand = value.startsWith("user.") ? `(user) => ${value}` : value;
  return `where({ ${field}: ${
    op === "==" ? operand : `{ ${op === "<" ? "lt" : "ne"}: ${operand} }`
  } })`;
}

export const policy = definePolicy({
  user: userType<Member>(),
  resources: Object.fromEntries(Object.keys(FIELDS).map((type) => [type, resource<Row>()])),
  baseline: { signedIn: RULES.map(({ type, action }) => `${type}.${action}` as `${string}.view`) },
}).rules(written(
  `{${
    RULES.map(({ type, action, all, any }) =>
      `"${type}.${action}": allOf(${all.map(postern)}, anyOf(${any.map(postern)}))`
    )
  }}`,
  { allOf, anyOf, where },
));
