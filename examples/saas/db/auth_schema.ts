// The tables of better-auth, with its organization and API key plugins.
import { index, integer, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";

const time = () => integer({ mode: "timestamp_ms" });
const flag = () => integer({ mode: "boolean" });
const stamps = () => ({ createdAt: time().notNull(), updatedAt: time().notNull() });
const userId = () => text().notNull().references(() => user.id, { onDelete: "cascade" });
const orgId = () => text().notNull().references(() => organization.id, { onDelete: "cascade" });

/** The roles that better-auth knows, from the least to the most. */
export const ROLES = ["member", "admin", "owner"] as const;

export const user = sqliteTable("user", {
  id: text().primaryKey(),
  name: text().notNull(),
  email: text().notNull().unique(),
  emailVerified: flag().notNull(),
  image: text(),
  /** The service's own staff. No request can set it. */
  superuser: flag().notNull().default(false),
  ...stamps(),
});

export const session = sqliteTable("session", {
  id: text().primaryKey(),
  userId: userId(),
  token: text().notNull().unique(),
  expiresAt: time().notNull(),
  ipAddress: text(),
  userAgent: text(),
  activeOrganizationId: text(),
  ...stamps(),
}, (t) => [index("session_by_user").on(t.userId)]);

export const account = sqliteTable("account", {
  id: text().primaryKey(),
  userId: userId(),
  accountId: text().notNull(),
  providerId: text().notNull(),
  password: text(),
  accessToken: text(),
  refreshToken: text(),
  idToken: text(),
  accessTokenExpiresAt: time(),
  refreshTokenExpiresAt: time(),
  scope: text(),
  ...stamps(),
}, (t) => [index("account_by_user").on(t.userId)]);

export const verification = sqliteTable("verification", {
  id: text().primaryKey(),
  identifier: text().notNull(),
  value: text().notNull(),
  expiresAt: time().notNull(),
  ...stamps(),
}, (t) => [index("verification_by_identifier").on(t.identifier)]);

export const organization = sqliteTable("organization", {
  id: text().primaryKey(),
  name: text().notNull(),
  slug: text().notNull().unique(),
  logo: text(),
  metadata: text(),
  createdAt: time().notNull(),
});

export const member = sqliteTable("member", {
  id: text().primaryKey(),
  organizationId: orgId(),
  userId: userId(),
  /** One of `ROLES`, or several with commas between them. The members list offers only these. */
  role: text({ enum: ROLES }).notNull(),
  createdAt: time().notNull(),
}, (t) => [
  uniqueIndex("member_by_user").on(t.userId, t.organizationId),
  index("member_by_organization").on(t.organizationId),
]);

export const invitation = sqliteTable("invitation", {
  id: text().primaryKey(),
  organizationId: orgId(),
  inviterId: userId(),
  email: text().notNull(),
  role: text(),
  status: text().notNull(),
  expiresAt: time().notNull(),
  createdAt: time().notNull(),
}, (t) => [index("invitation_by_organization").on(t.organizationId)]);

export const apikey = sqliteTable("apikey", {
  id: text().primaryKey(),
  configId: text().notNull(),
  referenceId: userId(),
  key: text().notNull().unique(),
  name: text(),
  start: text(),
  prefix: text(),
  permissions: text(),
  metadata: text(),
  enabled: flag(),
  expiresAt: time(),
  remaining: integer(),
  refillInterval: integer(),
  refillAmount: integer(),
  lastRefillAt: time(),
  rateLimitEnabled: flag(),
  rateLimitTimeWindow: integer(),
  rateLimitMax: integer(),
  requestCount: integer(),
  lastRequest: time(),
  ...stamps(),
}, (t) => [index("apikey_by_user").on(t.referenceId)]);

export const rateLimit = sqliteTable("rate_limit", {
  id: text().primaryKey(),
  key: text().notNull().unique(),
  count: integer().notNull(),
  lastRequest: integer().notNull(),
});
